import { existsSync } from 'node:fs'
import path from 'node:path'
import { chromium } from 'playwright-core'
import { describe, expect, it } from 'vitest'
import { newController } from '../did/dht/support.js'
import { Log, V03, V10 } from '../did/webvh/log-builder.js'
import { createIssuer } from '../support/agents.js'
import { releaseLater } from '../support/cleanup.js'
import { hostFiles } from '../support/http.js'
import { JWS_ALGORITHMS, outsider } from '../support/outsider.js'
import { bundleForBrowser } from './bundle.js'

const onPath = ['chromium', 'chromium-browser', 'google-chrome'].flatMap((name) =>
  process.env.PATH.split(path.delimiter).map((folder) => path.join(folder, name)),
)
const executablePath = process.env.CHROMIUM ?? onPath.find((file) => existsSync(file))
if (!executablePath && process.env.CI) throw new Error('Chromium is not installed.')
if (!executablePath) console.warn('Skipped the browser test: put Chromium on PATH, or its path in CHROMIUM.')

it('bundles the whole main entry for browsers without Node, TypeORM, Express or Veramo', async () => {
  const { metafile } = await bundleForBrowser('../../dist/index.js')
  const inputs = Object.keys(metafile.inputs)
  expect(inputs).toContain('dist/platform/portable.js')
  expect(inputs.filter((file) => /platform\/node|typeorm|express|undici|@veramo\/|\/buffer\//.test(file))).toEqual([])
})

describe.skipIf(!executablePath)('a wallet in Chromium', () => {
  async function openWallet(options) {
    const site = await hostFiles()
    for (const { path, contents } of (await bundleForBrowser('wallet-agent.js', { metafile: false })).outputFiles) {
      site.put(path, contents, { headers: { 'content-type': 'text/javascript' } })
    }
    // Nothing but loopback resolves, whatever the browser itself would like to call.
    const browser = await chromium.launch({
      executablePath,
      args: ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost'],
    })
    releaseLater(() => browser.close())
    const page = await browser.newPage()
    await page.goto(
      site.put('/', '<script type="module" src="/main.js"></script>', { headers: { 'content-type': 'text/html' } }),
    )
    await page.evaluate((options) => void (globalThis.wallet = globalThis.createWallet(options)), options)
    expect(await page.evaluate(() => [typeof globalThis.Buffer, typeof globalThis.process])).toEqual([
      'undefined',
      'undefined',
    ])
    return (method, args) => page.evaluate(([method, args]) => globalThis.wallet[method](args), [method, args])
  }

  it('resolves each DID method, and tells a valid from a revoked credential by a list on another origin', async () => {
    const [issuer, host] = [await createIssuer(), await hostFiles()]
    const cors = { 'access-control-allow-origin': '*', 'content-type': 'application/json' }
    const publish = (path, body) => host.put(path, body, { headers: cors })
    const address = `localhost%3A${host.port}`
    const logs = [V10, V03].map((method, at) => new Log(method, { address: `${address}:log${at}` }).add())
    logs.forEach((log, at) => publish(`/log${at}/did.jsonl`, log.text))
    publish('/.well-known/did.json', JSON.stringify({ id: `did:web:${address}` }))
    const dht = newController()
    publish(`/${dht.did.slice('did:dht:'.length)}`, dht.version(1))
    const call = await openWallet({
      network: { allowPrivate: true },
      dht: { gateways: [host.origin] },
      maxAgeSeconds: 0,
    })

    for (const did of [issuer.did, outsider().did, `did:web:${address}`, ...logs.map((log) => log.did), dht.did]) {
      expect(await call('resolveDid', { didUrl: did })).toMatchObject({ didDocument: { id: did } })
    }
    for (const algorithm of JWS_ALGORITHMS) {
      expect(await call('verifyCredential', { credential: outsider(algorithm).credential() })).toMatchObject({
        verified: true,
      })
    }
    for (const [type, proofFormat] of [
      ['BitstringStatusList', 'jwt'],
      ['TokenStatusList', 'dc+sd-jwt'],
    ]) {
      const credential = (
        await issuer.issue({ type, correlationId: type }, { proofFormat, credential: { type: ['Licence'] } })
      ).proof.jwt
      expect(await call('verifyCredential', { credential })).toMatchObject({ verified: true })
      await issuer.setStatus({ correlationId: type }, 'revoked')
      expect(await call('verifyCredential', { credential })).toMatchObject({
        verified: false,
        error: { errorCode: 'revoked' },
      })
    }
  })
})
