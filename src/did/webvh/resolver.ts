import type { DIDResolver } from 'did-resolver'
import { settingsFrom } from '../../base/options.js'
import { cacheSecondsOf, type Resolve, resolveOnDemand, resolverFor, type ResolverOptions } from '../resolution.js'
import type { LogDid } from './identifier.js'

const PROBLEMS: Record<string, { type: string; title: string }> = {
  invalidDid: { type: 'https://www.w3.org/ns/did#INVALID_DID', title: 'The DID or its log is invalid.' },
  notFound: { type: 'https://www.w3.org/ns/did#NOT_FOUND', title: 'The DID or the version was not found.' },
}

function logResolver(method: LogDid['method'], resolveLog: Resolve): DIDResolver {
  const resolve = resolverFor(method, resolveLog)
  return async (didUrl, parsed, resolver, given) => {
    const result = await resolve(didUrl, parsed, resolver, given)
    const { error, message } = result.didResolutionMetadata
    if (error && PROBLEMS[error]) result.didResolutionMetadata.problemDetails = { ...PROBLEMS[error], detail: message }
    return result
  }
}

/** Both methods with one cache, so that its bound holds for the two together. */
export function getLogResolvers(options?: ResolverOptions): Record<LogDid['method'], DIDResolver> {
  const settings = settingsFrom(options, ['cacheSeconds'])
  const cacheSeconds = cacheSecondsOf(options)
  const load = async () => (await import('./resolution.js')).createLogResolution(settings, cacheSeconds)
  const resolve = resolveOnDemand('did:webvh', settings, load)
  return { webvh: logResolver('webvh', resolve), tdw: logResolver('tdw', resolve) }
}

/**
 * Resolves did:webvh 0.5 and 1.0, verifying the whole history.
 *
 * @example new DIDResolverPlugin(getDidWebvhResolver())
 */
export function getDidWebvhResolver(options?: ResolverOptions): { webvh: DIDResolver } {
  return { webvh: getLogResolvers(options).webvh }
}

/**
 * Resolves did:tdw 0.3 and 0.4, verifying the whole history.
 *
 * @example new DIDResolverPlugin(getDidTdwResolver({ validation: 'compat' }))
 */
export function getDidTdwResolver(options?: ResolverOptions): { tdw: DIDResolver } {
  return { tdw: getLogResolvers(options).tdw }
}
