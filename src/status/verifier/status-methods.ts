import type { VerifiableCredential } from '@veramo/core-types'
import type { DIDDocument } from 'did-resolver'
import type { JsonObject } from '../../base/json.js'
import { didOf, isDidUnreachable, resolveLive } from '../../proofs/live-document.js'
import { formatsOfEntry } from '../formats/registry.js'
import type { CredentialState } from '../formats/types.js'
import type { Check } from './check.js'
import { asStatusError, unverifiable } from './status-errors.js'
import type { StatusMethod } from './types.js'

/**
 * A copy, which the function may change. It has only an `id` if the issuer has no DID. That goes too for a DID that
 * cannot be reached if the function may decline, because a kept list can then still answer.
 */
async function issuerDocumentOf({ issuer, resolve }: Check, mayDecline: boolean): Promise<DIDDocument> {
  if (!issuer.startsWith('did:')) return { id: issuer }
  try {
    return JSON.parse(JSON.stringify(await resolveLive(resolve, didOf(issuer))))
  } catch (cause) {
    if (mayDecline && isDidUnreachable(cause)) return { id: didOf(issuer) }
    throw asStatusError('STATUS_RETRIEVAL_ERROR', "The function in methods needs the issuer's DID document", cause)
  }
}

/** Asks one of the user's functions in `methods` about one reference. `undefined` if the function declines. */
export async function askMethod(
  method: StatusMethod,
  reference: JsonObject,
  check: Check,
  verified?: JsonObject,
): Promise<CredentialState | undefined> {
  if (check.at !== undefined) throw unverifiable('A function in methods cannot tell a past status; leave out at.')
  const credential = { issuer: check.issuer, ...verified, credentialStatus: reference } as VerifiableCredential
  const issuer = await issuerDocumentOf(check, formatsOfEntry(reference).length > 0)
  try {
    const answer = await check.budget.inTime(async () => method(credential, issuer))
    if (answer === undefined) return undefined
    if (answer?.revoked === true || (answer as JsonObject | null)?.verified === false) return 'revoked'
    if (answer?.revoked === false) return 'valid'
  } catch (cause) {
    throw asStatusError('STATUS_RETRIEVAL_ERROR', 'The function in methods failed', cause)
  }
  throw noAnswer()
}

export const noAnswer = (): Error =>
  unverifiable('The function in methods did not answer with revoked: true or revoked: false.')
