import { describe, expect, it } from 'vitest'
import { StatusVerifier } from '../../../src/index.js'
import { createVerifier, verdictOf } from '../../support/agents.js'
import { stopClock } from '../../support/clock.js'
import { foreignIssuer } from '../../support/hosted-lists.js'
import { inSeconds, nowSeconds } from '../../support/outsider.js'
import { webIssuer } from '../../support/web-issuer.js'

const DAY = 86_400
const cachedVerdict = (verifier, credential, statusOptions = {}) => verdictOf(verifier, credential, { statusOptions })

describe('a cached "valid" ends', () => {
  const forAYear = { headers: { 'cache-control': 'max-age=31536000' } }

  it.each([
    ['after a day, whatever Cache-Control says', {}, forAYear, {}, DAY],
    ['after a day, whatever the ttl says', { subject: { ttl: 1e12 } }, {}, {}, DAY],
    ['after a shorter maxCacheSeconds', {}, forAYear, { maxCacheSeconds: 60 }, 60],
    ['after a longer maxCacheSeconds', {}, forAYear, { maxCacheSeconds: 7 * DAY }, 7 * DAY],
  ])('%s, also across a restart', async (_name, claims, response, options, seconds) => {
    const advance = stopClock()
    const { serve, uri, issuer, w3cCredential } = await foreignIssuer()
    const cache = new Map()
    const verifiers = [options, { ...options, cache }].map(createVerifier)
    const verdicts = () =>
      Promise.all(
        [...verifiers, createVerifier({ ...options, cache })].map((each) => cachedVerdict(each, w3cCredential(0))),
      )
    serve(issuer.bitstringList(uri, claims), response)
    await verdicts()
    advance(seconds - 1)
    serve(issuer.bitstringList(uri, { set: [0] }))
    expect(await verdicts()).toEqual(Array(3).fill('verified'))
    advance(1)
    expect(await verdicts()).toEqual(Array(3).fill('revoked'))
  })

  it('when the key that signed the list is gone', async () => {
    const advance = stopClock()
    const issuer = await webIssuer()
    const listKey = issuer.newKey('lists')
    issuer.publish(issuer.key, listKey)
    issuer.host.put('/list', listKey.bitstringList(issuer.uri, { subject: { ttl: 1e12 } }))
    const verifier = createVerifier()
    expect(await cachedVerdict(verifier, issuer.withStatus(0))).toBe('verified')
    issuer.publish(issuer.key)
    advance(DAY)
    expect(await cachedVerdict(verifier, issuer.withStatus(0))).toBe('STATUS_VERIFICATION_ERROR')
  })

  it('for a stapled list with a huge ttl', async () => {
    const { serve, uri, issuer, tokenCredential } = await foreignIssuer()
    serve(issuer.tokenList(uri, { values: [1] }))
    const verdictAt = (age) =>
      cachedVerdict(createVerifier(), tokenCredential(0), {
        stapled: [issuer.tokenList(uri, { ttl: 1e9, iat: nowSeconds() - age })],
      })
    expect([await verdictAt(DAY - 60), await verdictAt(DAY + 60)]).toEqual(['verified', 'revoked'])
  })

  it('while the server answers only with an older list', async () => {
    const advance = stopClock()
    const { serve, uri, issuer, w3cCredential } = await foreignIssuer()
    const verifier = createVerifier()
    serve(issuer.bitstringList(uri))
    await verdictOf(verifier, w3cCredential(0))
    serve(issuer.bitstringList(uri, { validFrom: inSeconds(-999) }))
    advance(DAY - 1)
    expect(await verdictOf(verifier, w3cCredential(0))).toBe('verified')
    advance(1)
    expect(await verdictOf(verifier, w3cCredential(0))).toBe('STATUS_VERIFICATION_ERROR')
  })

  it('and maxCacheSeconds must be a number', () => {
    expect(() => new StatusVerifier({ maxCacheSeconds: '60' })).toThrow(/^invalid_setup: maxCacheSeconds/)
  })
})

describe.each([
  ['an earlier date', -60, -600],
  ['no date', -60, undefined],
  ['the same date', -60, -60],
  ['a later date', -60, -30],
  ['no date, like the list before it', undefined, undefined],
])('a revocation in a list with %s', (_name, first, second) => {
  async function setting(options = {}) {
    stopClock()
    const { serve, uri, issuer, w3cCredential } = await foreignIssuer()
    const listAt = (seconds, set) => issuer.bitstringList(uri, { validFrom: seconds && inSeconds(seconds), set })
    const verifier = createVerifier(options)
    const verdicts = (agent = verifier, statusOptions = { maxAgeSeconds: 0 }) =>
      Promise.all([0, 1].map((index) => cachedVerdict(agent, w3cCredential(index), statusOptions)))
    serve(listAt(first))
    expect(await verdicts()).toEqual(['verified', 'verified'])
    serve(listAt(second, [0]))
    expect(await verdicts()).toEqual(['revoked', 'verified'])
    return { serve, verifier, verdicts, before: listAt(first) }
  }

  it('counts, and is not undone by the old list, served or stapled', async () => {
    const { serve, verifier, verdicts, before } = await setting()
    expect(await verdicts(verifier, {})).toEqual(['revoked', 'verified'])
    expect(await verdicts(verifier, { maxAgeSeconds: 0, stapled: [before] })).toEqual(['revoked', 'verified'])
    serve(before)
    expect(await verdicts()).toEqual(['revoked', 'verified'])
  })

  it('outlasts a restart with a persistent cache', async () => {
    const cache = new Map()
    const { serve, verdicts, before } = await setting({ cache })
    serve(before)
    expect(await verdicts(createVerifier({ cache }))).toEqual(['revoked', 'verified'])
  })
})

it.each(['served', 'stapled'])('a revocation is not undone by a list with a later date that is %s', async (way) => {
  const { serve, uri, issuer, w3cCredential } = await foreignIssuer()
  const [verifier, later] = [createVerifier(), issuer.bitstringList(uri, { validFrom: inSeconds(-5) })]
  serve(issuer.bitstringList(uri, { set: [0] }), { headers: { 'cache-control': 'max-age=0' } })
  expect(await cachedVerdict(verifier, w3cCredential(0))).toBe('revoked')
  serve(later, { status: way === 'served' ? 200 : 404 })
  const statusOptions = { stapled: way === 'served' ? [] : [later] }
  expect(await cachedVerdict(verifier, w3cCredential(1), statusOptions)).toBe('verified')
  expect(await cachedVerdict(verifier, w3cCredential(0), statusOptions)).toBe('revoked')
})

it('keeps a revocation through any number of lists that only lift suspensions', async () => {
  const { serve, uri, issuer, tokenCredential } = await foreignIssuer()
  const verifier = createVerifier()
  for (let version = 0; version < 8; version++) {
    const values = [version === 0 ? 1 : 0, ...Array.from({ length: 8 }, (_, at) => (at === version ? 2 : 0))]
    serve(issuer.tokenList(uri, { values, iat: nowSeconds() - 60 + version }))
    const verdicts = await Promise.all(
      [0, version + 1, ((version + 7) % 8) + 1].map((index) => verdictOf(verifier, tokenCredential(index))),
    )
    expect(verdicts).toEqual(['revoked', 'suspended', 'verified'])
  }
})

it('a revocation is not undone by a stapled list of the same second', async () => {
  const advance = stopClock()
  const { serve, uri, issuer, tokenCredential } = await foreignIssuer()
  const [verifier, stapled] = [createVerifier(), [issuer.tokenList(uri, { values: [0, 0] })]]
  serve(issuer.tokenList(uri, { values: [1, 0], ttl: 1 }))
  expect(await cachedVerdict(verifier, tokenCredential(0))).toBe('revoked')
  advance(2)
  serve('', { status: 404 })
  expect(await cachedVerdict(verifier, tokenCredential(1), { stapled })).toBe('verified')
  expect(await cachedVerdict(verifier, tokenCredential(0), { stapled })).toBe('revoked')
})

it('counts a suspension in an undated list while it is served, and none in an older list', async () => {
  const { serve, uri, issuer, w3cCredential } = await foreignIssuer()
  const [verifier, credential] = [createVerifier(), w3cCredential(0, { statusPurpose: 'suspension' })]
  const now = inSeconds(0)
  for (const [validFrom, set, verdict] of [
    [now, [], 'verified'],
    [inSeconds(-600), [0], 'verified'],
    [undefined, [0], 'suspended'],
    [undefined, [], 'verified'],
  ]) {
    serve(issuer.bitstringList(uri, { validFrom, set, subject: { statusPurpose: 'suspension' } }))
    expect(await verdictOf(verifier, credential)).toBe(verdict)
  }
})

it("takes no revocation from an older list that is not the issuer's", async () => {
  const [{ serve, uri, issuer, w3cCredential }, { issuer: stranger }] = [await foreignIssuer(), await foreignIssuer()]
  const [verifier, list] = [createVerifier(), issuer.bitstringList(uri)]
  for (const [served, verdict] of [
    [list, 'verified'],
    [stranger.bitstringList(uri, { validFrom: inSeconds(-600), set: [0] }), 'STATUS_VERIFICATION_ERROR'],
    [list, 'verified'],
  ]) {
    serve(served)
    expect(await verdictOf(verifier, w3cCredential(0))).toBe(verdict)
  }
})
