import type { DIDResolutionOptions, DIDResolutionResult, DIDResolver, ParsedDID, Resolvable } from 'did-resolver'
import { detailOf, DidStatusError, type ErrorCode, errorCodeOf, quote } from '../base/errors.js'
import { onDemand } from '../base/on-demand.js'
import type { Settings, SharedOptions } from '../base/options.js'
import { checkProxy } from '../net/fetch-on-demand.js'

export interface ResolverOptions extends SharedOptions {
  /** The longest that a fetched DID document is reused; `Cache-Control` can shorten it. Default 60; 0 for never. */
  cacheSeconds?: number
}

export function cacheSecondsOf({ cacheSeconds = 60 }: ResolverOptions = {}): number {
  if (typeof cacheSeconds === 'number' && cacheSeconds >= 0) return cacheSeconds
  throw new DidStatusError('invalid_setup', `cacheSeconds is ${quote(cacheSeconds)}; use a number from 0.`)
}

/** Everything else, such as a server that is down, is `internalError`: the DID may well exist. */
const RESOLUTION_ERRORS: Partial<Record<ErrorCode, string>> = {
  invalid_did: 'invalidDid',
  invalid_key: 'invalidDid',
  invalid_did_document: 'invalidDidDocument',
  invalid_argument: 'invalidOptions',
  not_found: 'notFound',
  not_supported: 'methodNotSupported',
}

/** Resolves a DID of one method, or throws. `resolver` is the whole resolver, for other DIDs that this one needs. */
export type Resolve = (
  parsed: ParsedDID,
  options: DIDResolutionOptions,
  resolver: Resolvable,
) => DIDResolutionResult | Promise<DIDResolutionResult>

/** For a method that uses the network: `create` imports its code, for the first DID. */
export function resolveOnDemand(method: string, settings: Settings, create: () => Promise<Resolve>): Resolve {
  checkProxy(settings)
  const load = onDemand(method, create)
  return async (...request) => (await load())(...request)
}

/** Makes a resolver that never throws out of a function that does. */
export function resolverFor(method: string, resolve: Resolve): DIDResolver {
  return async (_did, parsed, resolver, options) => {
    try {
      if (parsed.method === method) return await resolve(parsed, options ?? {}, resolver)
      throw new DidStatusError('not_supported', `This resolver is for did:${method}, not ${quote(parsed.method)}.`)
    } catch (cause) {
      const code = errorCodeOf(cause)
      const error = (code && RESOLUTION_ERRORS[code]) ?? 'internalError'
      return { didDocument: null, didDocumentMetadata: {}, didResolutionMetadata: { error, message: detailOf(cause) } }
    }
  }
}

/** The result for a document that was found. */
export function resolved(
  didDocument: DIDResolutionResult['didDocument'],
  didDocumentMetadata: DIDResolutionResult['didDocumentMetadata'] = {},
  warnings: string[] = [],
): DIDResolutionResult {
  const contentType = didDocument?.['@context'] ? 'application/did+ld+json' : 'application/did+json'
  const didResolutionMetadata = warnings.length > 0 ? { contentType, warnings } : { contentType }
  return { didDocument, didDocumentMetadata, didResolutionMetadata }
}
