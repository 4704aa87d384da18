import { bytesToHex } from '@noble/hashes/utils.js'
import type { DIDDocument, DIDResolutionResult, VerificationMethod } from 'did-resolver'
import { DidStatusError, quote } from '../base/errors.js'
import { parseDateTime } from '../base/time.js'
import type { Tolerance } from '../base/tolerance.js'
import { jwkThumbprint } from '../keys/jwk.js'
import { verifySignature } from '../keys/public-key.js'
import { absoluteId, methodsFor, readableKeyOf, type Relationship } from '../keys/verification-method.js'
import type { VerificationContext } from './context.js'
import { RELATIONSHIP_OF, type Role } from './envelopes/envelope.js'
import { isRecoveredFrom, isSignedByAccount } from './ethereum-account.js'
import type { Signed } from './jws.js'
import { didOf, type ResolveDid, resolveLive } from './live-document.js'
import { warningIfStale } from './stale-did.js'
import type { Proof } from './verified-document.js'

export interface DidSignatureCheck {
  /** Who must have signed: a DID, or a URL of one. */
  signer: string
  relationship: Relationship
  resolve: ResolveDid
  tolerance: Tolerance
}

// Without a kid every key is tried, and a hostile document could list thousands.
const MAX_KEYS_TRIED = 32

function isLooselyNamed(method: VerificationMethod, kid: string, did: string): boolean {
  if (kid === did || method.id.endsWith(`#${kid}`) || method.publicKeyJwk?.kid === kid) return true
  const key = readableKeyOf(method)
  return !!key && jwkThumbprint(key) === kid.replace(/^(#|urn:ietf:params:oauth:jwk-thumbprint:sha-256:)/, '')
}

function candidatesFor(kid: string | undefined, did: string, document: DIDDocument, relationship: Relationship) {
  const methods = methodsFor(document, relationship)
  if (kid === undefined) return { methods, loose: false }
  const fragmentAt = kid.indexOf('#')
  // A DID that has moved resolves to a document with its new id.
  const id = absoluteId(fragmentAt > 0 && didOf(kid) === did ? kid.slice(fragmentAt) : kid, document.id)
  const named = methods.filter((method) => method.id === id)
  if (named.length > 0) return { methods: named, loose: false }
  return { methods: methods.filter((method) => isLooselyNamed(method, kid, did)), loose: true }
}

function isSignedBy(method: VerificationMethod, signed: Signed): boolean | Promise<boolean> {
  const key = readableKeyOf(method)
  if (!key) return isSignedByAccount(method, signed)
  if (method.publicKeyJwk?.use === 'enc') return false
  if (signed.recovery !== undefined) return isRecoveredFrom(signed, key)
  return verifySignature(key, signed.algorithm, signed.data, signed.signature)
}

/** Judged by the present: a thief can put any date into what it signs. */
function checkInForce(method: VerificationMethod, tolerance: Tolerance): void {
  for (const name of ['revoked', 'expires']) {
    const end: unknown = Reflect.get(method, name)
    if (end === undefined || parseDateTime(end, `The key's ${name}`, 'invalid_signature', tolerance) > Date.now())
      continue
    throw new DidStatusError(
      'invalid_signature',
      `The key's ${name} is ${quote(end)}, so ${quote(method.id)} has expired.`,
    )
  }
}

/** Checks that a key which the signer's live DID document authorises for the relationship made the signature. */
export async function verifyDidSignature(signed: Signed, check: DidSignatureCheck): Promise<VerificationMethod> {
  const { relationship, tolerance } = check
  const resolve = warningIfStale(check.resolve, tolerance)
  const { kid } = signed
  const did = didOf(check.signer)
  for (const fresh of [false, true]) {
    // Without a kid, only the signature tells one unknown key from another.
    const sought = fresh ? (kid ?? bytesToHex(signed.signature.subarray(0, 32))) : undefined
    const { methods, loose } = candidatesFor(kid, did, await resolveLive(resolve, did, fresh, sought), relationship)
    for (const method of methods.slice(0, MAX_KEYS_TRIED)) {
      if (!(await isSignedBy(method, signed))) continue
      if (loose) tolerance.admit('invalid_signature', `The kid ${quote(kid)} is not the DID URL ${quote(method.id)}.`)
      checkInForce(method, tolerance)
      return method
    }
    // A key that was added a moment ago is not in a cached document yet, so an unknown one earns a second look.
    if (kid !== undefined && methods.length > 0) {
      throw new DidStatusError('invalid_signature', `The signature was not made by the key ${quote(kid)}.`)
    }
  }
  const fault = kid === undefined ? 'The signature was not made by' : `The kid ${quote(kid)} is not`
  throw new DidStatusError('invalid_signature', `${fault} one of the ${relationship} keys of ${quote(did)}.`)
}

/** The same check, for a result that also tells the key and the resolution in which it was found. */
export async function proveDidSignature(
  signed: Signed,
  signer: string,
  role: Role,
  context: VerificationContext,
): Promise<Proof> {
  let resolution: Promise<DIDResolutionResult> | undefined
  const resolve: ResolveDid = (did, fresh, kid) => (resolution = context.resolve(did, fresh, kid))
  const check = { signer, relationship: RELATIONSHIP_OF[role], resolve, tolerance: context.tolerance }
  const method = await verifyDidSignature(signed, check)
  return { signer, didKey: { method, resolution: await resolution! } }
}

/** The key that a proof names, if the signer's live DID document authorises it. It checks no signature. */
export async function authorisedMethod(
  kid: string,
  { signer, relationship, resolve, tolerance }: DidSignatureCheck,
): Promise<{ method: VerificationMethod; document: DIDDocument }> {
  const did = didOf(signer)
  for (const fresh of [false, true]) {
    const document = await resolveLive(warningIfStale(resolve, tolerance), did, fresh, kid)
    const {
      methods: [method],
      loose,
    } = candidatesFor(kid, did, document, relationship)
    if (!method || loose) continue
    checkInForce(method, tolerance)
    return { method, document }
  }
  const detail = `The proof's key ${quote(kid)} is not one of the ${relationship} keys of ${quote(did)}.`
  throw new DidStatusError('invalid_signature', detail)
}
