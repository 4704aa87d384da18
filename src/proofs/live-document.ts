import type { IResolver } from '@veramo/core-types'
import type { DIDDocument, DIDResolutionOptions, DIDResolutionResult } from 'did-resolver'
import { type AnyAgent, requirePlugin } from '../base/agent.js'
import { DidStatusError, messageOf, quote, wrapError } from '../base/errors.js'
import { isLoadFailure } from '../base/on-demand.js'

// Recognised by its text, because only the message survives verifyCredential and remote agents.
const UNREACHABLE = 'The DID could not be reached:'

/** The start of a resolver's message. macOS also reports an unknown domain when it is offline. */
export const UNKNOWN_DOMAIN = "The DID's domain does not exist"

/** Resolves a DID, asking caches to stand aside if `fresh`. `kid` is then the key that the cached document lacks. */
export type ResolveDid = (did: string, fresh: boolean, kid?: string) => Promise<DIDResolutionResult>

/** Whether a resolver or dereferencer failed because it got no answer, and not because there is nothing to find. */
export function isUnanswered({ error, message }: { error?: string; message?: unknown }): boolean {
  return (error === 'internalError' && !isLoadFailure(message)) || String(message).includes(UNKNOWN_DOMAIN)
}

export function agentResolver(agent: AnyAgent, options?: DIDResolutionOptions): ResolveDid {
  return (didUrl, fresh) => {
    const resolver = requirePlugin<IResolver>(agent, 'resolveDid', 'DIDResolverPlugin')
    if (fresh) return resolver.resolveDid({ didUrl, options: { ...options, noCache: true } })
    return resolver.resolveDid(options ? { didUrl, options } : { didUrl })
  }
}

/** The DID in a DID URL. Dropping the query keeps `?versionId=` from bringing a retired key back. */
export function didOf(didUrl: string): string {
  const end = didUrl.search(/[/?#]/)
  return end < 0 ? didUrl : didUrl.slice(0, end)
}

/** The current document of a DID that has not been deactivated. */
export async function resolveLive(resolve: ResolveDid, did: string, fresh = false, kid?: string): Promise<DIDDocument> {
  let result: DIDResolutionResult
  try {
    result = await resolve(did, fresh, kid)
  } catch (cause) {
    throw wrapError('resolver_error', `${quote(did)} could not be resolved`, cause)
  }
  const { didDocument, didDocumentMetadata, didResolutionMetadata } = result
  if (didDocumentMetadata?.deactivated) {
    throw new DidStatusError('invalid_signature', `${quote(did)} is deactivated, so none of its keys counts.`)
  }
  if (didResolutionMetadata?.error || !didDocument) {
    const { error = 'notFound', message = '' } = didResolutionMetadata ?? {}
    const failure = isUnanswered({ error, message }) ? UNREACHABLE : `The DID does not resolve (${error}):`
    throw new DidStatusError('resolver_error', `${failure} ${quote(did)}. ${message}`.trim())
  }
  return didDocument
}

/** True if a check failed only because a DID's host gave no answer, as when a wallet is offline. */
export function isDidUnreachable(error: unknown): boolean {
  return messageOf(error).startsWith(`resolver_error: ${UNREACHABLE}`)
}
