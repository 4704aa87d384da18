// The README's verifier in Chromium, on distinct JWT credentials with a cached list: beside the same page without
// WebCrypto, where the JavaScript curves check the signatures, and beside the bare signature.
import { once } from 'node:events'
import path from 'node:path'
import express from 'express'
import { bundleForBrowser } from '../__tests__/interop/bundle.js'
import { executablePath, launchChromium } from '../__tests__/interop/chromium.js'
import { keyFromMultikey } from '../dist/keys/multikey.js'
import { startIssuer } from './agents.js'
import { race, reportCost, reportSpeed } from './harness.js'

// Enough that the call into the page, which is timed too, does not count.
const COUNT = 1000
const COUNT_WITHOUT_WEBCRYPTO = 150

async function servePage() {
  const { outputFiles } = await bundleForBrowser(path.join(import.meta.dirname, 'browser-page.js'))
  const app = express()
  app.get('/', (_request, response) => response.send('<script type="module" src="/main.js"></script>'))
  for (const file of outputFiles) app.get(file.path, (_request, response) => response.type('js').send(file.text))
  const server = app.listen(0, '127.0.0.1')
  await once(server, 'listening')
  return server
}

/** A contender in a page of its own. `name` is a function of browser-page.js, and `args` are its arguments. */
async function inPage(browser, url, { name, args, hidesWebCrypto = false }) {
  const page = await browser.newPage()
  if (hidesWebCrypto) await page.addInitScript(() => delete Crypto.prototype.subtle)
  await page.goto(url)
  const check = await page.evaluateHandle(([name, args]) => globalThis[name](...args), [name, args])
  return { operations: args[0].length, run: () => check.evaluate((run) => run()) }
}

async function measure(browser, url, curve, keyType, algorithm) {
  const { agent, did, createList, stop } = await startIssuer({ keyType })
  const status = { listId: (await createList(131_072, 0.01)).id }
  const credentials = []
  for (let at = 0; at < COUNT; at++) {
    const credential = { issuer: did, credentialSubject: { id: `did:example:${at}`, role: 'pilot' } }
    credentials.push((await agent.createVerifiableCredential({ credential, proofFormat: 'jwt', status })).proof.jwt)
  }
  const { jwk } = keyFromMultikey(did.slice('did:key:'.length))
  const fewer = credentials.slice(0, COUNT_WITHOUT_WEBCRYPTO)
  const { ours, javaScript, bare } = await race({
    ours: await inPage(browser, url, { name: 'withVerifier', args: [credentials] }),
    javaScript: await inPage(browser, url, { name: 'withVerifier', args: [fewer], hidesWebCrypto: true }),
    bare: await inPage(browser, url, { name: 'withWebCrypto', args: [credentials, jwk, algorithm] }),
  })
  await stop()
  const work = `Verify ${curve} with status in Chromium ${parseInt(browser.version())}`
  reportSpeed({ work, beside: 'The same page without WebCrypto', ours, theirs: javaScript }, 5)
  reportCost({ work, beside: '`crypto.subtle.verify` alone', ours, theirs: bare })
}

if (executablePath) {
  const [browser, server] = [await launchChromium(), await servePage()]
  const url = `http://127.0.0.1:${server.address().port}/`
  try {
    await measure(browser, url, 'Ed25519', 'Ed25519', { name: 'Ed25519' })
    await measure(browser, url, 'P-256', 'Secp256r1', { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' })
  } finally {
    await browser.close()
    server.close()
  }
} else {
  console.warn('Skipped the browser benchmark: put Chromium on PATH, or its path in CHROMIUM.')
}
