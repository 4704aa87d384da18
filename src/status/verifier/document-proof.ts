import type { ICredentialVerifier, IVerifyResult, W3CVerifiableCredential } from '@veramo/core-types'
import { type AnyAgent, callPromptly, requirePlugin } from '../../base/agent.js'
import { detailOf, DidStatusError, errorCodeOf } from '../../base/errors.js'
import type { Tolerance } from '../../base/tolerance.js'
import { claimedIssuerOf } from '../../proofs/issuer.js'
import { hasKnownAlgorithm, signedPartOf } from '../../proofs/jws.js'
import type { ResolveDid } from '../../proofs/live-document.js'
import { isSdJwt } from '../../proofs/sd-jwt/read.js'
import { hasProof, type SecuredDocument } from '../../proofs/secured-document.js'
import type { Signers } from '../../proofs/signers.js'
import { VALIDATION } from './inner-calls.js'

/** What checking a signature takes. */
export interface ProofContext {
  agent: AnyAgent
  resolve: ResolveDid
  signers: Signers
}

// Times are the caller's to judge, and an application's rules for its credentials do not fit a status list.
const PROOF_ONLY = {
  credentialStatus: false,
  issuanceDate: false,
  expirationDate: false,
  audience: false,
  trustedIssuers: false,
  validators: false,
}

/** Has the agent's credential providers verify a proof, so that every installed one counts. */
export async function verifyThroughAgent(
  document: SecuredDocument,
  agent: AnyAgent,
  tolerance: Tolerance,
): Promise<void> {
  if (!hasProof(document)) throw new DidStatusError('invalid_signature', 'The document is not signed.')
  requirePlugin<ICredentialVerifier>(agent, 'verifyCredential', 'StatusAwareCredentialPlugin')
  const credential = (document.kind === 'compact' ? document.compact : document.claims) as W3CVerifiableCredential
  const {
    verified,
    error,
    warnings = [],
  } = await callPromptly<IVerifyResult>(agent, 'verifyCredential', {
    credential,
    policies: PROOF_ONLY,
    [VALIDATION]: tolerance.validation,
  })
  const message = error?.message ?? 'The proof does not verify.'
  if (verified !== true) throw new DidStatusError(errorCodeOf(message) ?? 'invalid_signature', detailOf(message))
  for (const warning of warnings) tolerance.warn(warning)
}

/** Checks that a credential was signed by the issuer that it names. Its times and its status are not looked at. */
export async function verifyIssuerSignature(
  document: SecuredDocument,
  { agent, resolve, signers }: ProofContext,
  tolerance: Tolerance,
): Promise<void> {
  if (document.kind === 'embedded' || !hasKnownAlgorithm(document.jwt)) {
    return verifyThroughAgent(document, agent, tolerance)
  }
  const signer = await claimedIssuerOf(document)
  const usesMetadata = isSdJwt(document)
  await signers.verify(signedPartOf(document.jwt), {
    signer,
    relationship: 'assertionMethod',
    resolve,
    tolerance,
    usesMetadata,
  })
}
