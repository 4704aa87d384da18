import type { DIDResolver } from 'did-resolver'
import { settingsFrom } from '../../base/options.js'
import { cacheSecondsOf, resolveOnDemand, resolverFor, type ResolverOptions } from '../resolution.js'

/**
 * Resolves did:web through the guarded fetch.
 *
 * @example new DIDResolverPlugin(getDidWebResolver({ cacheSeconds: 30 }))
 */
export function getDidWebResolver(options?: ResolverOptions): { web: DIDResolver } {
  const settings = settingsFrom(options, ['cacheSeconds'])
  const cacheSeconds = cacheSecondsOf(options)
  const load = async () => (await import('./resolution.js')).createWebResolution(settings, cacheSeconds)
  return { web: resolverFor('web', resolveOnDemand('did:web', settings, load)) }
}
