import { KeyObject } from 'node:crypto'
import { once } from 'node:events'
import { existsSync, readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { createServer as createTlsServer } from 'node:https'
import { connect } from 'node:net'
import { authority, certify, dns } from '../proofs/x509-authority.js'
import { releaseLater } from '../support/cleanup.js'
import { bitstringEntry, outsider } from '../support/outsider.js'

/** A name for loopback that its text does not give away. The hosts file answers for it, so no name server is asked. */
function loopbackAlias() {
  const lines = existsSync('/etc/hosts') ? readFileSync('/etc/hosts', 'utf8').toLowerCase().split('\n') : []
  return lines
    .map((line) => line.replace(/#.*/, '').trim().split(/\s+/))
    .flatMap(([address, ...names]) => (/^127\./.test(address) ? names.map((name) => ({ name, address })) : []))
    .find(({ name }) => /^[a-z][a-z\d.-]*$/.test(name) && !/(^|\.)localhost\.?$/.test(name))
}

export const ALIAS = loopbackAlias()
if (!ALIAS) console.warn('Skipped the tests that need a second name for loopback: give 127.0.0.1 one in /etc/hosts.')
export const ROOT = await authority(undefined, 'CN=Root')

async function started(server, address: string) {
  await once(server.listen(0, address), 'listening')
  releaseLater(() => (server.closeAllConnections(), void server.close()))
  return server.address().port
}

/** An issuer with a server on loopback, which speaks TLS if it is given a name to be certified for. */
export async function issuerAt(host = '127.0.0.1', { certifiedFor = undefined, algorithm = 'EdDSA' } = {}) {
  const issuer = outsider(algorithm)
  const seen = { connections: 0, requests: [] }
  const routes = {}
  const { pem, keys } = certifiedFor ? await certify(ROOT, `CN=${certifiedFor}`, { names: [dns(certifiedFor)] }) : {}
  const server = pem
    ? createTlsServer({ cert: pem, key: KeyObject.from(keys.privateKey).export({ type: 'pkcs8', format: 'pem' }) })
    : createServer()
  server.on('connection', () => seen.connections++)
  server.on('request', (request, response) => {
    seen.requests.push(request.url)
    const route = routes[request.url] ?? (() => response.end(list()))
    route(response, request)
  })
  const port = await started(server, host === ALIAS?.name ? ALIAS.address : '127.0.0.1')
  const origin = `${pem ? 'https' : 'http'}://${host}:${port}`
  /** Index 1 is revoked. */
  const list = (more = {}, uri = `${origin}/list`) => issuer.bitstringList(uri, { set: [1], ...more })
  const credential = (index: number, uri = `${origin}/list`) =>
    issuer.credential({ vc: { credentialStatus: bitstringEntry(uri, index) } })
  return { origin, port, seen, routes, list, credential }
}

/** A proxy that tunnels to one port on loopback, whatever it is asked for, and refuses to do more. */
export async function proxyTo(port: number) {
  const asked = []
  const server = createServer(({ url }, response) => (asked.push(url), response.writeHead(400).end()))
  server.on('connect', ({ url }, client) => {
    asked.push(url)
    const target = connect(port, ALIAS.address, () => client.write('HTTP/1.1 200 OK\r\n\r\n'))
    for (const socket of [client, target]) {
      socket.on('error', () => {})
      releaseLater(() => void socket.destroy())
    }
    client.pipe(target).pipe(client)
  })
  return { asked, url: `http://127.0.0.1:${await started(server, '127.0.0.1')}` }
}
