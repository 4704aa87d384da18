import type { DIDDocument, VerificationMethod } from 'did-resolver'
import { DidStatusError, quote } from '../../base/errors.js'
import { isObject, type JsonObject } from '../../base/json.js'
import { authorisedMethod } from '../did-signature.js'
import { type AnsweredRequest, RELATIONSHIP_OF } from '../envelopes/envelope.js'
import { didOf } from '../live-document.js'
import type { ForeignCheck } from './provider.js'

export function keyNamedBy({ verificationMethod }: JsonObject): unknown {
  return isObject(verificationMethod) ? verificationMethod.id : verificationMethod
}

/** The key that a proof names, which must be one that the signer authorises today. Providers seldom check that. */
export async function signerKeyIn(
  proof: JsonObject,
  { signer, role, context }: ForeignCheck,
): Promise<{ method: VerificationMethod; document: DIDDocument }> {
  const kid = keyNamedBy(proof)
  // With a query, such as ?versionId=, the provider could find a retired key under the same name.
  if (typeof kid !== 'string' || !signer.startsWith('did:') || !kid.startsWith(`${didOf(signer)}#`)) {
    const detail = `The proof does not bind the signer: its key ${quote(kid)} must be a key of the ${role}, ${quote(signer)}.`
    throw new DidStatusError('invalid_signature', detail)
  }
  const { resolve, tolerance } = context
  return authorisedMethod(kid, { signer, relationship: RELATIONSHIP_OF[role], resolve, tolerance })
}

/** The request that every proof states. A provider may be content with any one proof of a set. */
export function requestStatedBy(proofs: JsonObject[]): AnsweredRequest {
  const agreed = (member: string): unknown =>
    new Set(proofs.map((proof) => JSON.stringify(proof[member]))).size === 1 ? proofs[0]![member] : undefined
  return { challenge: agreed('challenge'), domain: agreed('domain') }
}
