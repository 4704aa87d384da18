import { DidStatusError, type ErrorCode, quote } from '../base/errors.js'
import { isObject, type JsonObject } from '../base/json.js'
import { parseDateTime, parseNumericDate } from '../base/time.js'
import type { Tolerance } from '../base/tolerance.js'

// A JWT can say the same thing in a registered claim, in a property, and again inside `vc` or `vp`. Readers differ in
// which they take, so here all of them count.

/** The claims, and the VC 1.1 object inside them if there is one. */
export function layersOf(claims: JsonObject): JsonObject[] {
  return [claims, claims.vc, claims.vp].filter(isObject)
}

/** The issuer or holder that the claims name, if any. They may not name two. */
export function partyIn(claims: JsonObject, role: 'issuer' | 'holder', code: ErrorCode): string | undefined {
  let party: string | undefined
  for (const named of [claims.iss, ...layersOf(claims).map((layer) => layer[role])]) {
    const id = isObject(named) ? named.id : named
    if (id === undefined) continue
    if (typeof id !== 'string' || !id) throw new DidStatusError(code, `The ${role} is ${quote(id)}; it must be a URL.`)
    if (party !== undefined && party !== id) {
      throw new DidStatusError(code, `Both ${quote(party)} and ${quote(id)} are named as ${role}; they must be equal.`)
    }
    party = id
  }
  return party
}

export function requiredPartyIn(claims: JsonObject, role: 'issuer' | 'holder', code: ErrorCode): string {
  const party = partyIn(claims, role, code)
  if (party === undefined) throw new DidStatusError(code, `No ${role} is named in the signed data.`)
  return party
}

/** In milliseconds. */
export interface Validity {
  /** The latest start that is stated; `iat` if there is no other. */
  from?: number
  /** The earliest end that is stated. */
  until?: number
}

export function validityIn(claims: JsonObject, code: ErrorCode, tolerance?: Tolerance): Validity {
  const numeric = (name: string): number[] =>
    claims[name] === undefined ? [] : [parseNumericDate(claims[name], name, code)]
  const [starts, ends] = [numeric('nbf'), numeric('exp')]
  for (const layer of layersOf(claims)) {
    const add = (times: number[], name: string): void => {
      if (layer[name] !== undefined && layer[name] !== null)
        times.push(parseDateTime(layer[name], name, code, tolerance))
    }
    add(starts, 'validFrom')
    add(starts, 'issuanceDate')
    add(ends, 'validUntil')
    add(ends, 'expirationDate')
  }
  const [issued] = numeric('iat')
  return {
    from: starts.length > 0 ? Math.max(...starts) : issued,
    until: ends.length > 0 ? Math.min(...ends) : undefined,
  }
}
