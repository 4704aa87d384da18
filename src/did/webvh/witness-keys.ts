import type { DIDDocument, Resolvable } from 'did-resolver'
import { DidStatusError, quote } from '../../base/errors.js'
import { methodsFor, readableKeyOf } from '../../keys/verification-method.js'
import type { EntryContext } from './log/verify-entry.js'

/** The resolution option that marks a witness's own DID. Its witnesses are not resolved in turn, so no cycle forms. */
export const AS_WITNESS = 'asWitness'

const MAX_RESOLVED_WITNESSES = 16

/** Finds the keys of did:tdw witnesses that are not did:key, for the verification of one log. */
export function witnessKeysFrom(resolver: Resolvable): EntryContext['witnessKey'] {
  const documents = new Map<string, Promise<DIDDocument | null>>()

  async function resolve(did: string): Promise<DIDDocument | null> {
    if (documents.size >= MAX_RESOLVED_WITNESSES) {
      throw new DidStatusError(
        'limit_exceeded',
        `More than ${MAX_RESOLVED_WITNESSES} witnesses would have to be resolved.`,
      )
    }
    const { didDocument, didDocumentMetadata, didResolutionMetadata } = await resolver.resolve(did, {
      [AS_WITNESS]: true,
    })
    if (didResolutionMetadata.error === 'internalError') {
      throw new DidStatusError(
        'resolver_error',
        `The witness ${quote(did)} could not be resolved. ${didResolutionMetadata.message}`,
      )
    }
    return didDocumentMetadata.deactivated ? null : didDocument
  }

  return async (id, purpose) => {
    const did = id.split('#', 1)[0]!
    if (!documents.has(did)) documents.set(did, resolve(did))
    const document = await documents.get(did)
    const relationship = purpose === 'authentication' ? purpose : 'assertionMethod'
    const method = document && methodsFor(document, relationship).find((candidate) => candidate.id === id)
    return method ? readableKeyOf(method) : undefined
  }
}
