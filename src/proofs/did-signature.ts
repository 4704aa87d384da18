import { bytesToHex } from '@noble/hashes/utils.js'
import type { DIDDocument, DIDResolutionResult, VerificationMethod } from 'did-resolver'
import { DidStatusError, quote, wrapError } from '../base/errors.js'
import { asArray, textOf } from '../base/json.js'
import { onDemand } from '../base/on-demand.js'
import { parseDateTime } from '../base/time.js'
import type { Tolerance } from '../base/tolerance.js'
import { isAccount } from '../keys/account.js'
import { jwkThumbprint } from '../keys/jwk.js'
import { algorithmsOf, verifySignature } from '../keys/public-key.js'
import {
  absoluteId,
  admitKeyForm,
  keyOfMethod,
  methodsFor,
  readableKeyOf,
  type Relationship,
  RELATIONSHIPS,
} from '../keys/verification-method.js'
import type { VerificationContext } from './context.js'
import { RELATIONSHIP_OF, type Role } from './envelopes/envelope.js'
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
  /** True for a token, whose `kid` may be a name that only its signer knows. */
  mayHaveOpaqueKid?: boolean
}

// Without a kid every key is tried, and a hostile document could list thousands.
const MAX_KEYS_TRIED = 32

function isLooselyNamed(method: VerificationMethod, kid: string, did: string): boolean {
  const name = kid.startsWith(`${did}#`) ? kid.slice(did.length + 1) : kid
  if (kid === did || method.id.endsWith(`#${kid}`) || method.publicKeyJwk?.kid === name) return true
  const key = readableKeyOf(method)
  return !!key && jwkThumbprint(key) === name.replace(/^(#|urn:ietf:params:oauth:jwk-thumbprint:sha-256:)/, '')
}

/** True for a kid such as a path in the signer's KMS, which names no method of this DID and no other DID. */
function isOpaque(kid: string, did: string, document: DIDDocument): boolean {
  if (kid.startsWith('did:') && !kid.startsWith(`${did}#`)) return false
  const id = absoluteId(kid.startsWith(did) ? kid.slice(did.length) : kid, document.id)
  if (asArray(document.verificationMethod).some((method) => absoluteId(textOf(method?.id), document.id) === id))
    return false
  const methods = RELATIONSHIPS.flatMap((name) => methodsFor(document, name))
  return !methods.some((method) => method.id === id || isLooselyNamed(method, kid, did))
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

const loadRecovery = onDemand('Ethereum accounts', () => import('./ethereum-account.js'))

function isSignedBy(method: VerificationMethod, signed: Signed): boolean | Promise<boolean> {
  const key = readableKeyOf(method)
  if (!key)
    return isAccount(method) && loadRecovery().then(({ isSignedByAccount }) => isSignedByAccount(method, signed))
  if (method.publicKeyJwk?.use === 'enc') return false
  if (signed.recovery !== undefined) return loadRecovery().then(({ isRecoveredFrom }) => isRecoveredFrom(signed, key))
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

/** Why none of the methods has verified a signature. One whose key cannot be read may have made it all the same. */
function refusalFor(methods: VerificationMethod[], fault: string): DidStatusError {
  for (const method of methods.slice(0, MAX_KEYS_TRIED)) {
    try {
      if (!isAccount(method)) keyOfMethod(method)
    } catch (cause) {
      return wrapError('invalid_key', `The signature cannot be checked with the key ${quote(method.id)}`, cause)
    }
  }
  return new DidStatusError('invalid_signature', fault)
}

function mismatchWith({ algorithm, kid }: Signed, methods: VerificationMethod[]): string {
  const key = readableKeyOf(methods[0]!)
  const isUnfit = key && !algorithmsOf(key).includes(algorithm)
  const reason = isUnfit ? `, which is of the type ${key.type} and cannot sign ${algorithm}` : ''
  return `The signature was not made by the key ${quote(kid)}${reason}.`
}

/** Checks that a key which the signer's live DID document authorises for the relationship made the signature. */
export async function verifyDidSignature(signed: Signed, check: DidSignatureCheck): Promise<VerificationMethod> {
  const { relationship, tolerance } = check
  const resolve = warningIfStale(check.resolve, tolerance)
  const { kid } = signed
  const did = didOf(check.signer)
  for (let fresh = false; ; fresh = true) {
    // Without a kid, only the signature tells one unknown key from another.
    const sought = fresh ? (kid ?? bytesToHex(signed.signature.subarray(0, 32))) : undefined
    const document = await resolveLive(resolve, did, fresh, sought)
    const { methods, loose } = candidatesFor(kid, did, document, relationship)
    // Strict mode tries every key only to tell whether 'compat' would help, and so only after the second look.
    const mayGuess =
      check.mayHaveOpaqueKid &&
      methods.length === 0 &&
      kid !== undefined &&
      (fresh || tolerance.validation === 'compat')
    const tried = mayGuess && isOpaque(kid, did, document) ? methodsFor(document, relationship) : methods
    for (const method of tried.slice(0, MAX_KEYS_TRIED)) {
      if (!(await isSignedBy(method, signed))) continue
      if (loose) tolerance.admit('invalid_signature', `The kid ${quote(kid)} is not the DID URL ${quote(method.id)}.`)
      admitKeyForm(method, tolerance)
      checkInForce(method, tolerance)
      return method
    }
    // A key that was added a moment ago is not in a cached document yet, so an unknown one earns a second look.
    if (kid !== undefined && methods.length > 0) throw refusalFor(methods, mismatchWith(signed, methods))
    if (!fresh) continue
    const fault = kid === undefined ? 'The signature was not made by' : `The kid ${quote(kid)} is not`
    throw refusalFor(tried, `${fault} one of the ${relationship} keys of ${quote(did)}.`)
  }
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
  const check = {
    signer,
    relationship: RELATIONSHIP_OF[role],
    resolve,
    tolerance: context.tolerance,
    mayHaveOpaqueKid: true,
  }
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
