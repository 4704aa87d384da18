import type { ErrorCode } from '../../base/errors.js'
import type { JsonObject } from '../../base/json.js'
import { completedDate, isLocalTime, parseDateTime, parseNumericDate } from '../../base/time.js'
import type { Tolerance } from '../../base/tolerance.js'

/** In milliseconds. */
export interface Validity {
  /** The latest start that is stated; `iat` if there is no other. */
  from?: number
  /** The earliest end that is stated. */
  until?: number
}

const STARTS = ['validFrom', 'issuanceDate']
const ENDS = ['validUntil', 'expirationDate']

/** A date can stand in a JWT's claim and in the data model's `layers`. Readers differ in which they take, so all count. */
export function validityIn(
  claims: JsonObject,
  code: ErrorCode,
  tolerance?: Tolerance,
  layers: JsonObject[] = [claims],
  isVersion1 = false,
): Validity {
  const timeOf = (claim: string): number | undefined =>
    claims[claim] === undefined ? undefined : parseNumericDate(claims[claim], claim, code)
  function strictest(claim: string, members: string[], pick: (a: number, b: number) => number): number | undefined {
    let time = timeOf(claim)
    for (const layer of layers) {
      for (const name of members) {
        if (layer[name] === undefined || layer[name] === null) continue
        // Veramo made `nbf` of this in the issuer's own zone, which only `nbf` tells.
        if (isVersion1 && name === 'issuanceDate' && claims.nbf !== undefined && isLocalTime(layer[name])) continue
        const date = isVersion1 ? completedDate(layer[name]) : layer[name]
        if (date === undefined) continue
        const stated = parseDateTime(date, name, code, tolerance)
        time = pick(time ?? stated, stated)
      }
    }
    return time
  }
  const issuedAt = timeOf('iat')
  return { from: strictest('nbf', STARTS, Math.max) ?? issuedAt, until: strictest('exp', ENDS, Math.min) }
}
