import type { DIDDocument, JsonWebKey, VerificationMethod } from 'did-resolver'
import { DidStatusError, type ErrorCode, quote } from '../../../base/errors.js'
import { asArray } from '../../../base/json.js'
import { jwkThumbprint } from '../../../keys/jwk.js'
import { isSameKey, type PublicKey } from '../../../keys/public-key.js'
import { absoluteId, methodsFor, readableKeyOf, type Relationship } from '../../../keys/verification-method.js'
import { identityKeyOf } from './identifier.js'

/** Everything that a did:dht packet says. */
export interface PacketContent {
  document: DIDDocument
  types?: number[]
  /** The authoritative gateways, as their NS records name them. */
  gateways?: string[]
  /** The DID that this one succeeds, and that DID's signature of this one's identity key. */
  previous?: { did: string; signature: string }
  commitment?: Commitment
  deactivated?: boolean
}

/** Stands in the packet for a document that is disclosed separately. This is our extension of the specification. */
export interface Commitment {
  hash: string
  url?: string
}

/** The registry's key types, each at its index. */
export const KEY_TYPES = [
  { curve: 'Ed25519', alg: 'EdDSA' },
  { curve: 'secp256k1', alg: 'ES256K' },
  { curve: 'P-256', alg: 'ES256' },
  { curve: 'X25519', alg: 'ECDH-ES+A256KW' },
] as const

/** Each relationship's name in the root record, in the specification's order. */
export const ROOT_FIELDS: [field: string, relationship: Relationship][] = [
  ['auth', 'authentication'],
  ['asm', 'assertionMethod'],
  ['agm', 'keyAgreement'],
  ['inv', 'capabilityInvocation'],
  ['del', 'capabilityDelegation'],
]

const IDENTITY_RELATIONSHIPS = ROOT_FIELDS.map(([, name]) => name).filter((name) => name !== 'keyAgreement')

export function keyTypeIndexOf(key: Pick<PublicKey, 'type'>): number {
  const index = KEY_TYPES.findIndex(({ curve }) => curve === key.type)
  if (index >= 0) return index
  const registered = KEY_TYPES.map(({ curve }) => curve).join(', ')
  throw new DidStatusError('not_supported', `did:dht has no key type ${key.type}; use ${registered}.`)
}

/** The name in `name`, `#name` or `<did>#name`. */
export function fragmentOf(id: string, did: string): string {
  return (id.startsWith(`${did}#`) ? id.slice(did.length) : id).replace(/^#/, '')
}

/** A key as a did:dht document shows it. */
export function methodOf(
  did: string,
  key: PublicKey,
  { id = jwkThumbprint(key), alg, controller = did }: { id?: string; alg?: string; controller?: string },
): VerificationMethod {
  const publicKeyJwk: JsonWebKey = { kid: id, alg: alg ?? KEY_TYPES[keyTypeIndexOf(key)]!.alg, ...key.jwk }
  return { id: `${did}#${id}`, type: 'JsonWebKey', controller, publicKeyJwk }
}

/** The document that follows from the DID alone. */
export function identityDocument(did: string): DIDDocument {
  const document: DIDDocument = { id: did, verificationMethod: [methodOf(did, identityKeyOf(did), { id: '0' })] }
  for (const relationship of IDENTITY_RELATIONSHIPS) document[relationship] = [`${did}#0`]
  return document
}

/** A document that lacked the identity key's powers would contradict the one that other resolvers derive. */
export function checkIdentityKey(document: DIDDocument, code: ErrorCode): void {
  const identity = identityKeyOf(document.id)
  const isIdentity = (method: VerificationMethod): boolean => {
    const key = absoluteId(method.id, document.id) === `${document.id}#0` ? readableKeyOf(method) : undefined
    return !!key && isSameKey(key, identity)
  }
  const lacking = IDENTITY_RELATIONSHIPS.filter((name) => !methodsFor(document, name).some(isIdentity))
  if (lacking.length === 0) return
  throw new DidStatusError(code, `The document must hold the DID's own key as #0 and list it in ${lacking.join(', ')}.`)
}

export function checkUniqueIds(document: DIDDocument, code: ErrorCode): void {
  const seen = new Set<string>()
  for (const { id } of [...asArray(document.verificationMethod), ...asArray(document.service)]) {
    if (seen.has(id)) throw new DidStatusError(code, `Two keys or services have the id ${quote(id)}; rename one.`)
    seen.add(id)
  }
}
