import type { DIDDocument, DIDResolver, JsonWebKey, VerificationMethod } from 'did-resolver'
import { DidStatusError } from '../../base/errors.js'
import { Tolerance } from '../../base/tolerance.js'
import { toMontgomery } from '../../keys/curve-points.js'
import { fromMultibase, keyFromMultikey, toMultikey } from '../../keys/multikey.js'
import { keyFromBytes, type PublicKey } from '../../keys/public-key.js'
import { RELATIONSHIPS } from '../../keys/verification-method.js'
import { resolved, resolverFor, type ResolverOptions } from '../resolution.js'
import { blsDocumentOf } from './bls-document.js'
import { jwkIn } from './jwk-jcs.js'
import { keyInFormat } from './key-formats.js'

const derivedKeys = new WeakMap<PublicKey, PublicKey>()

/** The X25519 key that belongs to an Ed25519 key. */
function agreementKeyOf(key: PublicKey): PublicKey {
  const known = derivedKeys.get(key)
  if (known) return known
  const bytes = toMontgomery(key.bytes)
  if (!bytes) throw new DidStatusError('invalid_key', 'The key bytes are not a point on Ed25519.')
  const derived = keyFromBytes('X25519', bytes)
  derivedKeys.set(key, derived)
  return derived
}

/** Up to version 5.4.1, Veramo put an uncompressed point behind the code of secp256k1. */
function keyIn(id: string): PublicKey {
  const bytes = id.startsWith('z7r8') ? fromMultibase(id) : undefined
  const isUncompressed = bytes?.length === 67 && bytes[0] === 0xe7 && bytes[1] === 0x01
  return isUncompressed ? keyFromBytes('secp256k1', bytes.subarray(2)) : keyFromMultikey(id)
}

function documentOf(did: string, id: string, publicKeyFormat: unknown): DIDDocument {
  const bls = blsDocumentOf(did, id)
  if (bls) return bls
  const key = keyIn(id)
  const contexts = new Set(['https://www.w3.org/ns/did/v1'])
  const methodOf = (key: PublicKey, fragment: string): VerificationMethod => {
    const { context, type, members } = keyInFormat(key, publicKeyFormat)
    contexts.add(context)
    return { id: `${did}#${fragment}`, type, controller: did, ...members }
  }
  const method = methodOf(key, id)
  const derived = key.type === 'Ed25519' ? agreementKeyOf(key) : undefined
  const agreement = derived ? methodOf(derived, toMultikey(derived)) : method
  const document: DIDDocument = {
    '@context': [...contexts],
    id: did,
    verificationMethod: agreement === method ? [method] : [method, agreement],
  }
  for (const relationship of RELATIONSHIPS) {
    if (relationship === 'keyAgreement') document.keyAgreement = [agreement.id]
    else if (key.type !== 'X25519') document[relationship] = [method.id]
  }
  return document
}

function jwkDocumentOf(did: string, id: string, publicKeyJwk: JsonWebKey): DIDDocument {
  const method = { id: `${did}#${id}`, type: 'JsonWebKey2020', controller: did, publicKeyJwk }
  const signing = RELATIONSHIPS.filter((relationship) => relationship !== 'keyAgreement')
  return {
    '@context': ['https://www.w3.org/ns/did/v1', 'https://w3id.org/security/suites/jws-2020/v1'],
    id: did,
    verificationMethod: [method],
    ...Object.fromEntries(signing.map((relationship) => [relationship, [method.id]])),
  }
}

/**
 * Resolves did:key for Ed25519, X25519, secp256k1, P-256, P-384 and P-521. Its methods are `Multikey`, unless the
 * resolution option `publicKeyFormat` names another type. EBSI's kind, which holds a JWK, has a `JsonWebKey2020`.
 *
 * @example new DIDResolverPlugin(getDidKeyResolver())
 */
export function getDidKeyResolver(options?: ResolverOptions): { key: DIDResolver } {
  return {
    key: resolverFor('key', ({ did, id }, { publicKeyFormat }) => {
      const tolerance = new Tolerance(options?.validation === 'compat' ? 'compat' : 'strict')
      const jwk = jwkIn(id, tolerance)
      return resolved(jwk ? jwkDocumentOf(did, id, jwk) : documentOf(did, id, publicKeyFormat), {}, tolerance.warnings)
    }),
  }
}
