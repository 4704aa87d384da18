import type {
  IAgentContext,
  IIdentifier,
  IPluginMethodMap,
  IVerifyResult,
  VerifiableCredential,
  VerifiablePresentation,
} from '@veramo/core-types'
import type { AnyAgent } from '../base/agent.js'
import type { JsonObject } from '../base/json.js'
import type { SharedOptions } from '../base/options.js'
import type { TrustArgs, TrustOptions } from '../proofs/trusted-issuers.js'
import type { StatusListType, StatusPurpose } from '../status/formats/types.js'
import type { StatusOptions } from '../status/verifier/types.js'

/**
 * Checks the application's own claims of a credential that has passed everything else. It accepts by returning
 * nothing or `true`, and refuses by throwing or by returning `false` or a reason.
 */
export type CredentialValidator = (
  credential: JsonObject,
  context: { issuer: string; agent: AnyAgent },
) => void | boolean | string | Promise<void | boolean | string>

export interface StatusAwareCredentialPluginOptions extends SharedOptions, TrustOptions {
  /** For every credential, or by its `type` or `vct`. */
  validators?: CredentialValidator[] | Record<string, CredentialValidator>
  /** The files that credentials name in `relatedResource`, by URL, to compare with their digests. */
  relatedResources?: Record<string, string | Uint8Array>
  /** Fetches any other related resource to compare it. Default `false`, which gives a warning for it. */
  fetchRelatedResources?: boolean
}

/** `type`, or the `listId` of one list. */
export interface CredentialStatusRequest {
  type?: StatusListType
  /** Default `['revocation']`. */
  purposes?: StatusPurpose[]
  /** Short for `purposes` with one. */
  purpose?: StatusPurpose
  listId?: string
  /** A business key by which to revoke the credential. */
  correlationId?: string
  /** Who signs the list, if not the credential's issuer. Verifiers need it in `trustedStatusIssuers`. */
  issuer?: string
  owner?: string
}

interface SigningArgs {
  proofFormat: string
  keyRef?: string
  /** Stores the result through `dataStore…`. */
  save?: boolean
  /** Further options go to the provider. */
  [option: string]: unknown
}

export interface CreateCredentialWithStatusArgs extends SigningArgs {
  credential: JsonObject
  /** Makes the credential revocable. */
  status?: CredentialStatusRequest
}

export interface CreatePresentationArgs extends SigningArgs {
  presentation: JsonObject
  challenge?: string
  domain?: string
}

/** Veramo's policies, and two more. `false` skips a check; none skips a signature. */
export interface VerifyPolicies {
  /** The time to judge the credential's dates by, in seconds. For a past status see `statusOptions.at`. */
  now?: number
  issuanceDate?: boolean
  expirationDate?: boolean
  audience?: boolean
  credentialStatus?: boolean
  trustedIssuers?: boolean
  validators?: boolean
  [policy: string]: unknown
}

export interface VerifyArgs extends TrustArgs {
  policies?: VerifyPolicies
  statusOptions?: StatusOptions
  resolutionOptions?: JsonObject
  /** Further options go to the provider. */
  [option: string]: unknown
}

export interface VerifyCredentialWithStatusArgs extends VerifyArgs {
  credential: string | JsonObject
}

export interface VerifyPresentationWithStatusArgs extends VerifyArgs {
  presentation: string | JsonObject
  challenge?: string
  domain?: string
}

export interface ValidateCredentialArgs {
  /** A VC 2.0 credential, signed or not. */
  credential: JsonObject
}

export interface CredentialFault {
  /** A JSON Pointer. */
  path: string
  message: string
}

export interface CredentialReport {
  valid: boolean
  errors: CredentialFault[]
  warnings: string[]
}

/**
 * A credential in any data model.
 *
 * @asType object
 */
export type IssuedCredential = VerifiableCredential

/**
 * A presentation in any data model.
 *
 * @asType object
 */
export type IssuedPresentation = VerifiablePresentation

export type PluginContext = IAgentContext<Record<never, never>>

/** The methods of `StatusAwareCredentialPlugin`: those of Veramo's `CredentialPlugin`, and one more. */
export interface IStatusAwareCredentialPlugin extends IPluginMethodMap {
  /** Signs a credential. With `status` it first gets entries in a status list. */
  createVerifiableCredential(args: CreateCredentialWithStatusArgs, context: PluginContext): Promise<IssuedCredential>

  /** Signs a presentation. */
  createVerifiablePresentation(args: CreatePresentationArgs, context: PluginContext): Promise<IssuedPresentation>

  /** Checks a credential's signature, dates, issuer, status and claims. */
  verifyCredential(args: VerifyCredentialWithStatusArgs, context: PluginContext): Promise<IVerifyResult>

  /** Checks a presentation and every credential in it. */
  verifyPresentation(args: VerifyPresentationWithStatusArgs, context: PluginContext): Promise<IVerifyResult>

  /** Gives the proof formats that an identifier's keys can sign. */
  listUsableProofFormats(identifier: IIdentifier, context: PluginContext): Promise<string[]>

  /** Lists every fault in the envelope of a VC 2.0 credential. It checks no signature and no status. */
  validateCredential(args: ValidateCredentialArgs, context: PluginContext): Promise<CredentialReport>
}
