import { base58 } from '@scure/base'
import type { JsonWebKey } from 'did-resolver'
import { DidStatusError, wrapError } from '../../base/errors.js'
import { type JsonObject, parseJsonObject } from '../../base/json.js'
import type { Tolerance } from '../../base/tolerance.js'
import { keyFromJwk } from '../../keys/jwk.js'

// EBSI's kind of did:key, which holds a JWK behind the multicodec code jwk_jcs-pub.

const PREFIX = [0xd1, 0xd6, 0x03]
// Base58 takes quadratic time. This holds an RSA key of 8,192 bits.
const MAX_LENGTH = 2048
// The longest key of any other kind, an uncompressed point, is shorter than the shortest JWK.
const MIN_LENGTH = 100

function bytesIn(id: string): Uint8Array | undefined {
  try {
    return id[0] === 'z' && id.length >= MIN_LENGTH && id.length <= MAX_LENGTH ? base58.decode(id.slice(1)) : undefined
  } catch {
    return undefined
  }
}

/** The JWK in a did:key's identifier, or `undefined` if the identifier is of another kind. */
export function jwkIn(id: string, tolerance: Tolerance): JsonWebKey | undefined {
  const bytes = bytesIn(id)
  if (!bytes || PREFIX.some((byte, at) => bytes[at] !== byte)) return undefined
  const text = new TextDecoder().decode(bytes.subarray(PREFIX.length))
  let jwk: JsonObject
  try {
    jwk = parseJsonObject(text, 'its content')
  } catch (cause) {
    throw wrapError('invalid_did', 'The did:key has the code of a JWK, but holds none', cause)
  }
  const { type, jwk: required } = keyFromJwk(jwk)
  if (type === 'X25519') throw new DidStatusError('invalid_did', 'A did:key that holds a JWK must have a signing key.')
  if (text !== JSON.stringify(required, Object.keys(required).sort())) {
    tolerance.admit('invalid_did', 'The JWK in the did:key is not its required members alone, in canonical JSON.')
  }
  return jwk as unknown as JsonWebKey
}
