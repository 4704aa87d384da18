import { callPromptly, optionalPlugin, requirePlugin } from '../base/agent.js'
import { DidStatusError, errorCodeOf } from '../base/errors.js'
import { type JsonObject, withoutUndefined } from '../base/json.js'
import { certificateChainOf } from '../proofs/issuer.js'
import type { SecuredDocument } from '../proofs/secured-document.js'
import { referenceList, referencesIn } from '../status/formats/references.js'
import { FORMATS } from '../status/formats/registry.js'
import { BEGAN } from '../status/verifier/inner-calls.js'
import { asStatusError } from '../status/verifier/status-errors.js'
import type { IStatusVerifier, StatusCheckResult } from '../status/verifier/types.js'
import type { Verification, VerifiedCredential } from './strict-provider.js'

type Answer = Partial<StatusCheckResult> & { verified?: boolean }

function ask(
  document: SecuredDocument,
  references: JsonObject[],
  verified: VerifiedCredential,
  { args, agent, began }: Verification,
): Promise<Answer> {
  const { issuer, verifiableCredential: credential } = verified
  const { statusOptions, resolutionOptions } = args
  if (optionalPlugin<IStatusVerifier>(agent, 'checkStatusReference')) {
    // Only Veramo's status methods look at the credential, and a remote agent would have to be sent it.
    const isListed = references.every((reference) => FORMATS.some((format) => format.isEntry(reference)))
    const request = {
      reference: references,
      issuer,
      certificateChain: certificateChainOf(document, issuer),
      statusOptions,
      resolutionOptions,
      credential: isListed ? undefined : credential,
    }
    return callPromptly(agent, 'checkStatusReference', Object.assign(withoutUndefined(request), { [BEGAN]: began }))
  }
  // Another status plugin knows one credentialStatus entry, and would pass over anything else in silence.
  const [only, another] = references
  const method = another || only !== credential.credentialStatus ? 'checkStatusReference' : 'checkCredentialStatus'
  return requirePlugin<IStatusVerifier>(agent, method, 'StatusVerifier').checkCredentialStatus({ credential })
}

/** The status of a credential whose signature holds, or `undefined` if it has none. Throws if it is not established. */
export async function statusOf(
  document: SecuredDocument,
  verified: VerifiedCredential,
  verification: Verification,
  limit: number,
): Promise<Answer | undefined> {
  const references = referenceList(referencesIn(document), limit)
  if (references.length === 0) return undefined
  let answer: Answer
  try {
    answer = await ask(document, references, verified, verification)
  } catch (cause) {
    throw errorCodeOf(cause) ? cause : asStatusError('STATUS_VERIFICATION_ERROR', 'The status check failed', cause)
  }
  if (answer?.revoked === true || (answer?.revoked === false && answer.verified !== false)) return answer
  throw new DidStatusError('STATUS_VERIFICATION_ERROR', 'The status plugin did not establish a status.')
}

export function revocationError({ state }: Answer): DidStatusError {
  const code = state === 'suspended' ? 'suspended' : 'revoked'
  return new DidStatusError(code, `The credential was ${code} by the issuer.`)
}
