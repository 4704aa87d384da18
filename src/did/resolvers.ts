import type { DIDResolver } from 'did-resolver'
import { getDidJwkResolver } from './jwk/resolver.js'
import { getDidKeyResolver } from './key/resolver.js'
import type { ResolverOptions } from './resolution.js'
import { getDidWebResolver } from './web/resolver.js'
import { getLogResolvers } from './webvh/resolver.js'

/**
 * The resolvers of every supported DID method, for Veramo or for `did-resolver`.
 *
 * @example new DIDResolverPlugin(getResolvers())
 */
export function getResolvers(options?: ResolverOptions): Record<'jwk' | 'key' | 'web' | 'webvh' | 'tdw', DIDResolver> {
  return {
    ...getDidJwkResolver(options),
    ...getDidKeyResolver(options),
    ...getDidWebResolver(options),
    ...getLogResolvers(options),
  }
}
