import { ed25519 } from '@noble/curves/ed25519.js'
import { p256, p384, p521 } from '@noble/curves/nist.js'
import { secp256k1 } from '@noble/curves/secp256k1.js'
import { sha256, sha384, sha512 } from '@noble/hashes/sha2.js'
import { concatBytes } from '@noble/hashes/utils.js'
import { base64urlnopad } from '@scure/base'
import { deflate, gzip, Inflate } from 'pako'
import { DidStatusError } from '../base/errors.js'
import { utf8 } from '../base/text.js'
import { compactly } from './compression-strategy.js'
import type { Platform, PublicJwk, SignatureAlgorithm } from './types.js'
import { unsupportedKey } from './unsupported-key.js'

const HASHES = { sha256, sha384, sha512 }
const ECDSA = { ES256: p256, ES256K: secp256k1, ES384: p384, ES512: p521 }
const WINDOW_BITS = { zlib: 15, gzip: 15 + 16 }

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

export const platform: Platform = {
  hash: (algorithm, data) => HASHES[algorithm](typeof data === 'string' ? utf8(data) : data),

  async verify(algorithm, jwk, data, signature) {
    if (jwk.kty === 'RSA' && !globalThis.crypto?.subtle) {
      throw new DidStatusError('not_supported', 'RSA needs WebCrypto, which this runtime lacks; install a polyfill.')
    }
    if (jwk.kty === 'RSA') return verifyRsa(algorithm === 'PS256', jwk, data, signature)
    try {
      return verifyCurve(algorithm, jwk, data, signature)
    } catch {
      return false
    }
  },

  compress: (compression, bytes) =>
    compactly(bytes, (options) => (compression === 'gzip' ? gzip : deflate)(bytes, options)),

  decompress(compression, bytes, maxBytes) {
    const inflater = new Inflate({ windowBits: WINDOW_BITS[compression] })
    const chunks: Uint8Array[] = []
    let length = 0
    inflater.onData = (chunk: Uint8Array) => {
      length += chunk.length
      // Throwing is the only way to stop pako in mid-stream.
      if (length > maxBytes) throw new RangeError('past the limit')
      chunks.push(chunk)
    }
    try {
      inflater.push(bytes, true)
    } catch (error) {
      if (length > maxBytes) return undefined
      throw error
    }
    if (inflater.err || !inflater.ended) throw new Error(inflater.msg || 'unexpected end of file')
    return concatBytes(...chunks)
  },

  toUtf8: utf8,

  toBase64url: (bytes) => base64urlnopad.encode(bytes),

  fromBase64url(text) {
    try {
      return base64urlnopad.decode(text)
    } catch {
      return undefined
    }
  },

  // We ask only when our own copy will not do, so the browser's cache must not answer in the server's place.
  createFetch: () => (input, init) => globalThis.fetch(input, { ...init, cache: 'no-cache' }),
  showsRedirects: false,
  hasHttpCache: true,
}
