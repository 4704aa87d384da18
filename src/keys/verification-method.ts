import { hexToBytes } from '@noble/hashes/utils.js'
import { base58, base64 } from '@scure/base'
import type { DIDDocument, VerificationMethod } from 'did-resolver'
import { DidStatusError, quote } from '../base/errors.js'
import { asArray, isObject, type JsonObject } from '../base/json.js'
import type { Tolerance } from '../base/tolerance.js'
import { hasShortCoordinate, keyFromJwk } from './jwk.js'
import { cachedKey } from './key-cache.js'
import { fromMultibase, keyFromMultikey } from './multikey.js'
import { keyFromPem } from './pem-key.js'
import { type Curve, keyFromBytes, type PublicKey } from './public-key.js'

export const RELATIONSHIPS = [
  'authentication',
  'assertionMethod',
  'keyAgreement',
  'capabilityInvocation',
  'capabilityDelegation',
] as const

export type Relationship = (typeof RELATIONSHIPS)[number]

/** Older method types hold bare key bytes, and name the curve in the type. */
const CURVE_IN_TYPE: [RegExp, Curve][] = [
  [/^Ed25519/i, 'Ed25519'],
  [/^X25519/, 'X25519'],
  [/Secp256k1/, 'secp256k1'],
  [/Secp256r1|^P256Key/, 'P-256'],
  [/^P384Key/, 'P-384'],
  [/^P521Key/, 'P-521'],
]
const BARE_ENCODINGS = {
  publicKeyBase58: (text: string): Uint8Array => base58.decode(text),
  publicKeyBase64: (text: string): Uint8Array => base64.decode(text),
  publicKeyHex: (text: string): Uint8Array => hexToBytes(text.replace(/^0x/, '')),
}
const MAX_BARE_LENGTH = 300

/** Reads the key of a verification method in any current or older shape. */
export function keyOfMethod(method: VerificationMethod): PublicKey {
  if (method.publicKeyJwk !== undefined) return keyFromJwk(method.publicKeyJwk)
  const curve = method.type === 'Multikey' ? undefined : CURVE_IN_TYPE.find(([name]) => name.test(method.type))?.[1]
  if (typeof method.publicKeyMultibase === 'string') {
    // Early Ed25519VerificationKey2020 methods left the multicodec prefix out.
    const bare = curve && fromMultibase(method.publicKeyMultibase)
    return curve && bare?.length === 32 ? keyFromBytes(curve, bare) : keyFromMultikey(method.publicKeyMultibase)
  }
  for (const [member, decode] of Object.entries(BARE_ENCODINGS)) {
    const text = method[member as keyof typeof BARE_ENCODINGS]
    if (!curve || typeof text !== 'string' || text.length > MAX_BARE_LENGTH) continue
    try {
      return cachedKey(`${member} ${curve} ${text}`, () => keyFromBytes(curve, decode(text)))
    } catch (cause) {
      throw new DidStatusError('invalid_key', `The ${member} of ${quote(method.id)} is no ${curve} key.`, { cause })
    }
  }
  if ('publicKeyPem' in method) return keyFromPem(method.publicKeyPem)
  const detail = `The verification method ${quote(method.id)} of type ${quote(method.type)} has no key that can be read.`
  throw new DidStatusError('invalid_key', detail)
}

/** Whether a method has its key in no other form than `publicKeyPem`. */
export function isPemKey(method: VerificationMethod): boolean {
  return 'publicKeyPem' in method && !readableKeyOf({ ...method, publicKeyPem: undefined } as VerificationMethod)
}

/** For a method whose key has made a signature: judges the form in which it holds that key. */
export function admitKeyForm(method: VerificationMethod, tolerance: Tolerance): void {
  const { id, publicKeyJwk: jwk } = method
  // Strict mode takes it in silence, because Veramo's own providers write such keys.
  if (jwk && tolerance.validation === 'compat' && hasShortCoordinate(jwk as unknown as JsonObject)) {
    tolerance.warn(`A coordinate of the key ${quote(id)} lacks its leading zero bytes.`)
  }
  if (isPemKey(method)) {
    tolerance.admit('invalid_key', `The key ${quote(id)} is a publicKeyPem, in place of a JWK or a Multikey.`)
  }
}

/** Makes a relative id such as `#key-1` absolute. */
export function absoluteId(id: string, did: string): string {
  return id.startsWith('#') ? did + id : id
}

function isMethod(value: unknown): value is VerificationMethod {
  return isObject(value) && typeof value.id === 'string' && typeof value.type === 'string'
}

const remembered = new WeakMap<DIDDocument, Partial<Record<Relationship, VerificationMethod[]>>>()

/** For a document that nobody will change: its methods are then worked out once. */
export function rememberMethods(document: DIDDocument): void {
  remembered.set(document, {})
}

/**
 * The methods that a document authorises for a relationship, embedded or referenced, with absolute ids. A reference
 * to a method that the document does not hold is left out.
 */
export function methodsFor(document: DIDDocument, relationship: Relationship): VerificationMethod[] {
  const known = remembered.get(document)
  return known ? (known[relationship] ??= findMethods(document, relationship)) : findMethods(document, relationship)
}

function findMethods(document: DIDDocument, relationship: Relationship): VerificationMethod[] {
  const declared = new Map<string, VerificationMethod>()
  for (const section of ['verificationMethod', 'publicKey', ...RELATIONSHIPS] as const) {
    for (const method of asArray<unknown>(document[section])) {
      if (!isMethod(method)) continue
      const id = absoluteId(method.id, document.id)
      if (!declared.has(id)) declared.set(id, method)
    }
  }
  const authorised = new Set<VerificationMethod>()
  for (const item of asArray<unknown>(document[relationship])) {
    // Before DID Core 1.0 a reference was written { type, publicKey: id }.
    const reference = isObject(item) && typeof item.publicKey === 'string' ? item.publicKey : item
    const method = typeof reference === 'string' ? declared.get(absoluteId(reference, document.id)) : reference
    if (isMethod(method)) authorised.add(method)
  }
  return [...authorised].map((method) =>
    method.id.startsWith('#') ? { ...method, id: absoluteId(method.id, document.id) } : method,
  )
}

/** Like `keyOfMethod`, where one unreadable method must not hide the others. */
export function readableKeyOf(method: VerificationMethod): PublicKey | undefined {
  try {
    return keyOfMethod(method)
  } catch {
    return undefined
  }
}
