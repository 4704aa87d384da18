import { isObject, type JsonObject } from '../../base/json.js'
import type { SdJwtEnvelope } from '../../proofs/envelopes/sd-jwt.js'
import { ordinaryNamesIn } from '../../proofs/sd-jwt/ordinary-claims.js'

/**
 * The JSON around an SD-JWT VC in its present shape. As an earlier release stored it, it has the application's own
 * claims with the W3C's names, such as `validUntil`, at the top and not in `credentialSubject`.
 */
export function withClaimsInSubject(wrapper: JsonObject, document: SdJwtEnvelope, signed: JsonObject): JsonObject {
  const { claims } = document.disclosed()
  const names = ordinaryNamesIn(document.claims, claims).filter((name) => claims[name] !== undefined)
  if (names.length === 0 || !isObject(wrapper.credentialSubject) || !isObject(signed.credentialSubject)) return wrapper
  const [moved, subject] = [{ ...wrapper }, { ...wrapper.credentialSubject }]
  for (const name of names) {
    // The date of `exp` took the place of a claim named expirationDate.
    const wasReplaced = name === 'expirationDate' && signed[name] !== undefined
    if (name in subject || !(wasReplaced || moved[name] === claims[name])) continue
    if (signed[name] === undefined) delete moved[name]
    subject[name] = signed.credentialSubject[name]
  }
  return { ...moved, credentialSubject: subject }
}
