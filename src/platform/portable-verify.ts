import { ed25519 } from '@noble/curves/ed25519.js'
import { p256, p384, p521 } from '@noble/curves/nist.js'
import { secp256k1 } from '@noble/curves/secp256k1.js'
import { concatBytes } from '@noble/hashes/utils.js'
import { base64urlnopad } from '@scure/base'
import { DidStatusError } from '../base/errors.js'
import type { PublicJwk, SignatureAlgorithm } from './types.js'
import { unsupportedKey } from './unsupported-key.js'

const ECDSA = { ES256: p256, ES256K: secp256k1, ES384: p384, ES512: p521 }

async function verifyRsa(pss: boolean, jwk: PublicJwk, data: Uint8Array, signature: Uint8Array): Promise<boolean> {
  const algorithm = { name: pss ? 'RSA-PSS' : 'RSASSA-PKCS1-v1_5', hash: 'SHA-256', saltLength: 32 }
  const key = await crypto.subtle.importKey('jwk', jwk, algorithm, false, ['verify']).catch((cause) => {
    throw unsupportedKey(jwk, cause)
  })
  return crypto.subtle.verify(algorithm, key, signature.slice(), data.slice()).catch(() => false)
}

function verifyCurve(algorithm: SignatureAlgorithm, jwk: PublicJwk, data: Uint8Array, signature: Uint8Array): boolean {
  if (jwk.kty === 'OKP') return ed25519.verify(signature, data, base64urlnopad.decode(jwk.x), { zip215: false })
  if (jwk.kty !== 'EC') return false
  const point = concatBytes(Uint8Array.of(4), base64urlnopad.decode(jwk.x), base64urlnopad.decode(jwk.y))
  // JOSE does not ask for a low s.
  return ECDSA[algorithm as keyof typeof ECDSA].verify(signature, data, point, { lowS: false })
}

export async function verifySignature(
  algorithm: SignatureAlgorithm,
  jwk: PublicJwk,
  data: Uint8Array,
  signature: Uint8Array,
): Promise<boolean> {
  if (jwk.kty === 'RSA' && !globalThis.crypto?.subtle) {
    throw new DidStatusError('not_supported', 'RSA needs WebCrypto, which this runtime lacks; install a polyfill.')
  }
  if (jwk.kty === 'RSA') return verifyRsa(algorithm === 'PS256', jwk, data, signature)
  try {
    return verifyCurve(algorithm, jwk, data, signature)
  } catch {
    return false
  }
}
