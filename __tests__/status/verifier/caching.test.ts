import { describe, expect, it, vi } from 'vitest'
import { createIssuer, createVerifier, verdictOf } from '../../support/agents.js'
import { stopClock } from '../../support/clock.js'
import { foreignIssuer } from '../../support/hosted-lists.js'
import { bitstringEntry, inSeconds, nowSeconds, outsider } from '../../support/outsider.js'

const cachedVerdict = (verifier, credential, statusOptions = {}) => verdictOf(verifier, credential, { statusOptions })

it.each([{}, { maxAgeSeconds: 0 }])('makes one request for a thousand concurrent checks with %j', async (options) => {
  const { serve, uri, issuer, host, w3cCredential } = await foreignIssuer()
  serve(issuer.bitstringList(uri, { set: [500] }))
  const verifier = createVerifier(options)
  const verdicts = await Promise.all(
    Array.from({ length: 1000 }, (_, index) => cachedVerdict(verifier, w3cCredential(index))),
  )
  expect(verdicts).toEqual(Array(1000).fill('verified').with(500, 'revoked'))
  expect(host.requests).toHaveLength(1)
})

it('does not answer maxAgeSeconds: 0 from a request that was under way before it was asked', async () => {
  const { issuer, uri, w3cCredential } = await foreignIssuer()
  const answers = []
  const verifier = createVerifier({ retrievers: { http: () => new Promise((answer) => answers.push(answer)) } })
  const early = verdictOf(verifier, w3cCredential(0))
  await vi.waitFor(() => expect(answers).toHaveLength(1))
  const late = verdictOf(verifier, w3cCredential(0))
  await new Promise((resolve) => setTimeout(resolve, 50))
  answers[0](issuer.bitstringList(uri))
  await vi.waitFor(() => expect(answers).toHaveLength(2))
  answers[1](issuer.bitstringList(uri, { set: [0] }))
  expect([await early, await late]).toEqual(['verified', 'revoked'])
})

describe('a list is kept', () => {
  const maxAge = (seconds) => ({ headers: { 'cache-control': `max-age=${seconds}` } })
  it.each([
    [
      'for its ttl in milliseconds, whatever the header says',
      'bitstringList',
      () => ({ subject: { ttl: 20_000 } }),
      maxAge(900),
      {},
      20,
    ],
    ['for its ttl in seconds', 'tokenList', () => ({ ttl: 20 }), maxAge(1), {}, 20],
    ['by Cache-Control without a ttl', 'tokenList', () => ({}), maxAge(40), {}, 40],
    ['for 300 s without either', 'bitstringList', () => ({}), {}, {}, 300],
    [
      'never past its expiry',
      'bitstringList',
      () => ({ subject: { ttl: 9e6 }, validUntil: inSeconds(50) }),
      {},
      {},
      50,
    ],
    ['no longer than maxAgeSeconds', 'tokenList', () => ({ ttl: 900 }), {}, { maxAgeSeconds: 10 }, 10],
    [
      'no longer than its ttl under a larger maxAgeSeconds',
      'tokenList',
      () => ({ ttl: 10 }),
      {},
      { maxAgeSeconds: 900 },
      10,
    ],
  ])('%s', async (_name, kind, claims, response, options, seconds) => {
    const advance = stopClock()
    const { serve, uri, issuer, w3cCredential, tokenCredential } = await foreignIssuer()
    const credential = kind === 'tokenList' ? tokenCredential(0) : w3cCredential(0)
    const verifier = createVerifier(options)
    serve(issuer[kind](uri, claims()), response)
    expect(await cachedVerdict(verifier, credential)).toBe('verified')
    serve(issuer[kind](uri, kind === 'tokenList' ? { values: [1] } : { set: [0] }))
    advance(seconds - 1)
    expect(await verifier.checkCredentialStatus({ credential })).toMatchObject({
      state: 'valid',
      lists: [{ uri, ageSeconds: seconds - 1 }],
    })
    advance(1)
    expect(await cachedVerdict(verifier, credential)).toBe('revoked')
  })

  it('but not used past its ttl when its server is down, and a failure is not kept', async () => {
    const advance = stopClock()
    const { serve, uri, issuer, tokenCredential } = await foreignIssuer()
    const [verifier, list] = [createVerifier(), issuer.tokenList(uri, { ttl: 10, exp: nowSeconds() + 900 })]
    serve(list)
    expect(await cachedVerdict(verifier, tokenCredential(0))).toBe('verified')
    serve('', { status: 502 })
    advance(10)
    expect(await cachedVerdict(verifier, tokenCredential(0))).toBe('STATUS_RETRIEVAL_ERROR')
    serve(list)
    expect(await cachedVerdict(verifier, tokenCredential(0))).toBe('verified')
  })

  it('for its own issuer only', async () => {
    const { serve, uri, issuer, w3cCredential } = await foreignIssuer()
    const verifier = createVerifier()
    serve(issuer.bitstringList(uri))
    expect(await cachedVerdict(verifier, w3cCredential(0))).toBe('verified')
    const borrowing = outsider().credential({ vc: { credentialStatus: bitstringEntry(uri, 0) } })
    expect(await cachedVerdict(verifier, borrowing)).toBe('STATUS_VERIFICATION_ERROR')
  })

  it('within the limit on all lists', async () => {
    const { issuer, host } = await foreignIssuer()
    const credentials = ['a', 'b', 'c'].map((name) => {
      const uri = host.put(`/${name}`, issuer.bitstringList(`${host.origin}/${name}`))
      return issuer.credential({ vc: { credentialStatus: bitstringEntry(uri, 0) } })
    })
    const verifier = createVerifier({ limits: { cachedListsBytes: 50_000 } })
    for (const at of [0, 1, 0, 1, 2, 0]) expect(await cachedVerdict(verifier, credentials[at])).toBe('verified')
    expect(host.requests).toEqual(['/a', '/b', '/c', '/a'])
  })
})

describe('an older list never replaces a newer one', () => {
  it.each([
    ['while the newer is cached', {}, 'revoked'],
    ['after the newer has left the cache', { limits: { cachedListsBytes: 1 } }, 'STATUS_VERIFICATION_ERROR'],
  ])('%s', async (_name, options, verdict) => {
    const { serve, uri, issuer, w3cCredential } = await foreignIssuer()
    const verifier = createVerifier(options)
    const older = issuer.bitstringList(uri, { validFrom: inSeconds(-20) })
    const verdictUnder = (list) => (serve(list), verdictOf(verifier, w3cCredential(0)))
    expect(await verdictUnder(older)).toBe('verified')
    expect(await verdictUnder(issuer.bitstringList(uri, { validFrom: inSeconds(-10), set: [0] }))).toBe('revoked')
    expect(await verdictUnder(older)).toBe(verdict)
  })

  it.each(['BitstringStatusList', 'TokenStatusList', 'StatusList2021'])(
    'when our %s has both in one second',
    async (type) => {
      stopClock()
      const { issue, setStatus, agent } = await createIssuer()
      const credential = await issue({ type, correlationId: 'it' })
      const [{ uri }] = (await agent.statusListGetEntries({ correlationId: 'it' })).entries
      const older = (await agent.statusListGetSigned({ uri })).body
      await setStatus({ correlationId: 'it' }, 'revoked')
      const answers = [older, (await agent.statusListGetSigned({ uri })).body, older]
      const verifier = createVerifier({ retrievers: { http: async () => answers.shift() } })
      for (const verdict of ['verified', 'revoked', 'revoked'])
        expect(await verdictOf(verifier, credential)).toBe(verdict)
    },
  )
})

it("reads the agent's own lists from its manager, so that a change shows at once", async () => {
  const { agent, issue, setStatus, server } = await createIssuer()
  const credential = await issue({ type: 'TokenStatusList', correlationId: 'it' })
  for (const [status, verdict] of [
    ['valid', 'verified'],
    ['suspended', 'suspended'],
    ['valid', 'verified'],
    ['revoked', 'revoked'],
  ]) {
    await setStatus({ correlationId: 'it' }, status)
    expect(await cachedVerdict(agent, credential)).toBe(verdict)
  }
  expect(server.requests).toEqual([])
})
