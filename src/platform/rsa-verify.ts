import { sha256, sha384, sha512 } from '@noble/hashes/sha2.js'
import { bytesToHex } from '@noble/hashes/utils.js'
import { base64urlnopad } from '@scure/base'
import { mgf1, PKCS1_SHA256, PKCS1_SHA384, PKCS1_SHA512, PSS } from 'micro-rsa-dsa-dh/rsa.js'
import { messageOf } from '../base/errors.js'
import type { PublicJwk, SignatureScheme } from './types.js'
import { unsupportedKey } from './unsupported-key.js'

// Reach this file by import() only, so that a bundle can split RSA off.

const HASHES = { sha256, sha384, sha512 }
const PKCS1 = { sha256: PKCS1_SHA256, sha384: PKCS1_SHA384, sha512: PKCS1_SHA512 }

const toInteger = (text: string): bigint => BigInt(`0x${bytesToHex(base64urlnopad.decode(text))}`)

export function verifyRsa(
  { hash, saltLength }: SignatureScheme,
  jwk: Extract<PublicJwk, { kty: 'RSA' }>,
  data: Uint8Array,
  signature: Uint8Array,
): boolean {
  const padding = saltLength === undefined ? PKCS1[hash] : PSS(HASHES[hash], mgf1(HASHES[hash]), saltLength)
  try {
    const key = { n: toInteger(jwk.n), e: toInteger(jwk.e) }
    // An even number is no RSA modulus, and OpenSSL verifies nothing with one.
    return key.n % BigInt(2) === BigInt(1) && padding.verify(key, data, signature)
  } catch (cause) {
    // With a modulus of 8k + 1 bits, the library throws where RFC 8017, section 8.1.2, says "invalid signature".
    if (messageOf(cause) === 'integer too large') return false
    throw unsupportedKey(jwk, cause)
  }
}
