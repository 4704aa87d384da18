import { createAgent } from '@veramo/core'
import { DIDResolverPlugin } from '@veramo/did-resolver'
import { describe, expect, it, vi } from 'vitest'
import { platform } from '#platform'
import { onDemand } from '../../../src/base/on-demand.js'
import { settingsFrom } from '../../../src/base/options.js'
import { resolveOnDemand, resolverFor } from '../../../src/did/resolution.js'
import { StatusVerifier } from '../../../src/index.js'
import { createIssuer, createVerifier, verdictOf } from '../../support/agents.js'
import { stopClock } from '../../support/clock.js'
import { foreignIssuer } from '../../support/hosted-lists.js'
import { hostFiles } from '../../support/http.js'
import { bitstringEntry, inSeconds, nowSeconds, outsider, tampered } from '../../support/outsider.js'

it('checks a whole wallet with one request for each list, and an error for each that fails', async () => {
  const { issuer, host, uri, serve, w3cCredential } = await foreignIssuer()
  serve(issuer.bitstringList(uri, { set: [3] }), { headers: { 'cache-control': 'no-store' } })
  const lost = issuer.credential({ vc: { credentialStatus: bitstringEntry(`${host.origin}/lost`, 0) } })
  const listed = Array.from({ length: 50 }, (_, index) => w3cCredential(index))
  const { results } = await createVerifier().checkCredentialStatuses({
    credentials: [lost, ...listed, issuer.credential(), 'junk', lost],
  })
  expect(results.slice(1, 52).map(({ state }) => state)).toEqual(Array(51).fill('valid').with(3, 'revoked'))
  expect([results[0], results[52], results[53]]).toMatchObject(
    ['STATUS_RETRIEVAL_ERROR', 'STATUS_VERIFICATION_ERROR', 'STATUS_RETRIEVAL_ERROR'].map((errorCode) => ({
      revoked: true,
      state: 'undetermined',
      error: { errorCode },
    })),
  )
  // A list that is not found is asked for once more with each of its five media types alone.
  expect(host.requests.toSorted()).toEqual(['/list', ...Array(6).fill('/lost')])
})

describe('with a persistent cache', () => {
  /** A did:web issuer, whose DID document goes offline together with its list. */
  async function checkedOnce() {
    const advance = stopClock()
    const host = await hostFiles()
    const did = `did:web:localhost%3A${host.port}`
    const issuer = outsider('EdDSA', { did })
    const document = {
      id: did,
      assertionMethod: [{ id: '#0', type: 'JsonWebKey', controller: did, publicKeyJwk: issuer.jwk }],
    }
    host.put('/.well-known/did.json', JSON.stringify(document), { headers: { 'content-type': 'application/json' } })
    const uri = host.put('/list', issuer.tokenList(`${host.origin}/list`, { ttl: 100, exp: nowSeconds() + 1000 }))
    const credentials = [0, 1].map((idx) => issuer.credential({ status: { status_list: { uri, idx } } }))
    const cache = new Map()
    const restarted = async (options = {}) =>
      (await createVerifier({ cache, ...options }).checkCredentialStatuses({ credentials })).results
    await restarted()
    return { advance, host, issuer, uri, cache, credentials, restarted }
  }
  const states = (results) => results.map(({ state }) => state).join()

  it('asks nothing again within the ttl after a restart', async () => {
    const { host, restarted, advance } = await checkedOnce()
    advance(99)
    expect(await restarted()).toMatchObject([
      { state: 'valid', lists: [{ ageSeconds: 99 }], warnings: [] },
      { state: 'revoked' },
    ])
    expect(host.requests.filter((path) => path === '/list')).toHaveLength(1)
  })

  it('works offline until the list expires, unless told not to', async () => {
    const { host, restarted, advance, credentials, cache } = await checkedOnce()
    await host.close()
    advance(500)
    const [valid, revoked] = await restarted()
    expect([valid, revoked]).toMatchObject([{ state: 'valid', lists: [{ ageSeconds: 500 }] }, { state: 'revoked' }])
    expect(valid.warnings.join()).toMatch(/kept copy/)
    for (const options of [{ offline: false }, { maxAgeSeconds: 499 }])
      expect(states(await restarted(options))).toBe('undetermined,undetermined')
    const edited = tampered(credentials[1], ({ status }) => (status.status_list.idx = 2))
    await expect(createVerifier({ cache }).checkCredentialStatus({ credential: edited })).rejects.toThrow(
      /could not be reached/,
    )
    advance(500)
    expect(states(await restarted())).toBe('undetermined,undetermined')
  })

  it('does not stand in when the server answers: with a refusal, a forgery or an older list', async () => {
    const { host, restarted, advance, issuer, uri } = await checkedOnce()
    advance(200)
    for (const [body, status] of [
      ['', 404],
      ['', 503],
      [outsider().tokenList(uri), 200],
    ]) {
      host.put('/list', body, { status })
      expect(states(await restarted())).toBe('undetermined,undetermined')
    }
    host.put('/list', issuer.tokenList(uri, { iat: nowSeconds() - 900, values: [0, 0] }))
    expect(states(await restarted())).toBe('valid,revoked')
  })

  it('gets over damaged records and a store that fails', async () => {
    const { cache, restarted, uri } = await checkedOnce()
    const forged = JSON.stringify({
      body: Buffer.from(outsider().tokenList(uri, { values: [0, 0] })).toString('base64url'),
      retrievedAt: Date.now(),
    })
    for (const record of ['{', forged]) {
      for (const key of cache.keys()) cache.set(key, record)
      expect(states(await restarted())).toBe('valid,revoked')
    }
    const fail = () => Promise.reject(new Error('disk full'))
    expect(await restarted({ cache: { get: fail, set: fail } })).toMatchObject([
      { state: 'valid', warnings: [expect.stringMatching(/disk full/)] },
      { state: 'revoked' },
    ])
  })

  it.each(['get', 'set'])('fails a check whose %s never answers, and not the next one', async (method) => {
    const { credentials } = await checkedOnce()
    let hangs = true
    const hang = (key) => (hangs && key.includes('/list/') ? new Promise(() => undefined) : undefined)
    const cache = { get: () => undefined, set: () => undefined, [method]: hang }
    const verifier = createVerifier({ cache, maxAgeSeconds: 0, limits: { callMs: 2000 } })
    expect(await verdictOf(verifier, credentials[0])).not.toBe('verified')
    hangs = false
    await expect.poll(() => verdictOf(verifier, credentials[0]), { timeout: 10_000 }).toBe('verified')
  })

  /** The stored list revokes the second credential, and the server has gone back to one that does not. */
  async function replayed() {
    const checked = await checkedOnce()
    checked.host.put('/list', checked.issuer.tokenList(checked.uri, { values: [0, 0], iat: nowSeconds() - 600 }))
    checked.advance(101)
    return checked
  }
  const failToLoad = () => Promise.reject(new TypeError('Failed to fetch'))

  it('keeps a stored revocation when the store is slower than the network may be', async () => {
    const { restarted, cache } = await replayed()
    const get = (key) =>
      new Promise((resolve) => setTimeout(resolve, key.includes('/list/') ? 2500 : 0, cache.get(key)))
    const slow = { cache: { get, set: (key, value) => cache.set(key, value) }, limits: { requestMs: 2000 } }
    expect([states(await restarted(slow)), states(await restarted())]).toEqual(['valid,revoked', 'valid,revoked'])
  })

  it('keeps a stored revocation when the code to read it does not load', async () => {
    const { restarted } = await replayed()
    const failing = onDemand('compression', failToLoad)
    const loading = vi.spyOn(platform, 'loadZlib').mockImplementationOnce(failing).mockImplementationOnce(failing)
    const first = await restarted().finally(() => loading.mockRestore())
    expect([first[1].revoked, states(await restarted())]).toEqual([true, 'valid,revoked'])
  })

  it.each([
    ['does not load', () => resolveOnDemand('did:web', settingsFrom(), failToLoad), 'undetermined'],
    ['gets no answer', () => failToLoad, 'valid'],
  ])('tells an issuer that is offline from a resolver that %s', async (_how, resolve, state) => {
    const { cache, credentials } = await checkedOnce()
    const resolver = new DIDResolverPlugin({ web: resolverFor('web', resolve()) })
    const agent = createAgent({ plugins: [resolver, new StatusVerifier({ cache })] })
    expect((await agent.checkCredentialStatuses({ credentials })).results[0].state).toBe(state)
  })
})

describe('a stapled list', () => {
  it.each(['BitstringStatusList', 'TokenStatusList'])(
    'of a %s spares the verifier the request, also in a presentation',
    async (type) => {
      const { agent, did, issue, server } = await createIssuer()
      const credential = await issue({ type, purposes: ['revocation', 'suspension'] })
      const statusOptions = await createVerifier().getStapledStatusLists({ credential })
      const presentation = await agent.createVerifiablePresentation({
        presentation: { holder: did, verifiableCredential: [credential] },
        proofFormat: 'jwt',
      })
      await server.close()
      expect(await verdictOf(createVerifier(), credential, { statusOptions })).toBe('verified')
      expect((await createVerifier().verifyPresentation({ presentation, statusOptions })).verified).toBe(true)
      expect(await verdictOf(createVerifier(), credential)).toBe('STATUS_RETRIEVAL_ERROR')
    },
  )

  it('is verified and inflated once for all of its entries', async () => {
    const { issuer, uri, w3cCredential } = await foreignIssuer()
    const presentation = issuer.presentation(Array.from({ length: 30 }, (_, index) => w3cCredential(index)))
    const inflating = vi.spyOn(await platform.loadZlib(), 'decompress')
    const statusOptions = { stapled: [issuer.bitstringList(uri)] }
    expect((await createVerifier().verifyPresentation({ presentation, statusOptions })).verified).toBe(true)
    expect(inflating).toHaveBeenCalledOnce()
    inflating.mockRestore()
  })

  it('is taken only if it is authentic, fresh, and names its URI', async () => {
    const { issuer, uri, serve, w3cCredential } = await foreignIssuer()
    serve(issuer.bitstringList(uri, { set: [0], validFrom: inSeconds(-1) }))
    const verdictWith = (list, more = {}, verifier = createVerifier()) =>
      verdictOf(verifier, w3cCredential(0), { statusOptions: { stapled: ['junk', list], ...more } })
    const fresh = issuer.bitstringList(uri)
    const old = issuer.bitstringList(uri, { validFrom: inSeconds(-400) })
    expect([await verdictWith(fresh), await verdictWith(old, { maxAgeSeconds: 900 })]).toEqual(['verified', 'verified'])
    for (const list of [
      old,
      outsider().bitstringList(uri),
      issuer.bitstringList(uri, { id: undefined }),
      issuer.bitstringList(uri, { validUntil: inSeconds(-1) }),
      issuer.bitstringList(uri, { validFrom: undefined }),
      issuer.bitstringClaims(uri),
    ]) {
      expect(await verdictWith(list)).toBe('revoked')
    }
    expect(await verdictWith(fresh, { maxAgeSeconds: 30 })).toBe('revoked')
    expect(await verdictWith(old, {}, createVerifier({ maxAgeSeconds: 900 }))).toBe('revoked')

    const verifier = createVerifier({ limits: { cachedListsBytes: 1 } })
    expect(await verdictWith(fresh, {}, verifier)).toBe('verified')
    expect(await verdictOf(verifier, w3cCredential(0), { statusOptions: {} })).toBe('revoked')
    expect(await verdictWith(fresh, {}, verifier)).toBe('revoked')
  })
})

it("fills the cache from an issuer's aggregation, going on past a bad list", async () => {
  const { agent, did, issue, server, baseUrl } = await createIssuer()
  const create = (more = {}) => agent.statusListCreate({ issuer: did, type: 'TokenStatusList', ...more })
  const [first, second, gone] = [await create(), await create(), await create({ uri: `${server.origin}/gone` })]
  await create({ type: 'BitstringStatusList' })
  await create({ issuer: (await agent.didManagerCreate({})).did })
  const verifier = createVerifier()
  const [{ aggregationUri }] = (await verifier.checkCredentialStatus({ credential: await issue({ listId: first.id }) }))
    .lists
  expect(aggregationUri.startsWith(baseUrl)).toBe(true)

  const { cached, failed } = await verifier.prefetchStatusLists({ aggregationUri, issuer: did })
  expect(cached.sort()).toEqual([first.uri, second.uri].sort())
  expect(failed).toMatchObject([{ uri: gone.uri, errorCode: 'STATUS_RETRIEVAL_ERROR' }])
  await server.close()
  expect(await verdictOf(verifier, await issue({ listId: second.id }), { statusOptions: {} })).toBe('verified')
})
