import type { IVerifyResult } from '@veramo/core-types'
import { copyOfJson, type JsonObject, withoutUndefined } from '../base/json.js'
import type { VerifiedDocument } from '../proofs/verified-document.js'
import type { VerifyArgs, VerifyPolicies } from './types.js'

// The members that Veramo's results have for a JWT, and that programs written for it read.

const hidden = (value: unknown): PropertyDescriptor => ({
  value,
  enumerable: false,
  writable: true,
  configurable: true,
})

const RESOLUTION = Symbol('shared resolution')

/** Copying it, and having Veramo serialise it for its debug log, would add a twentieth to every verification. */
const RESOLUTION_ON_DEMAND = {
  configurable: true,
  get(this: Record<symbol, unknown>): unknown {
    return copyOfJson(this[RESOLUTION])
  },
  set(this: object, value: unknown): void {
    Object.defineProperty(this, 'didResolutionResult', hidden(value))
  },
}

/** Veramo repeats some policies under did-jwt's names. */
function policiesApplied(policies: VerifyPolicies | undefined): JsonObject {
  if (!policies) return {}
  const [nbf, exp] = [policies.issuanceDate, policies.expirationDate].map((on) => (on === false ? on : undefined))
  return withoutUndefined({ ...policies, nbf, iat: nbf, exp, aud: policies.aud ?? policies.audience })
}

/** Adds the members that the provider has not given itself. */
export function addJwtMembers(result: IVerifyResult, { jwt, didKey }: VerifiedDocument, args: VerifyArgs): void {
  if (jwt === undefined) return
  result.jwt ??= jwt
  result.policies ??= policiesApplied(args.policies)
  if (!didKey || result.signer) return
  result.signer = copyOfJson(didKey.method)
  Object.defineProperty(result, RESOLUTION, { value: didKey.resolution })
  Object.defineProperty(result, 'didResolutionResult', RESOLUTION_ON_DEMAND)
}

/**
 * Where we give the presentation, Veramo gives a second result with the presentation inside. So ours gets that result's
 * members too. They are not enumerable, which keeps it equal to what was signed. They take the place of the holder's own
 * claims of those names, or a holder could tell such a program whatever it liked about who signed.
 */
export function presentationResult(document: VerifiedDocument, args: VerifyArgs): JsonObject {
  const { body, details, signer: holder, jwt, didKey } = document
  const members = {
    issuer: holder,
    jwt,
    payload: jwt && details?.payload,
    policies: jwt && policiesApplied(args.policies),
    signer: copyOfJson(didKey?.method),
    didResolutionResult: copyOfJson(didKey?.resolution),
  }
  const verifiablePresentation = { ...body }
  for (const [name, value] of Object.entries({ ...members, verified: true, verifiablePresentation: body })) {
    if (body[name] !== value) Object.defineProperty(verifiablePresentation, name, hidden(value))
  }
  return { ...details, ...(jwt && withoutUndefined(members)), holder, verifiablePresentation }
}
