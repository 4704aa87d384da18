import { asArray, isObject, type JsonObject } from '../../base/json.js'
import { isoTime, parseNumericDate } from '../../base/time.js'

// From the claims of a VC 1.1 JWT to the object that Veramo makes of them. The two must agree member for member,
// because each refuses an object that differs from what it would make itself.

/** The members that Veramo keeps inside `vc`. It leaves any other among the claims. */
export const INNER_MEMBERS = ['evidence', 'termsOfUse', 'refreshService', 'credentialSchema', 'credentialStatus']

const union = (...lists: unknown[]): unknown[] => [...new Set(asArray(lists[0]).concat(...lists.slice(1).map(asArray)))]
const dateOf = (claims: JsonObject, name: string): string =>
  isoTime(parseNumericDate(claims[name], name, 'invalid_jwt'))

/** What credentials and presentations have in common. `lift` takes further members out of `vc` or `vp`. */
function flatten(
  claims: JsonObject,
  claim: 'vc' | 'vp',
  lift: (result: JsonObject, inner: JsonObject) => JsonObject,
): JsonObject {
  const { [claim]: nested, context, ...result } = claims
  const { type, '@context': contexts, ...inner } = nested as JsonObject
  const move = (from: string, to: string, value: unknown): void => {
    delete result[from]
    result[to] = value
  }
  result['@context'] = union(context, claims['@context'], contexts)
  result.type = union(claims.type, type)
  if (claims.jti && !claims.id) move('jti', 'id', claims.jti)
  const start = claims.nbf ? 'nbf' : 'iat'
  if (claims[start] && !claims.issuanceDate) move(start, 'issuanceDate', dateOf(claims, start))
  if (claims.exp && !claims.expirationDate) move('exp', 'expirationDate', dateOf(claims, 'exp'))
  const rest = lift(result, inner)
  if (Object.keys(rest).length > 0) result[claim] = rest
  return result
}

export function credentialFromClaims(claims: JsonObject): JsonObject {
  return flatten(claims, 'vc', (result, { credentialSubject, ...inner }) => {
    const outer = isObject(claims.credentialSubject) ? claims.credentialSubject : {}
    const subject = Array.isArray(credentialSubject) ? undefined : { ...outer, ...(credentialSubject as object) }
    result.credentialSubject = subject ?? credentialSubject
    if (subject && claims.sub && !outer.id) {
      result.credentialSubject = { ...subject, id: claims.sub }
      delete result.sub
    }
    if (claims.iss !== undefined && typeof claims.issuer !== 'string') {
      const issuer = claims.issuer as JsonObject | undefined
      result.issuer = { id: claims.iss, ...issuer }
      if (!issuer?.id) delete result.iss
    }
    for (const member of INNER_MEMBERS.filter((name) => inner[name])) {
      result[member] ||= inner[member]
      delete inner[member]
    }
    return inner
  })
}

/** The credentials inside are left as they were signed. */
export function presentationFromClaims(claims: JsonObject): JsonObject {
  return flatten(claims, 'vp', (result, { verifiableCredential, ...inner }) => {
    result.verifiableCredential = [...asArray(claims.verifiableCredential), ...asArray(verifiableCredential)]
    if (claims.iss && !claims.holder) {
      result.holder = claims.iss
      delete result.iss
    }
    if (claims.aud) {
      result.verifier = union(claims.verifier, claims.aud)
      delete result.aud
    }
    return inner
  })
}
