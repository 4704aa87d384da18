import { eddsa, edwards } from '@noble/curves/abstract/edwards.js'
import { ed25519 } from '@noble/curves/ed25519.js'
import { p256, p384, p521 } from '@noble/curves/nist.js'
import { secp256k1 } from '@noble/curves/secp256k1.js'
import type { FHash } from '@noble/curves/utils.js'
import { sha256, sha384, sha512 } from '@noble/hashes/sha2.js'
import { concatBytes } from '@noble/hashes/utils.js'
import { base64urlnopad } from '@scure/base'
import type { PublicJwk, SignatureScheme } from './types.js'

// Reach this file by import() only, so that a bundle can split the curves off.

const HASHES = { sha256, sha384, sha512 }
const ECDSA = { 'P-256': p256, 'P-384': p384, 'P-521': p521, secp256k1 }

// RFC 8032 allows two equations. noble multiplies by the cofactor, and OpenSSL and BoringSSL do not, so a signer could
// make a signature that holds on a phone and fails on a server. With a cofactor of 1, noble checks their equation.
const cofactorless = eddsa(edwards({ ...ed25519.Point.CURVE(), h: BigInt(1) }), sha512 as FHash)

export function verifyOnCurve(
  { hash }: SignatureScheme,
  jwk: Exclude<PublicJwk, { kty: 'RSA' }>,
  data: Uint8Array,
  signature: Uint8Array,
): boolean {
  const x = base64urlnopad.decode(jwk.x)
  if (jwk.kty === 'OKP') return cofactorless.verify(signature, data, x, { zip215: false })
  const curve = ECDSA[jwk.crv as keyof typeof ECDSA]
  const point = concatBytes(Uint8Array.of(4), x, base64urlnopad.decode(jwk.y))
  // Neither JOSE nor X.509 asks for a low s.
  return curve.verify(signature, HASHES[hash](data), point, { lowS: false, prehash: false })
}
