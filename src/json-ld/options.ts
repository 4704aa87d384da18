import type { JsonObject } from '../base/json.js'
import type { SharedOptions } from '../base/options.js'
import type { TrustOptions } from '../proofs/trusted-issuers.js'

/**
 * The options of `JsonLdCredentialProvider`.
 *
 * @example { contexts: { 'https://example.org/pilots/v1': { '@context': { role: 'https://example.org/pilots#role' } } } }
 */
export interface JsonLdCredentialProviderOptions extends SharedOptions, TrustOptions {
  /** Context documents by URL, beyond the bundled ones. A document may also hold any of them inline. */
  contexts?: Record<string, JsonObject>
  /** Fetches any other context, and so lets whoever hands over a document say what its claims mean. Default `false`. */
  fetchRemoteContexts?: boolean
  /** The most JSON values that a document may hold. Default 10,000. */
  maxValues?: number
}

/**
 * What a holder shows of an `ecdsa-sd-2023` or `bbs-2023` credential.
 *
 * @example { credential, selectivePointers: ['/credentialSubject/role'] }
 */
export interface DeriveCredentialArgs {
  /** The credential as it was issued. */
  credential: string | JsonObject
  /** JSON Pointers to the claims to show, besides the mandatory ones. */
  selectivePointers?: string[]
  fetchRemoteContexts?: boolean
}
