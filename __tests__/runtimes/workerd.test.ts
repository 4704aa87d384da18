import { writeFileSync } from 'node:fs'
import path from 'node:path'
import { beforeAll, describe, expect, it } from 'vitest'
import { Log, V10 } from '../did/webvh/log-builder.js'
import { outsider } from '../support/outsider.js'
import { WORKERD } from './binaries.js'
import { issuerAt, ROOT } from './hosts.js'
import { bundle, createApp, LOOPBACK_NETWORK, startWorker, WRANGLER_CONDITIONS } from './launch.js'
import { DEFAULTS, PRIVATE, scenario } from './scenario.js'

const NEW_DATE = '2026-12-01'

// Stands in for Cloudflare's network: it passes each request to loopback, with what was asked of the cache.
const EDGE = `export default {
  fetch(request, { LOOPBACK }) {
    const { pathname, port } = new URL(request.url)
    const headers = { 'x-cf': JSON.stringify(request.cf ?? {}) }
    return LOOPBACK.fetch('http://127.0.0.1:' + port + pathname, { headers, redirect: 'manual' })
  },
}`
const EDGE_SERVICES = `worker = (
    modules = [(name = "edge.js", esModule = embed "edge.js")],
    compatibilityDate = "${NEW_DATE}",
    globalOutbound = "loopback",
    bindings = [(name = "LOOPBACK", service = "loopback")],
  )), (name = "loopback", ${LOOPBACK_NETWORK}`

describe.skipIf(!WORKERD)('on workerd', () => {
  let app, file
  beforeAll(async () => {
    app = createApp(ROOT.pem)
    file = await bundle(app, 'worker.js', WRANGLER_CONDITIONS)
    writeFileSync(path.join(app, 'edge.js'), EDGE)
  })

  describe.each([
    // It has no `cache` option, and runs a promise's continuation in the request that settled it.
    { date: '2024-09-23', flags: [] },
    { date: '2024-09-23', flags: ['nodejs_compat'] },
    // It has `no-store` and refuses `no-cache`.
    { date: '2025-06-01', flags: [] },
    { date: NEW_DATE, flags: ['no_nodejs_compat'] },
    { date: NEW_DATE, flags: ['nodejs_compat'] },
  ])('of $date with $flags', (compatibility) => {
    const runtime = {}
    beforeAll(async () => {
      runtime.stock = await startWorker(app, file, compatibility)
      runtime.open = await startWorker(app, file, { ...compatibility, outbound: LOOPBACK_NETWORK })
    })

    scenario(runtime, /could not be reached/)

    it("bypasses Cloudflare's cache, and follows no redirect from a public host to loopback", async () => {
      const verify = await startWorker(app, file, { ...compatibility, outbound: EDGE_SERVICES })
      const { credential, list, port, routes, seen } = await issuerAt()
      const uri = `https://issuer.example:${port}/list`
      let cf
      routes['/moved'] = (response, { headers }) => {
        cf = JSON.parse(headers['x-cf'])
        response.end(list({}, uri))
      }
      const redirectedTo = (host) => {
        routes['/list'] = (response) => response.writeHead(302, { location: `https://${host}:${port}/moved` }).end()
        return verify({ credential: credential(1, uri), ...DEFAULTS })
      }
      expect(await redirectedTo('127.0.0.1')).toMatch(/is not a public address/)
      expect(seen.requests).toEqual(['/list'])
      expect(await redirectedTo('cdn.example')).toBe('revoked')
      expect(cf).toMatchObject({ cacheTtl: -1, cacheLevel: 'bypass' })
    })

    /** Asks for a verdict in a request that ends while `route` is being fetched, and then in another. */
    async function verdictAfterAbandoning({ origin, routes }, route, body, credential) {
      const asked = new Promise((resolve) => (routes[route] = resolve))
      routes['/asked'] = (response) => asked.then(() => response.end())
      expect(await runtime.open({ credential, leaveAfter: `${origin}/asked` })).toBe('left')
      routes[route] = (response) => response.end(body)
      return runtime.open({ credential })
    }

    it('does not wait for a list that an ended request was fetching', async () => {
      const host = await issuerAt()
      expect(await verdictAfterAbandoning(host, '/list', host.list(), host.credential(1))).toBe('revoked')
    })

    it('does not wait for a DID log that an ended request was fetching', async () => {
      const host = await issuerAt()
      const log = new Log(V10, { address: `localhost%3A${host.port}:log` }).add()
      // The log names no such key, which shows that it was read.
      const credential = outsider('EdDSA', { did: log.did }).credential()
      expect(await verdictAfterAbandoning(host, '/log/did.jsonl', log.text, credential)).toMatch(
        /^invalid_(key|signature)/,
      )
    })
  })

  it('fetches only through network.fetch when bundled for browsers', async () => {
    const forBrowsers = await bundle(app, 'worker.js', ['browser'])
    const verify = await startWorker(app, forBrowsers, { date: NEW_DATE, outbound: LOOPBACK_NETWORK })
    const { credential, seen } = await issuerAt()
    expect(await verify({ credential: credential(1), ...PRIVATE })).toMatch(/"workerd".*network\.fetch/)
    expect(seen.connections).toBe(0)
    expect(await verify({ credential: credential(1), ...PRIVATE, hasOwnFetch: true })).toBe('revoked')
  })
})
