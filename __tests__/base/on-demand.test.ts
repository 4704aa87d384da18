import { afterEach, describe, expect, it, vi } from 'vitest'
import { onDemand } from '../../src/base/on-demand.js'
import { getDidDhtResolver, getDidWebResolver, getDidWebvhResolver } from '../../src/index.js'
import { StatusAwareCredentialPlugin, StatusVerifier } from '../../src/index.js'
import { createVerifier } from '../support/agents.js'
import { foreignIssuer } from '../support/hosted-lists.js'
import { V2 } from '../support/outsider.js'

afterEach(() => vi.useRealTimers())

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
