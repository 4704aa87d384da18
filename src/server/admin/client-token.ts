import { platform } from '#platform'
import { detailOf, quote } from '../../base/errors.js'
import { asArray, type JsonObject } from '../../base/json.js'
import { CLOCK_SKEW_MS, isoTime, parseNumericDate } from '../../base/time.js'
import { decodeJwt, type Signed, signedPartOf } from '../../proofs/jws.js'
import { requiredText } from '../../status/manager/arguments.js'
import { unauthenticated } from './refusal.js'

/** A token whose claims are in order. Its signature is still to be verified. */
export interface ClientToken {
  clientId: string
  signed: Signed
  /** Stands for the client and the `jti`. */
  digest: string
  expiresAt: number
}

function expiryIn(payload: JsonObject, tokenSeconds: number): number {
  const now = Date.now()
  const expiresAt = parseNumericDate(payload.exp, 'exp', 'invalid_jwt')
  if (expiresAt <= now) throw new Error(`It expired at ${isoTime(expiresAt)}; sign a new one for each request.`)
  // Each jti is remembered until then.
  if (expiresAt > now + tokenSeconds * 1000) {
    throw new Error(`exp is ${isoTime(expiresAt)}; it may be at most ${tokenSeconds} seconds ahead.`)
  }
  for (const name of ['iat', 'nbf'].filter((claim) => payload[claim] !== undefined)) {
    const time = parseNumericDate(payload[name], name, 'invalid_jwt')
    if (time > now + CLOCK_SKEW_MS) throw new Error(`${name} is ${isoTime(time)}, in the future; check your clock.`)
  }
  return expiresAt
}

/** Looks nothing up, so its refusals tell nothing about who is registered. */
export function readClientToken(compact: string, audience: string, tokenSeconds: number): ClientToken {
  try {
    const jwt = decodeJwt(compact)
    const { iss, aud, jti } = jwt.payload
    const clientId = requiredText(iss, 'iss')
    if (!asArray(aud).includes(audience)) throw new Error(`aud is ${quote(aud)}; it must be ${quote(audience)}.`)
    const digest = platform.toBase64url(platform.hash('sha256', JSON.stringify([clientId, requiredText(jti, 'jti')])))
    return { clientId, digest, expiresAt: expiryIn(jwt.payload, tokenSeconds), signed: signedPartOf(jwt) }
  } catch (error) {
    throw unauthenticated(`The token is refused: ${detailOf(error)}`)
  }
}
