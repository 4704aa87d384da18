import { expect, it } from 'vitest'
import { releaseLater } from '../support/cleanup.js'
import { foreignIssuer } from '../support/hosted-lists.js'
import { LOOPBACK } from '../support/http.js'
import { bundleForBrowser } from './bundle.js'
import { executablePath, launchChromium } from './chromium.js'

const SCRIPT = { headers: { 'content-type': 'text/javascript' } }

// A worker has no document, and must not be taken for a server, where the portable code does not fetch.
it.skipIf(!executablePath)('fetches a list from a web worker in Chromium', async () => {
  const { host, serve, uri, issuer, w3cCredential } = await foreignIssuer()
  serve(issuer.bitstringList(uri, { set: [1] }))
  for (const { path, contents } of (await bundleForBrowser('wallet-agent.js')).outputFiles) {
    host.put(path, contents, SCRIPT)
  }
  const worker = `import './main.js'
    const wallet = createWallet(${JSON.stringify(LOOPBACK)})
    const results = ${JSON.stringify([w3cCredential(0), w3cCredential(1)])}.map((credential) => wallet.verifyCredential({ credential }))
    postMessage((await Promise.all(results)).map(({ verified, error }) => verified || error.errorCode))`
  host.put('/worker.js', worker, SCRIPT)

  const browser = await launchChromium()
  releaseLater(() => browser.close())
  const page = await browser.newPage()
  await page.goto(host.put('/', '', { headers: { 'content-type': 'text/html' } }))
  const verdicts = await page.evaluate(
    () =>
      new Promise((resolve) => (new Worker('/worker.js', { type: 'module' }).onmessage = ({ data }) => resolve(data))),
  )
  expect(verdicts).toEqual([true, 'revoked'])
})

it.skipIf(!executablePath)('verifies in a service worker, which needs a bundle of one file', async () => {
  const { host, serve, uri, issuer, w3cCredential } = await foreignIssuer()
  serve(issuer.bitstringList(uri, { set: [1] }))
  const worker = `import './main.js'
    const wallet = createWallet(${JSON.stringify(LOOPBACK)})
    onmessage = async ({ data, ports }) => {
      const results = await Promise.all(data.map((credential) => wallet.verifyCredential({ credential })))
      ports[0].postMessage(results.map(({ verified, error }) => verified || error.message))
    }`
  const browser = await launchChromium()
  releaseLater(() => browser.close())
  const page = await browser.newPage()
  await page.goto(host.put('/', '', { headers: { 'content-type': 'text/html' } }))

  async function verdictsWith(splitting) {
    const folder = splitting ? '/split' : '/whole'
    for (const { path, contents } of (await bundleForBrowser('wallet-agent.js', { splitting })).outputFiles) {
      host.put(folder + path, contents, SCRIPT)
    }
    return page.evaluate(
      async ([script, credentials]) => {
        const { installing, active } = await navigator.serviceWorker.register(script, { type: 'module' })
        const { port1, port2 } = new MessageChannel()
        ;(installing ?? active).postMessage(credentials, [port2])
        return new Promise((resolve) => (port1.onmessage = ({ data }) => resolve(data)))
      },
      [host.put(`${folder}/worker.js`, worker, SCRIPT), [w3cCredential(0), w3cCredential(1)]],
    )
  }
  expect(await verdictsWith(false)).toEqual([true, expect.stringMatching(/^revoked/)])
  expect(await verdictsWith(true)).toEqual(Array(2).fill(expect.stringContaining('could not be loaded')))
})
