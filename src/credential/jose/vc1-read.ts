import { asArray, isObject, type JsonObject } from '../../base/json.js'
import { isoTime, parseNumericDate } from '../../base/time.js'

// From the claims of a VC 1.1 JWT to the object that Veramo makes of them. The two must agree member for member,
// because each refuses an object that differs from what it would make itself.

/** The members that Veramo keeps inside `vc`. It leaves any other among the claims. */
export const INNER_MEMBERS = ['evidence', 'termsOfUse', 'refreshService', 'credentialSchema', 'credentialStatus']

function union(...lists: unknown[]): unknown[] {
  const all = new Set<unknown>()
  for (const list of lists) for (const item of asArray(list)) all.add(item)
  return [...all]
}

const dateOf = (claims: JsonObject, name: string): string =>
  isoTime(parseNumericDate(claims[name], name, 'invalid_jwt'))

/** Adds to `target` the members that it does not have yet and that were not `used` for others. */
function withRest(target: JsonObject, source: JsonObject, used: string[]): JsonObject {
  for (const name of Object.keys(source)) {
    if (!used.includes(name) && !Object.hasOwn(target, name) && name !== '__proto__') target[name] = source[name]
  }
  return target
}

/** A document being put together. It is built up and never cut down, because `delete` makes an object slow. */
class Flattening {
  readonly result: JsonObject
  readonly inner: JsonObject
  readonly usedInner = ['@context', 'type']
  readonly #used: string[]

  /** Starts with what credentials and presentations have in common. */
  constructor(
    private readonly claims: JsonObject,
    private readonly claim: 'vc' | 'vp',
  ) {
    const inner = (this.inner = claims[claim] as JsonObject)
    this.#used = [claim, 'context']
    this.result = {
      '@context': union(claims.context, claims['@context'], inner['@context']),
      type: union(claims.type, inner.type),
    }
    const start = claims.nbf ? 'nbf' : 'iat'
    if (claims.jti && !claims.id) this.move('jti', 'id', claims.jti)
    if (claims[start] && !claims.issuanceDate) this.move(start, 'issuanceDate', dateOf(claims, start))
    if (claims.exp && !claims.expirationDate) this.move('exp', 'expirationDate', dateOf(claims, 'exp'))
  }

  /** Has a member take the place of a claim. */
  move(claim: string, member: string, value: unknown): void {
    this.#used.push(claim)
    this.result[member] = value
  }

  finish(): JsonObject {
    const rest = withRest({}, this.inner, this.usedInner)
    if (Object.keys(rest).length > 0) this.result[this.claim] = rest
    return withRest(this.result, this.claims, this.#used)
  }
}

export function credentialFromClaims(claims: JsonObject): JsonObject {
  const flat = new Flattening(claims, 'vc')
  const { result, inner, usedInner } = flat
  usedInner.push('credentialSubject')
  if (isObject(inner.credentialSubject)) {
    const outer = isObject(claims.credentialSubject) ? claims.credentialSubject : {}
    const takesSub = claims.sub && !outer.id
    const subject = withRest(withRest(takesSub ? { id: claims.sub } : {}, inner.credentialSubject, []), outer, [])
    flat.move(takesSub ? 'sub' : 'credentialSubject', 'credentialSubject', subject)
  } else {
    result.credentialSubject = inner.credentialSubject
  }
  if (claims.iss !== undefined && typeof claims.issuer !== 'string') {
    const issuer = claims.issuer as JsonObject | undefined
    flat.move(issuer?.id ? 'issuer' : 'iss', 'issuer', { id: claims.iss, ...issuer })
  }
  for (const member of INNER_MEMBERS) {
    if (!inner[member]) continue
    result[member] = claims[member] || inner[member]
    usedInner.push(member)
  }
  return flat.finish()
}

/** The credentials inside are left as they were signed. */
export function presentationFromClaims(claims: JsonObject): JsonObject {
  const flat = new Flattening(claims, 'vp')
  flat.usedInner.push('verifiableCredential')
  flat.result.verifiableCredential = [
    ...asArray(claims.verifiableCredential),
    ...asArray(flat.inner.verifiableCredential),
  ]
  if (claims.iss && !claims.holder) flat.move('iss', 'holder', claims.iss)
  if (claims.aud) flat.move('aud', 'verifier', union(claims.verifier, claims.aud))
  return flat.finish()
}
