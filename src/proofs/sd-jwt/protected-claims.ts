import { DidStatusError, type ErrorCode } from '../../base/errors.js'
import { isObject, type JsonObject } from '../../base/json.js'
import { ordinaryNamesIn } from './ordinary-claims.js'

/** Those of SD-JWT VC, and the W3C's names for the same things: a holder who could withhold one would escape it. */
export const PROTECTED_CLAIMS = [
  ...['iss', 'nbf', 'exp', 'cnf', 'vct', 'vct#integrity', 'aka_vcts', 'status'],
  ...['credentialStatus', 'validFrom', 'validUntil', 'expirationDate'],
]

/** A claim with a digest anywhere inside it changes when it is revealed, whether or not the digest is disclosed. */
function changedIn(signed: unknown, revealed: unknown, names: string[]): string | undefined {
  const textOf = (claims: unknown, name: string): unknown => JSON.stringify(isObject(claims) ? claims[name] : undefined)
  return names.find((name) => textOf(signed, name) !== textOf(revealed, name))
}

function protectedNamesIn(signed: JsonObject, revealed: JsonObject): string[] {
  // In a W3C credential `type` does the job of `vct`.
  if (signed.vct === undefined) return [...PROTECTED_CLAIMS, 'type']
  const ordinary = ordinaryNamesIn(signed, revealed)
  return PROTECTED_CLAIMS.filter((name) => !ordinary.includes(name))
}

/** Refuses claims whose authenticity or validity depends on a disclosure. */
export function checkProtectedClaims(signed: JsonObject, revealed: JsonObject, code: ErrorCode): void {
  const name =
    changedIn(signed, revealed, protectedNamesIn(signed, revealed)) ??
    changedIn(signed.vc, revealed.vc, PROTECTED_CLAIMS) ??
    // Single audiences may be hidden, but not that there are some.
    (signed.aud === undefined && revealed.aud !== undefined ? 'aud' : undefined)
  if (name === undefined) return
  throw new DidStatusError(code, `${name} may not be selectively disclosable, in whole or part; sign it in plain.`)
}
