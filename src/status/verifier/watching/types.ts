import type { IAgent } from '@veramo/core-types'
import type { JsonObject } from '../../../base/json.js'
import type { CredentialState } from '../../formats/types.js'
import type { StatusCheckResult } from '../types.js'

export type WatchingAgent = Pick<IAgent, 'execute' | 'availableMethods' | 'emit'>

/** The options of `StatusVerifier.startWatching`. */
export interface WatchingOptions {
  /** Gives the current credentials: compact strings, objects, or the rows of `dataStoreORMGetVerifiableCredentials`. */
  credentials: () => readonly (string | object)[] | Promise<readonly (string | object)[]>
  /** The longest time between two calls of `credentials`. Default 60. */
  intervalSeconds?: number
  /**
   * Called when something begins to fail, and not for each further try. `credential` is given if the failure concerns
   * only that one. The default writes the message to `console.error`.
   */
  onError?: (error: Error, credential?: string | JsonObject) => void
}

/** The `data` of the event `credentialStatusChanged`. */
export interface CredentialStatusChange {
  /** As `credentials` gave it. For a row of the data store, this is the row's `verifiableCredential`. */
  credential: string | JsonObject
  /** Absent if the credential was already revoked or suspended when it was first checked. */
  previousState?: CredentialState
  state: CredentialState
  /** The check that found the change, as `checkCredentialStatus` gives it. */
  status: StatusCheckResult
}
