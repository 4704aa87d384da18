import { randomBytes } from 'node:crypto'
import { gzipSync } from 'node:zlib'
import { describe, expect, it } from 'vitest'
import { JoseCredentialProvider, StatusAwareCredentialPlugin, StatusVerifier } from '../../src/index.js'
import { createVerifier, verdictOf } from '../support/agents.js'
import { listen, LOOPBACK } from '../support/http.js'
import { agentWith, resolverPlugin } from '../support/identity.js'
import { bitstringEntry, outsider } from '../support/outsider.js'
import { underSmallHeap } from './under-small-heap.js'

const MiB = 2 ** 20
const issuer = outsider()
const times = (count, make) => Array.from({ length: count }, (_, at) => make(at))
const naming = (uris, index = 0) =>
  issuer.credential({ vc: { credentialStatus: uris.map((uri) => bitstringEntry(uri, index)) } })
const encoded = (bytes) => ({ length: 8, subject: { encodedList: `u${bytes.toString('base64url')}` } })

/** Serves at every path the list that `listAt` makes for its URL. */
async function hostLists(listAt) {
  const server = await listen(async ({ url }, response) => response.end(await listAt(server.origin + url)))
  return { ...server, uris: (count, name = '') => times(count, (at) => `${server.origin}/${name}${at}`) }
}

describe('under a 256 MiB heap', () => {
  const slow = { network: { timeoutMs: 100_000 }, limits: { callMs: 500_000 } }
  const padding = times(450_000, () => ({}))
  const zeros = gzipSync(Buffer.alloc(64 * MiB))
  const [inflating, broken] = [encoded(zeros), encoded(zeros.subarray(0, -100))]
  const noise = encoded(gzipSync(Buffer.concat([Buffer.alloc(1), randomBytes(5 * MiB)]), { level: 1 }))

  it.each([
    ['16 lists of padded JSON', 16, (uri) => issuer.bitstringList(uri, { padding }), /^accepted$/],
    ['32 lists that inflate to 64 MiB', 32, (uri) => issuer.bitstringList(uri, inflating), /^accepted$/],
    ['32 lists that break off after 63 MiB', 32, (uri) => issuer.bitstringList(uri, broken), /not complete gzip/],
    ['32 valid lists of 9 MB', 32, (uri) => issuer.bitstringList(uri, noise), /^accepted$/],
  ])(
    'a credential that names %s is refused, and one that names one of them is read',
    async (_name, count, listAt, single) => {
      const { uris } = await hostLists(listAt)
      const verifying = (named) => underSmallHeap([['verifyCredential', { credential: naming(named) }]], slow)
      const { outcomes, peakBytes } = await verifying(uris(count))
      expect(outcomes).toEqual([
        expect.stringMatching(/^(STATUS_|MALFORMED).*(limits\.callBytes \(134217728\)|not complete)/),
      ])
      expect(peakBytes).toBeLessThan(512 * MiB)
      expect((await verifying(uris(1))).outcomes).toEqual([expect.stringMatching(single)])
    },
    600_000,
  )

  it('a presentation has one budget, and a batch is worked through within one', async () => {
    const { uris } = await hostLists((uri) => issuer.bitstringList(uri, { padding }))
    const credentials = uris(16).map((uri) => naming([uri]))
    const presented = await underSmallHeap(
      [['verifyPresentation', { presentation: issuer.presentation(credentials) }]],
      slow,
    )
    expect(presented.outcomes).toEqual([expect.stringMatching(/limits\.callBytes/)])
    expect((await underSmallHeap([['checkCredentialStatuses', { credentials }]], slow)).outcomes).toEqual(['accepted'])
  }, 600_000)

  it('the HTTP client holds no more memory after 5,000 hosts than after 2,500', async () => {
    const { port } = await listen((_request, response) => response.writeHead(404, { connection: 'close' }).end())
    const calls = times(50, (at) => [
      'checkStatusReference',
      { reference: bitstringEntry(`http://host-{n}-${at}.test:${port}/list`, 0), issuer: issuer.did },
    ])
    const { outcomes, held } = await underSmallHeap(calls, { repeat: 100 })
    expect(outcomes[0]).toMatch(/HTTP 404/)
    expect(held[1] - held[0]).toBeLessThan(8 * MiB)
  }, 600_000)
})

describe('limits.callBytes', () => {
  const limits = { callBytes: 100_000 }

  it.each([
    ['StatusVerifier', { limits }, {}],
    ['the credential plugin', {}, { limits }],
  ])('counts when it is given to %s', async (_name, ofVerifier, ofPlugin) => {
    const { uris } = await hostLists((uri) => issuer.bitstringList(uri))
    const verifier = agentWith(
      resolverPlugin(),
      new StatusVerifier({ ...LOOPBACK, ...ofVerifier }),
      new StatusAwareCredentialPlugin([new JoseCredentialProvider()], ofPlugin),
    )
    expect(await verdictOf(verifier, naming(uris(3)))).toBe('verified')
    const { error } = await verifier.verifyCredential({ credential: naming(uris(8, 'more')) })
    expect(error.message).toMatch(/^STATUS_.*limits\.callBytes \(100000\)/)
  })

  it('is not spent on cached lists, and does not hide a revocation', async () => {
    const { uris } = await hostLists((uri) => issuer.bitstringList(uri, { set: [1] }))
    const verifier = createVerifier({ limits })
    const verdictFor = (credential) => verdictOf(verifier, credential, { statusOptions: {} })
    for (const uri of uris(8)) expect(await verdictFor(naming([uri]))).toBe('verified')
    expect(await verdictFor(naming(uris(8)))).toBe('verified')
    expect(await verdictFor(naming(uris(32), 1))).toBe('revoked')
  })

  it('of a wasteful call does not fail another that waits for the same list', async () => {
    let release
    const released = new Promise((resolve) => (release = resolve))
    const { uris, requests } = await hostLists(
      async (uri) => (uri.includes('shared') && (await released), issuer.bitstringList(uri)),
    )
    const verifier = createVerifier({ limits })
    const shared = uris(1, 'shared')
    const verdicts = [naming([...shared, ...uris(8)]), naming(shared)].map((credential) =>
      verdictOf(verifier, credential, { statusOptions: {} }),
    )
    await expect.poll(() => requests.length).toBe(9)
    setTimeout(release, 200)
    expect(await Promise.all(verdicts)).toEqual([expect.stringMatching(/^STATUS_/), 'verified'])
  })
})

it('gives up on a presentation at limits.callMs, however many slow lists it names', async () => {
  const { uris, requests } = await hostLists((uri) =>
    uri.includes('slow') ? new Promise(() => {}) : issuer.bitstringList(uri),
  )
  const verifier = createVerifier({ limits: { callMs: 1500, requestMs: 100_000 } })
  const presenting = (named) =>
    verifier.verifyPresentation({ presentation: issuer.presentation(named.map((uri) => naming([uri]))) })
  expect((await presenting(uris(2))).verified).toBe(true)
  expect((await presenting(uris(200, 'slow'))).error.message).toMatch(
    /^STATUS_RETRIEVAL_ERROR.*limits\.callMs \(1500\)/,
  )
  expect(requests.length).toBeLessThan(20)
})
