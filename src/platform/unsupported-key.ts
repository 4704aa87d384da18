import { type DidStatusError, wrapError } from '../base/errors.js'
import type { PublicJwk } from './types.js'

/** Keys are checked before they reach the platform, so one that it refuses is of a kind that the runtime lacks. */
export function unsupportedKey(jwk: PublicJwk, cause: unknown): DidStatusError {
  const kind = jwk.kty === 'RSA' ? 'this RSA key' : `${jwk.crv} keys`
  return wrapError('not_supported', `This runtime cannot verify signatures with ${kind}`, cause)
}
