import { ed25519 } from '@noble/curves/ed25519.js'
import type { DIDDocument, DIDResolver, VerificationMethod } from 'did-resolver'
import { DidStatusError } from '../../base/errors.js'
import { keyFromMultikey, toMultikey } from '../../keys/multikey.js'
import { keyFromBytes, type PublicKey } from '../../keys/public-key.js'
import { RELATIONSHIPS } from '../../keys/verification-method.js'
import { resolved, resolverFor, type ResolverOptions } from '../resolution.js'

const derivedKeys = new WeakMap<PublicKey, string>()

/** The X25519 key that belongs to an Ed25519 key, as a Multikey. */
function agreementKeyOf(key: PublicKey): string {
  let multikey = derivedKeys.get(key)
  try {
    multikey ??= toMultikey(keyFromBytes('X25519', ed25519.utils.toMontgomery(key.bytes)))
  } catch (cause) {
    throw new DidStatusError('invalid_key', 'The key bytes are not a point on Ed25519.', { cause })
  }
  derivedKeys.set(key, multikey)
  return multikey
}

function documentOf(did: string, multikey: string): DIDDocument {
  const key = keyFromMultikey(multikey)
  const methodOf = (publicKeyMultibase: string): VerificationMethod => ({
    id: `${did}#${publicKeyMultibase}`,
    type: 'Multikey',
    controller: did,
    publicKeyMultibase,
  })
  const method = methodOf(multikey)
  const agreement = key.type === 'Ed25519' ? methodOf(agreementKeyOf(key)) : method
  const document: DIDDocument = {
    '@context': ['https://www.w3.org/ns/did/v1', 'https://w3id.org/security/multikey/v1'],
    id: did,
    verificationMethod: agreement === method ? [method] : [method, agreement],
  }
  for (const relationship of RELATIONSHIPS) {
    if (relationship === 'keyAgreement') document.keyAgreement = [agreement.id]
    else if (key.type !== 'X25519') document[relationship] = [method.id]
  }
  return document
}

/**
 * Resolves did:key for Ed25519, X25519, secp256k1, P-256, P-384 and P-521, with `Multikey` methods.
 *
 * @example new DIDResolverPlugin(getDidKeyResolver())
 */
export function getDidKeyResolver(_options?: ResolverOptions): { key: DIDResolver } {
  return { key: resolverFor('key', ({ did, id }) => resolved(documentOf(did, id))) }
}
