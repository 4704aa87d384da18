import { constants, createPublicKey, type KeyObject, verify } from 'node:crypto'
import { setImmediate } from 'node:timers'
import { promisify } from 'node:util'
import type { PublicJwk, SignatureAlgorithm } from './types.js'
import { unsupportedKey } from './unsupported-key.js'

const JOSE_ECDSA = { dsaEncoding: 'ieee-p1363' } as const
const VERIFY_OPTIONS: Record<SignatureAlgorithm, [digest: string | null, options: object]> = {
  EdDSA: [null, {}],
  ES256: ['sha256', JOSE_ECDSA],
  ES256K: ['sha256', JOSE_ECDSA],
  ES384: ['sha384', JOSE_ECDSA],
  ES512: ['sha512', JOSE_ECDSA],
  RS256: ['sha256', {}],
  PS256: ['sha256', { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: 32 }],
}

const LACKING = /UNSUPPORTED|NOT_SUPPORTED|NOT_IMPLEMENTED|INVALID_DIGEST|FIPS/

const verifyInPool = promisify(verify)
const importedKeys = new WeakMap<PublicJwk, KeyObject>()

function importKey(jwk: PublicJwk): KeyObject {
  let key = importedKeys.get(jwk)
  if (key) return key
  try {
    key = createPublicKey({ key: jwk, format: 'jwk' })
  } catch (cause) {
    throw unsupportedKey(jwk, cause)
  }
  importedKeys.set(jwk, key)
  return key
}

let checksUnderWay = 0
let hasCheckedInThisEvent = false
let hasCheckedInThisTurn = false

/**
 * A lone check is quickest on this thread. With other work waiting, the thread pool frees this thread for it. Work is
 * waiting if a check is under way, or if an earlier event in this turn of the event loop made one, as on a busy server.
 */
function isOtherWorkWaiting(): boolean {
  if (checksUnderWay > 0 || (hasCheckedInThisTurn && !hasCheckedInThisEvent)) return true
  if (!hasCheckedInThisTurn) {
    hasCheckedInThisEvent = hasCheckedInThisTurn = true
    process.nextTick(() => (hasCheckedInThisEvent = false))
    setImmediate(() => (hasCheckedInThisTurn = false))
  }
  return false
}

export async function verifySignature(
  algorithm: SignatureAlgorithm,
  jwk: PublicJwk,
  data: Uint8Array,
  signature: Uint8Array,
): Promise<boolean> {
  const [digest, options] = VERIFY_OPTIONS[algorithm]
  const key = Object.assign({ key: importKey(jwk) }, options)
  const usesPool = isOtherWorkWaiting()
  checksUnderWay++
  try {
    // Awaited on this thread too, so that checks which start together, as those of a DID log do, find one under way.
    return await (usesPool ? verifyInPool : verify)(digest, data, key, signature)
  } catch (cause) {
    if (LACKING.test(String((cause as { code?: unknown }).code))) throw unsupportedKey(jwk, cause)
    // Node throws for a signature of the wrong length.
    return false
  } finally {
    checksUnderWay--
  }
}
