import { constants, createPublicKey, getFips, type KeyObject, verify } from 'node:crypto'
import { setImmediate } from 'node:timers'
import { promisify } from 'node:util'
import { verifyInJavaScript } from './fallback-verify.js'
import { schemeOf } from './signature-scheme.js'
import type { PublicJwk, SignatureAlgorithm, SignatureScheme } from './types.js'
import { unsupportedKey } from './unsupported-key.js'

const COORDINATE_BYTES: Record<string, number> = { 'P-384': 48, 'P-521': 66 }

interface ImportedKey {
  key: KeyObject
  signatureLength: number
}

const verifyInPool = promisify(verify)
const importedKeys = new WeakMap<PublicJwk, ImportedKey>()

function importKey(jwk: PublicJwk): ImportedKey {
  let imported = importedKeys.get(jwk)
  if (imported) return imported
  const signatureLength =
    jwk.kty === 'RSA' ? Buffer.byteLength(jwk.n, 'base64url') : 2 * (COORDINATE_BYTES[jwk.crv] ?? 32)
  imported = { key: createPublicKey({ key: jwk, format: 'jwk' }), signatureLength }
  importedKeys.set(jwk, imported)
  return imported
}

function withOptions(key: KeyObject, { kty }: PublicJwk, { saltLength }: SignatureScheme) {
  if (kty === 'EC') return { key, dsaEncoding: 'ieee-p1363' as const }
  return saltLength === undefined ? { key } : { key, padding: constants.RSA_PKCS1_PSS_PADDING, saltLength }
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
  algorithm: SignatureAlgorithm | SignatureScheme,
  jwk: PublicJwk,
  data: Uint8Array,
  signature: Uint8Array,
): Promise<boolean> {
  const scheme = schemeOf(algorithm)
  const check = isOtherWorkWaiting() ? verifyInPool : verify
  checksUnderWay++
  try {
    const { key, signatureLength } = importKey(jwk)
    // Node throws for some wrong lengths. OpenSSL takes a PSS signature less its leading zeros, which RFC 8017 forbids.
    if (signature.length !== signatureLength) return false
    // Awaited on this thread too, so that checks which start together, as those of a DID log do, find one under way.
    return await check(jwk.kty === 'OKP' ? null : scheme.hash, data, withOptions(key, jwk, scheme), signature)
  } catch (cause) {
    // Whoever has turned FIPS mode on wants no other cryptography to stand in.
    if (getFips()) throw unsupportedKey(jwk, cause)
    // The runtime lacks the curve or the algorithm, as Bun lacks secp256k1. Each has its own error for that.
    return verifyInJavaScript(scheme, jwk, data, signature)
  } finally {
    checksUnderWay--
  }
}
