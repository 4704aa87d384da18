import type { IVerifyResult } from '@veramo/core-types'
import { callMethod, optionalPlugin, requirePlugin } from '../base/agent.js'
import { detailOf, DidStatusError, errorCodeOf } from '../base/errors.js'
import { asArray, type JsonObject } from '../base/json.js'
import { reportShadowing } from '../base/shadowing.js'
import { type VerificationContext, withinCall } from './context.js'
import type { Role } from './envelopes/envelope.js'
import { knownKindOf } from './foreign/proof-types.js'
import { loadForeignProofs, ProviderRefusal } from './foreign/provider.js'
import { hasProof, type SecuredDocument } from './secured-document.js'
import type { Proof } from './verified-document.js'

const METHODS = {
  issuer: ['verifyCredential', 'credential'],
  holder: ['verifyPresentation', 'presentation'],
} as const

/** For a caller that judges the dates itself. An application's rules for its credentials do not fit a status list. */
export const PROOF_ONLY = {
  credentialStatus: false,
  issuanceDate: false,
  expirationDate: false,
  audience: false,
  trustedIssuers: false,
  validators: false,
}

function refusalIn({ error }: IVerifyResult): DidStatusError {
  const message = error?.message ?? 'The proof does not verify.'
  return new DidStatusError(errorCodeOf(message) ?? 'invalid_signature', detailOf(message))
}

/** Has the agent's credential plugin verify a document, so that every installed provider counts. */
export async function proveThroughAgent(
  envelope: SecuredDocument,
  role: Role,
  context: VerificationContext,
  policies: JsonObject = {},
): Promise<Proof> {
  if (!hasProof(envelope)) throw new DidStatusError('invalid_signature', 'The document is not signed.')
  const { agent, tolerance } = context
  const [method, argument] = METHODS[role]
  requirePlugin(agent, method, 'StatusAwareCredentialPlugin')
  const signer = envelope.requiredParty(role)
  const verify = (secured: unknown): Promise<IVerifyResult> =>
    callMethod(agent, method, withinCall({ [argument]: secured, policies, resolutionOptions: {} }, context))

  const result = await verify(envelope.secured)
  // Only our credential plugin has that method, and only our providers name the signer beside their warnings.
  const reachedOurPlugin = !!optionalPlugin(agent, 'validateCredential') && !(await reportShadowing(agent))
  const isOurs = reachedOurPlugin || (result[role] === signer && Array.isArray(result.warnings))
  if (result.verified === true && isOurs) {
    for (const warning of asArray<string>(result.warnings)) tolerance.warn(warning)
    return { signer }
  }
  // Veramo's own plugin hands on a provider's word unchecked, and may have failed for lack of a status context.
  const mayLackContext = envelope.kind === 'embedded' && knownKindOf(envelope) !== undefined
  if (isOurs || (result.verified !== true && !mayLackContext)) throw refusalIn(result)
  const { proveForeign } = await loadForeignProofs()
  return proveForeign(envelope, role, { verify }, context).catch((error) => {
    throw error instanceof ProviderRefusal ? refusalIn(error.result) : error
  })
}
