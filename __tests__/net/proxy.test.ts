import { KeyObject } from 'node:crypto'
import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { createServer as createTlsServer } from 'node:https'
import { connect } from 'node:net'
import path from 'node:path'
import { describe, expect, it, vi } from 'vitest'
import { StatusVerifier } from '../../src/index.js'
import { proxyRule } from '../../src/platform/proxy-rules.js'
import { run } from '../cli/command.js'
import { authority, certify, dns } from '../proofs/x509-authority.js'
import { createVerifier, verdictOf } from '../support/agents.js'
import { releaseLater, temporaryFolder } from '../support/cleanup.js'
import { foreignIssuer } from '../support/hosted-lists.js'
import { bitstringEntry, outsider } from '../support/outsider.js'

async function started(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening')
  releaseLater(() => (server.closeAllConnections(), void server.close()))
  return server.address().port
}

/** A proxy that tunnels to one port on loopback, whatever it is asked for. */
async function proxyTo(targetPort) {
  const tunnels = []
  const server = createServer().on('connect', ({ url, headers }, client) => {
    tunnels.push({ url, authorization: headers['proxy-authorization'] })
    const target = connect(targetPort, '127.0.0.1', () => client.write('HTTP/1.1 200 OK\r\n\r\n'))
    for (const socket of [client, target]) releaseLater(() => void socket.on('error', () => {}).destroy())
    client
      .on('error', () => {})
      .pipe(target.on('error', () => {}))
      .pipe(client)
  })
  return { tunnels, address: `127.0.0.1:${await started(server)}` }
}

describe('network.proxy', () => {
  async function setting() {
    const { serve, uri, issuer, host, w3cCredential } = await foreignIssuer()
    serve(issuer.bitstringList(uri, { set: [1] }))
    const verdictsWith = (network) => {
      const verifier = createVerifier({ network: { allowPrivate: true, ...network } })
      return Promise.all([0, 1].map((index) => verdictOf(verifier, w3cCredential(index))))
    }
    return { ...(await proxyTo(host.port)), host, verdictsWith }
  }

  it('as a URL takes every request, with its password', async () => {
    const { tunnels, address, host, verdictsWith } = await setting()
    expect(await verdictsWith({ proxy: `http://user:secret@${address}` })).toEqual(['verified', 'revoked'])
    expect(tunnels).toEqual([{ url: `127.0.0.1:${host.port}`, authorization: `Basic ${btoa('user:secret')}` }])
  })

  it('as true reads the environment, which is otherwise ignored', async () => {
    const { tunnels, address, verdictsWith } = await setting()
    releaseLater(() => void vi.unstubAllEnvs())
    vi.stubEnv('http_proxy', address).stubEnv('NO_PROXY', '')
    for (const [network, exempt, count] of [
      [{}, '', 0],
      [{ proxy: true }, 'example.org, 127.0.0.0/8', 0],
      [{ proxy: true }, 'example.org', 1],
    ]) {
      vi.stubEnv('no_proxy', exempt)
      expect(await verdictsWith(network)).toEqual(['verified', 'revoked'])
      expect(tunnels).toHaveLength(count)
    }
  })

  it('does not open the guard', async () => {
    const { tunnels, address, verdictsWith } = await setting()
    expect(await verdictsWith({ proxy: address, allowPrivate: false })).toEqual(Array(2).fill('STATUS_RETRIEVAL_ERROR'))
    expect(tunnels).toEqual([])
  })

  it('is refused without its password being shown, and beside a fetch of your own', () => {
    expect(() => new StatusVerifier({ network: { proxy: 'socks5://user:secret@127.0.0.1' } })).toThrow(
      /^invalid_setup(?!.*secret)/,
    )
    expect(() => new StatusVerifier({ network: { proxy: true, fetch } })).toThrow(/keep one/)
  })
})

it.each([
  ['*', 'https://a.example/', true],
  ['a.example', 'https://a.example/', true],
  ['A.example', 'https://status.a.example/', true],
  ['.a.example', 'https://a.example/', true],
  ['*.a.example', 'https://status.a.example/', true],
  ['a.example', 'https://nota.example/', false],
  ['b.example a.example:443', 'https://a.example/', true],
  ['a.example:443', 'https://a.example:8443/', false],
  ['::1', 'https://[::1]/', true],
  ['127.0.0.0/24', 'https://127.0.1.1/', false],
  ['', 'https://a.example/', false],
])('NO_PROXY=%s exempts %s: %s', (exempt, url, isExempt) => {
  const rule = proxyRule(true, { HTTPS_PROXY: 'proxy.example:3128', NO_PROXY: exempt })
  expect(rule(new URL(url))).toBe(isExempt ? undefined : 'http://proxy.example:3128')
})

it('the command honours HTTPS_PROXY and NO_PROXY, and checks the certificate through the tunnel', async () => {
  const root = await authority(undefined, 'CN=Root')
  const { pem, keys } = await certify(root, 'CN=localhost', { names: [dns('localhost')] })
  const key = KeyObject.from(keys.privateKey).export({ type: 'pkcs8', format: 'pem' })
  const issuer = outsider()
  const port = await started(
    createTlsServer({ cert: pem, key }, (_request, response) => response.end(issuer.bitstringList(uri, { set: [0] }))),
  )
  const uri = `https://localhost:${port}/list`
  const { tunnels, address } = await proxyTo(port)
  const NODE_EXTRA_CA_CERTS = path.join(temporaryFolder(), 'root.pem')
  writeFileSync(NODE_EXTRA_CA_CERTS, root.pem)
  const input = issuer.credential({ vc: { credentialStatus: bitstringEntry(uri, 0) } })
  const reportWith = async (env) =>
    (
      await run(['check', '-', '--json', '--allow-private'], {
        input,
        env: { HTTPS_PROXY: `http://${address}`, ...env },
      })
    ).stdout

  expect(await reportWith({ NODE_EXTRA_CA_CERTS, NO_PROXY: 'localhost' })).toMatch('"revoked"')
  expect(tunnels).toEqual([])
  expect(await reportWith({ NODE_EXTRA_CA_CERTS })).toMatch('"revoked"')
  expect(tunnels).toEqual([{ url: `localhost:${port}` }])
  expect(await reportWith({})).toMatch(/STATUS_RETRIEVAL_ERROR.*certificate/s)
})
