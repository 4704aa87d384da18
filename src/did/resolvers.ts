import type { DIDResolver } from 'did-resolver'
import { type DhtResolverOptions, getDidDhtResolver } from './dht/resolve/resolver.js'
import { getDidJwkResolver } from './jwk/resolver.js'
import { getDidKeyResolver } from './key/resolver.js'
import { getDidWebResolver } from './web/resolver.js'
import { getLogResolvers } from './webvh/resolver.js'

/**
 * The resolvers of every supported DID method, for Veramo or for `did-resolver`.
 *
 * @example new DIDResolverPlugin(getResolvers())
 */
export function getResolvers(
  options?: DhtResolverOptions,
): Record<'jwk' | 'key' | 'web' | 'webvh' | 'tdw' | 'dht', DIDResolver> {
  return {
    ...getDidJwkResolver(options),
    ...getDidKeyResolver(options),
    ...getDidWebResolver(options),
    ...getLogResolvers(options),
    ...getDidDhtResolver(options),
  }
}
