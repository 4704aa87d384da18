import type { IResolver } from '@veramo/core-types'
import type { DIDDocument, DIDResolutionOptions, DIDResolutionResult } from 'did-resolver'
import { type AnyAgent, callPromptly, requirePlugin } from '../base/agent.js'
import { DidStatusError, messageOf, quote, wrapError } from '../base/errors.js'

// Recognised by its text, because only the message survives verifyCredential and remote agents.
const UNREACHABLE = 'The DID could not be reached:'

/** Resolves a DID, asking caches to stand aside if `fresh`. */
export type ResolveDid = (did: string, fresh: boolean) => Promise<DIDResolutionResult>

export function agentResolver(agent: AnyAgent, options?: DIDResolutionOptions): ResolveDid {
  return (didUrl, fresh) => {
    requirePlugin<IResolver>(agent, 'resolveDid', 'DIDResolverPlugin')
    if (fresh) return callPromptly(agent, 'resolveDid', { didUrl, options: { ...options, noCache: true } })
    return callPromptly(agent, 'resolveDid', options ? { didUrl, options } : { didUrl })
  }
}

/** The DID in a DID URL. Dropping the query keeps `?versionId=` from bringing a retired key back. */
export function didOf(didUrl: string): string {
  const end = didUrl.search(/[/?#]/)
  return end < 0 ? didUrl : didUrl.slice(0, end)
}

/** The current document of a DID that has not been deactivated. */
export async function resolveLive(resolve: ResolveDid, did: string, fresh = false): Promise<DIDDocument> {
  let result: DIDResolutionResult
  try {
    result = await resolve(did, fresh)
  } catch (cause) {
    throw wrapError('resolver_error', `${quote(did)} could not be resolved`, cause)
  }
  const { didDocument, didDocumentMetadata, didResolutionMetadata } = result
  if (didDocumentMetadata?.deactivated) {
    throw new DidStatusError('invalid_signature', `${quote(did)} is deactivated, so none of its keys counts.`)
  }
  if (didResolutionMetadata?.error || !didDocument) {
    const { error = 'notFound', message = '' } = didResolutionMetadata ?? {}
    const failure = error === 'internalError' ? UNREACHABLE : `The DID does not resolve (${error}):`
    throw new DidStatusError('resolver_error', `${failure} ${quote(did)}. ${message}`.trim())
  }
  return didDocument
}

/** True if a check failed only because a DID's host gave no answer, as when a wallet is offline. */
export function isDidUnreachable(error: unknown): boolean {
  return messageOf(error).startsWith(`resolver_error: ${UNREACHABLE}`)
}
