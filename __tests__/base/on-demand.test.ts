import { afterEach, expect, it, vi } from 'vitest'
import { onDemand } from '../../src/base/on-demand.js'
import { getDidDhtResolver, getDidWebResolver, getDidWebvhResolver } from '../../src/index.js'
import { StatusAwareCredentialPlugin, StatusVerifier } from '../../src/index.js'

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
