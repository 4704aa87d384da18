import type { IVerifyResult } from '@veramo/core-types'
import type { AnyAgent } from '../../base/agent.js'
import type { ErrorCode } from '../../base/errors.js'
import { type JsonObject, withoutUndefined } from '../../base/json.js'
import { onDemand } from '../../base/on-demand.js'
import type { VerificationContext } from '../context.js'
import type { EmbeddedEnvelope } from '../envelopes/embedded.js'
import type { Role } from '../envelopes/envelope.js'
import type { RemoteContexts } from '../json-ld/remote-contexts.js'
import type { Proof } from '../verified-document.js'

export const loadForeignProofs = onDemand("other providers' proofs", () => import('./prove.js'))

/** Someone else's credential provider. Its `verified: true` says only that some key signed something. */
export interface ForeignProvider {
  /**
   * `agent` takes the place of the one through which the provider resolves DIDs, where that is possible. `publicKeyFormat` is
   * a resolution option, for a caller that has set none.
   */
  verify(
    secured: string | JsonObject,
    options?: { agent?: AnyAgent; fetchRemoteContexts?: false; publicKeyFormat?: string },
  ): Promise<IVerifyResult>
  /** Set if the caller allows JSON-LD contexts to be fetched. */
  remoteContexts?: RemoteContexts
}

/** One document, for one provider to verify. */
export interface ForeignCheck {
  provider: ForeignProvider
  role: Role
  /** The issuer or holder that the document names. */
  signer: string
  context: VerificationContext
}

/** Establishes, for one kind of embedded proof, whose key made it and which members it covers. */
export interface ProofAdapter {
  prove(envelope: EmbeddedEnvelope, check: ForeignCheck): Promise<Proof>
}

/** A provider's own refusal, to be handed on as it is. */
export class ProviderRefusal extends Error {
  constructor(readonly result: IVerifyResult) {
    super(result.error?.message)
  }
}

/** Gives what else the provider reports, or throws its refusal. */
export function accepted(result: IVerifyResult, fallback: ErrorCode): JsonObject {
  if (result?.verified === true) return withoutUndefined(result)
  const { message = 'The proof does not verify.', errorCode = fallback } = result?.error ?? {}
  throw new ProviderRefusal({ verified: false, error: { message: String(message), errorCode: String(errorCode) } })
}
