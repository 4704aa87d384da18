import { concatBytes } from '@noble/hashes/utils.js'
import { platform } from '#platform'
import { DidStatusError, quote } from '../base/errors.js'
import { isObject, type JsonObject } from '../base/json.js'
import { cachedKey } from './key-cache.js'
import { type Curve, keyFromBytes, type PublicKey } from './public-key.js'

const PRIVATE_MEMBERS = ['d', 'p', 'q', 'dp', 'dq', 'qi', 'oth', 'k', 'priv']
const COORDINATE_BYTES: Record<string, number> = { secp256k1: 32, 'P-256': 32, 'P-384': 48, 'P-521': 66 }
const CURVES = { OKP: ['Ed25519', 'X25519'], EC: Object.keys(COORDINATE_BYTES) }
const RSA_BYTES = { least: 256, most: 2048 }

function bytesOf(jwk: JsonObject, member: string): Uint8Array {
  const value = jwk[member]
  const bytes = typeof value === 'string' ? platform.fromBase64url(value) : undefined
  if (bytes?.length) return bytes
  throw new DidStatusError('invalid_key', `The JWK's ${member} is ${quote(value)}; it must be unpadded base64url.`)
}

/** Veramo leaves out a coordinate's leading zero bytes. The number is the same, and the point is checked afterwards. */
function coordinateOf(jwk: JsonObject, member: string): Uint8Array {
  const [bytes, length] = [bytesOf(jwk, member), COORDINATE_BYTES[jwk.crv as string]!]
  if (bytes.length <= length) return concatBytes(new Uint8Array(length - bytes.length), bytes)
  throw new DidStatusError('invalid_key', `The JWK's ${member} has ${bytes.length} bytes; it must have ${length}.`)
}

function parseRsa(jwk: JsonObject): PublicKey {
  const [modulus, exponent] = [bytesOf(jwk, 'n'), bytesOf(jwk, 'e')]
  const bytes = modulus.slice(modulus.findIndex((byte) => byte > 0))
  const bits = bytes.length * 8 - (Math.clz32(bytes[0]!) - 24)
  if (bits < RSA_BYTES.least * 8 || modulus.length > RSA_BYTES.most) {
    throw new DidStatusError('invalid_key', `The RSA key has ${bits} bits; it must have from 2,048 to 16,384.`)
  }
  const power = exponent.reduce((value, byte) => value * 256 + byte, 0)
  if (exponent.length > 6 || power < 3 || power % 2 === 0) {
    throw new DidStatusError('invalid_key', `The RSA exponent ${quote(jwk.e)} is not a small odd number from 3.`)
  }
  return { type: 'RSA', bytes, jwk: { kty: 'RSA', n: platform.toBase64url(bytes), e: platform.toBase64url(exponent) } }
}

function parse(jwk: JsonObject): PublicKey {
  const { kty, crv } = jwk
  if (kty === 'RSA') return parseRsa(jwk)
  if ((kty !== 'OKP' && kty !== 'EC') || !CURVES[kty].includes(crv as string)) {
    const supported = `RSA, ${[...CURVES.OKP, ...CURVES.EC].join(', ')}`
    throw new DidStatusError('invalid_key', `The JWK has kty ${quote(kty)} and crv ${quote(crv)}; use ${supported}.`)
  }
  if (kty === 'OKP') return keyFromBytes(crv as Curve, bytesOf(jwk, 'x'))
  return keyFromBytes(crv as Curve, concatBytes(Uint8Array.of(4), coordinateOf(jwk, 'x'), coordinateOf(jwk, 'y')))
}

/** Refuses a JWK that holds a private key: whoever has seen it can sign. */
export function keyFromJwk(jwk: unknown): PublicKey {
  if (!isObject(jwk)) throw new DidStatusError('invalid_key', 'A JWK must be a JSON object.')
  const secret = PRIVATE_MEMBERS.find((member) => jwk[member] !== undefined)
  if (secret) {
    throw new DidStatusError('invalid_key', `The JWK holds a private key (member ${secret}); publish a new public key.`)
  }
  const members = jwk.kty === 'RSA' ? [jwk.kty, jwk.n, jwk.e] : [jwk.kty, jwk.crv, jwk.x, jwk.kty === 'EC' ? jwk.y : '']
  if (members.some((member) => typeof member !== 'string')) return parse(jwk)
  return cachedKey(members.join(' '), () => parse(jwk))
}

/** Whether an EC key has a coordinate without the leading zero bytes which RFC 7518 asks for. */
export function hasShortCoordinate({ kty, crv, x, y }: JsonObject): boolean {
  const characters = Math.ceil((COORDINATE_BYTES[crv as string]! * 4) / 3)
  return kty === 'EC' && [x, y].some((coordinate) => String(coordinate).length < characters)
}

/** The RFC 7638 thumbprint, with SHA-256. */
export function jwkThumbprint({ jwk }: PublicKey): string {
  return platform.toBase64url(platform.hash('sha256', JSON.stringify(jwk, Object.keys(jwk).sort())))
}
