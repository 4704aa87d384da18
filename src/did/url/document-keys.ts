import type { DIDDocument, JsonWebKey, VerificationMethod } from 'did-resolver'
import { DidStatusError, quote } from '../../base/errors.js'
import { methodsFor, readableKeyOf, type Relationship, RELATIONSHIPS } from '../../keys/verification-method.js'

export interface DocumentKey {
  /** The absolute DID URL of the key. */
  id: string
  /** The key, whichever form the document gave it in. */
  publicKeyJwk: JsonWebKey
  method: VerificationMethod
}

/**
 * The keys that a DID document lists for a relationship, in any current or older shape. A method with no public key
 * that can be read, such as a blockchain account, is left out.
 *
 * @example listDocumentKeys(didDocument, 'assertionMethod').map((key) => key.publicKeyJwk)
 */
export function listDocumentKeys(document: DIDDocument, relationship: Relationship): DocumentKey[] {
  if (!RELATIONSHIPS.includes(relationship)) {
    throw new DidStatusError(
      'invalid_argument',
      `${quote(relationship)} is no relationship; use ${RELATIONSHIPS.join(', ')}.`,
    )
  }
  return methodsFor(document, relationship).flatMap((method) => {
    const key = readableKeyOf(method)
    return key ? [{ id: method.id, publicKeyJwk: { ...key.jwk }, method }] : []
  })
}
