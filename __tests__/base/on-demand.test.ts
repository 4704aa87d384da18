import { Resolver } from 'did-resolver'
import { afterEach, describe, expect, it, vi } from 'vitest'
import { platform } from '#platform'
import { onDemand } from '../../src/base/on-demand.js'
import { getDidDhtResolver, getDidWebResolver, getDidWebvhResolver } from '../../src/index.js'
import { StatusAwareCredentialPlugin, StatusVerifier } from '../../src/index.js'
import { newController, resolverOn, startGateway } from '../did/dht/support.js'
import { Log, V10 } from '../did/webvh/log-builder.js'
import { createVerifier } from '../support/agents.js'
import { foreignIssuer } from '../support/hosted-lists.js'
import { hostFiles, LOOPBACK } from '../support/http.js'
import { nowSeconds, outsider, V2 } from '../support/outsider.js'

afterEach(() => {
  vi.useRealTimers()
  vi.restoreAllMocks()
})

it('loads nothing until it is asked, and then once for all callers', async () => {
  const load = vi.fn(async () => ({}))
  const get = onDemand('a feature', load)
  expect(load).not.toHaveBeenCalled()
  const [first, second] = await Promise.all([get(), get()])
  expect(new Set([first, second, await get()]).size).toBe(1)
  expect(load).toHaveBeenCalledOnce()
})

it.each([
  ['rejects', () => Promise.reject(new TypeError('Failed to fetch'))],
  [
    'throws',
    () => {
      throw new TypeError('Failed to fetch')
    },
  ],
])('names the feature if loading %s, and tries again', async (_how, fail) => {
  const get = onDemand('a feature', vi.fn().mockImplementationOnce(fail).mockResolvedValue('code'))
  await expect(get()).rejects.toThrow(/^network_error: The code for a feature could not be loaded: "Failed to fetch"/)
  expect(await get()).toBe('code')
})

it('gives up on a file that never arrives, and tries again', async () => {
  vi.useFakeTimers()
  const load = vi.fn().mockReturnValueOnce(new Promise(() => undefined))
  const get = onDemand('a feature', load.mockResolvedValue('code'))
  const refused = expect(get()).rejects.toThrow('no answer within 30000 ms')
  await vi.advanceTimersByTimeAsync(30_000)
  await refused
  expect(await get()).toBe('code')
})

it.each([
  ['did:web', getDidWebResolver],
  ['did:webvh', getDidWebvhResolver],
  ['did:dht', getDidDhtResolver],
  ['StatusVerifier', (options) => new StatusVerifier(options)],
  ['related resources', (options) => new StatusAwareCredentialPlugin([], { ...options, fetchRelatedResources: true })],
])('refuses a wrong proxy for %s at setup, before the code for requests is loaded', (_name, create) => {
  expect(() => create({ network: { proxy: 'ftp://127.0.0.1' } })).toThrow('invalid_setup: network.proxy')
  expect(create({ network: { proxy: 'http://127.0.0.1:3128' } })).toBeDefined()
})

describe('a caller may change its argument while code loads', () => {
  it('for checkStatusReference', async () => {
    const { issuer, uri, serve } = await foreignIssuer()
    serve(issuer.tokenList(uri, { values: [1, 0] }))
    const [verifier, reference] = [createVerifier(), { status_list: { uri, idx: 0 } }]
    const checks = [0, 1].map((idx) => {
      reference.status_list.idx = idx
      return verifier.checkStatusReference({ reference, issuer: issuer.did })
    })
    expect(await Promise.all(checks)).toMatchObject([{ state: 'revoked' }, { state: 'valid' }])
  })

  it('for validateCredential', async () => {
    const credential = { '@context': [V2], type: ['VerifiableCredential'], issuer: {}, credentialSubject: { a: 1 } }
    const verifier = createVerifier()
    const reports = ['no URL', 'did:example:1'].map((id) => {
      credential.issuer.id = id
      return verifier.validateCredential({ credential })
    })
    expect(await Promise.all(reports)).toMatchObject([{ valid: false }, { valid: true }])
  })
})

describe('a signature whose code does not load is not taken for a wrong one', () => {
  const NOT_LOADED = { error: 'internalError', message: expect.stringContaining('could not be loaded') }

  /** Fails the first check of a signature for which `isHit` holds. */
  function failOnce(isHit) {
    const { verify } = platform
    const failing = onDemand('curves', () => Promise.reject(new TypeError('Failed to fetch')))
    let hasFailed = false
    vi.spyOn(platform, 'verify').mockImplementation((...args) =>
      !hasFailed && (hasFailed = isHit(...args)) ? failing() : verify(...args),
    )
  }

  it('so an older did:dht does not take the place of the newest', async () => {
    const [stale, current, { did, version }] = [await startGateway(), await startGateway(), newController()]
    stale.hold(did, version(1))
    current.hold(did, version(2))
    const resolve = resolverOn([stale, current], { dht: { graceMs: 10_000 } })
    failOnce((_algorithm, _jwk, data) => Buffer.from(data).includes('seqi2e'))
    expect((await resolve(did)).didResolutionMetadata).toMatchObject(NOT_LOADED)
    expect((await resolve(did)).didDocumentMetadata.versionId).toBe('2')
  })

  it('so a did:webvh is not called invalid', async () => {
    const host = await hostFiles()
    const log = new Log(V10, { address: `localhost%3A${host.port}:log` }).add()
    host.put('/log/did.jsonl', log.text)
    const resolver = new Resolver(getDidWebvhResolver(LOOPBACK))
    failOnce(() => true)
    expect((await resolver.resolve(log.did)).didResolutionMetadata).toMatchObject(NOT_LOADED)
    expect((await resolver.resolve(log.did)).didDocument.id).toBe(log.did)
  })

  it('so a stored list that names no signer is not replaced by an older one', async () => {
    const { uri, serve, tokenCredential } = await foreignIssuer()
    const [service, cache, credentials] = [outsider(), new Map(), [tokenCredential(0)]]
    const listOf = (value, iat) => service.tokenList(uri, { values: [value], iat }, { kid: undefined })
    async function isRefused() {
      const verifier = createVerifier({ cache, trustedStatusIssuers: [service.did], maxAgeSeconds: 0 })
      return (await verifier.checkCredentialStatuses({ credentials })).results[0].revoked
    }
    serve(listOf(1, nowSeconds()))
    expect(await isRefused()).toBe(true)
    serve(listOf(0, nowSeconds() - 600))
    failOnce((_algorithm, jwk) => jwk.x === service.jwk.x)
    expect([await isRefused(), await isRefused()]).toEqual([true, true])
    cache.clear()
    expect(await isRefused()).toBe(false)
  })
})
