import { copyOfJson, type JsonObject, withoutUndefined } from '../base/json.js'
import type { VerifiedDocument } from '../proofs/verified-document.js'
import type { VerifyArgs } from './types.js'

// The members that Veramo's results have for a JWT, and that programs written for it read.

const ABSENT = { payload: undefined, jwt: undefined, signer: undefined, didResolutionResult: undefined }

/** They are added to `result`, because spreading costs several times as much. */
export function withJwtMembers<Result extends JsonObject>(
  result: Result,
  { jwt, didKey }: VerifiedDocument,
  { policies }: VerifyArgs,
): Result {
  if (jwt === undefined) return result
  const members: JsonObject = result
  members.jwt = jwt
  // Veramo repeats two policies under did-jwt's names.
  members.policies = policies
    ? withoutUndefined({
        ...policies,
        nbf: policies.issuanceDate === false ? false : undefined,
        iat: policies.issuanceDate === false ? false : undefined,
        exp: policies.expirationDate === false ? false : undefined,
        aud: policies.aud ?? policies.audience,
      })
    : {}
  if (didKey) {
    members.signer = copyOfJson(didKey.method)
    members.didResolutionResult = copyOfJson(didKey.resolution)
  }
  return result
}

/**
 * Where we give the presentation, Veramo gives a second result with the presentation inside. So ours gets that result's
 * members too. They are not enumerable, which keeps it equal to what was signed. They take the place of the holder's own
 * claims of those names, or a holder could tell such a program whatever it liked about who signed.
 */
export function presentationResult(document: VerifiedDocument, args: VerifyArgs): JsonObject {
  const { body, details, signer: holder, jwt } = document
  const members = jwt === undefined ? {} : withJwtMembers({ payload: details?.payload, issuer: holder }, document, args)
  const inner = { ...ABSENT, ...members, verified: true, issuer: holder, verifiablePresentation: body }
  const verifiablePresentation = { ...body }
  for (const [name, value] of Object.entries(inner)) {
    if (body[name] === value) continue
    Object.defineProperty(verifiablePresentation, name, {
      value,
      enumerable: false,
      writable: true,
      configurable: true,
    })
  }
  return { ...details, ...members, holder, verifiablePresentation }
}
