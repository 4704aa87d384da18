import type {
  ICreateVerifiableCredentialArgs,
  ICreateVerifiablePresentationArgs,
  IKey,
  IVerifyCredentialArgs,
  IVerifyPresentationArgs,
  IVerifyResult,
  VerifiableCredential,
  VerifiablePresentation,
} from '@veramo/core-types'
import type { ICredentialProvider } from '@veramo/credential-w3c'
import type { AnyAgent } from '../base/agent.js'
import type { JsonObject } from '../base/json.js'
import { type Settings, settingsFrom, type SharedOptions, type Validation } from '../base/options.js'
import { Tolerance } from '../base/tolerance.js'
import { agentResolver, type ResolveDid } from '../proofs/live-document.js'
import { readSecuredDocument, type SecuredDocument } from '../proofs/secured-document.js'
import { VALIDATION } from '../status/verifier/inner-calls.js'
import { nextSequenceNumber } from '../status/verifier/moments.js'
import type { VerifyArgs } from './types.js'
import { refusalFor } from './verdict.js'
import { checkWrapper } from './wrapper.js'

/** What one verification works with. */
export interface Verification {
  args: VerifyArgs
  agent: AnyAgent
  resolve: ResolveDid
  tolerance: Tolerance
  began: number
  /** For a credential inside a presentation: that presentation, verified, and the request which it answered. */
  enclosing?: { document: SecuredDocument; challenge?: string; domain?: string }
}

export function beginVerification(args: VerifyArgs, agent: AnyAgent, validation: Validation): Verification {
  const tolerance = new Tolerance(Reflect.get(args, VALIDATION) === 'compat' ? 'compat' : validation)
  const resolve = agentResolver(agent, args.resolutionOptions)
  return { args, agent, resolve, tolerance, began: nextSequenceNumber() }
}

export interface VerifiedCredential {
  issuer: string
  /** Built from signed data alone. */
  verifiableCredential: JsonObject
  payload?: JsonObject
}

export interface VerifiedPresentation {
  holder?: string
  /** Built from signed data alone. */
  verifiablePresentation: JsonObject
  payload?: JsonObject
  /** An SD-JWT presentation is its own credential, which has been checked with it. */
  credential?: VerifiedCredential
}

/**
 * The base of our credential providers. They check the signer's key, the dates and the request themselves, which the
 * hook does again for any other provider. They do not check status, nor the credentials inside a presentation.
 */
export abstract class StrictProvider implements ICredentialProvider {
  /** @internal */
  readonly validation: Validation
  protected readonly settings: Settings

  constructor(options?: SharedOptions) {
    this.settings = settingsFrom(options)
    this.validation = this.settings.validation
  }

  abstract getProofFormatsSupportedForKey(key: IKey): string[]
  abstract canIssueProofFormat(query: { proofFormat: string }): boolean
  abstract canVerifyDocumentType(query: { document: unknown }): boolean
  abstract createVerifiableCredential(
    args: ICreateVerifiableCredentialArgs,
    context: { agent: AnyAgent },
  ): Promise<VerifiableCredential>
  abstract createVerifiablePresentation(
    args: ICreateVerifiablePresentationArgs,
    context: { agent: AnyAgent },
  ): Promise<VerifiablePresentation>

  /** @internal Throws unless the credential holds. The hook calls it with a document that it has read already. */
  abstract checkCredential(document: SecuredDocument, verification: Verification): Promise<VerifiedCredential>
  /** @internal */
  abstract checkPresentation(document: SecuredDocument, verification: Verification): Promise<VerifiedPresentation>

  /** @internal The `proofFormat` of a status list for credentials of the given one. */
  listProofFormatFor(proofFormat: string): string {
    return proofFormat
  }

  verifyCredential(args: IVerifyCredentialArgs, { agent }: { agent: AnyAgent }): Promise<IVerifyResult> {
    return this.#verdict(args.credential, args, agent, async (document, verification) => {
      const result = await this.checkCredential(document, verification)
      checkWrapper(document, result.verifiableCredential, 'invalid_credential')
      return result
    }).catch((error) => refusalFor(error, 'invalid_credential'))
  }

  verifyPresentation(args: IVerifyPresentationArgs, { agent }: { agent: AnyAgent }): Promise<IVerifyResult> {
    return this.#verdict(args.presentation, args, agent, async (document, verification) => {
      const { credential, ...result } = await this.checkPresentation(document, verification)
      checkWrapper(document, result.verifiablePresentation, 'invalid_presentation')
      return result
    }).catch((error) => refusalFor(error, 'invalid_presentation'))
  }

  async #verdict(
    input: unknown,
    args: VerifyArgs,
    agent: AnyAgent,
    check: (document: SecuredDocument, verification: Verification) => Promise<object>,
  ): Promise<IVerifyResult> {
    const verification = beginVerification(args, agent, this.validation)
    const result = await check(readSecuredDocument(input, this.settings.limits.nesting), verification)
    return { verified: true, ...result, warnings: verification.tolerance.warnings }
  }
}
