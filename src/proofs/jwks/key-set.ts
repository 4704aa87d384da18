import { DidStatusError, quote, wrapError } from '../../base/errors.js'
import { isObject, type JsonObject } from '../../base/json.js'
import { keyFromJwk } from '../../keys/jwk.js'
import type { PublicKey } from '../../keys/public-key.js'
import type { Signed } from '../jws.js'

// Reading a key costs as much as checking a signature, and a hostile set could list thousands.
const MAX_KEYS_READ = 32

/** The JWKs of a JWK Set. `what` names it in errors, as the start of a sentence. */
export function jwksIn(set: unknown, what: string): JsonObject[] {
  if (isObject(set) && Array.isArray(set.keys) && set.keys.every(isObject)) return set.keys
  throw new DidStatusError('MALFORMED_VALUE_ERROR', `${what} is not a JWK Set, which is { keys: [jwk, …] }.`)
}

/** RFC 7517 has a reader pass over keys that it does not understand. One that holds its private part is among them. */
export function readableKeys(jwks: JsonObject[]): PublicKey[] {
  return jwks.slice(0, MAX_KEYS_READ).flatMap((jwk) => {
    try {
      return keyFromJwk(jwk)
    } catch {
      return []
    }
  })
}

function isFor({ use = 'sig', key_ops: operations = ['verify'], alg }: JsonObject, { algorithm }: Signed): boolean {
  const isOurs = alg === undefined || (alg === 'Ed25519' ? 'EdDSA' : alg) === algorithm
  return isOurs && use === 'sig' && Array.isArray(operations) && operations.includes('verify')
}

/** The JWKs with the signature's `kid` or, if there are none, those with no `kid`. */
function candidatesFor(signed: Signed, jwks: JsonObject[]): JsonObject[] {
  const named = jwks.filter(({ kid }) => signed.kid === undefined || kid === signed.kid)
  const candidates = named.length > 0 ? named : jwks.filter(({ kid }) => kid === undefined)
  return candidates.filter((jwk) => isFor(jwk, signed))
}

export function keysFor(signed: Signed, jwks: JsonObject[]): PublicKey[] {
  return readableKeys(candidatesFor(signed, jwks))
}

/** Throws if a key that may have made the signature cannot be read. */
export function checkReadable(signed: Signed, jwks: JsonObject[], signer: string): void {
  try {
    const candidates = candidatesFor(signed, jwks).slice(0, MAX_KEYS_READ)
    // Keys of any other kty sign with none of our algorithms.
    candidates.filter(({ kty }) => kty === 'EC' || kty === 'OKP' || kty === 'RSA').forEach(keyFromJwk)
  } catch (cause) {
    throw wrapError('invalid_key', `The signature cannot be checked with a key of ${quote(signer)}`, cause)
  }
}
