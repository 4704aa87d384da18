import { DidStatusError, quote } from '../../base/errors.js'
import { parseDateTime } from '../../base/time.js'
import type { Tolerance } from '../../base/tolerance.js'
import type { Certified } from '../../proofs/x509/identity.js'
import type { ProofContext } from './document-proof.js'
import type { Retrieved } from './retrieval.js'
import type { StatusOptions } from './types.js'
import type { VerifiedList } from './verified-list.js'

/** The circumstances of checking one credential. */
export interface Check extends ProofContext, CheckOptions {
  issuer: string
  /** When it began, by `nextSequenceNumber`. */
  began: number
  /** The certificate that signed the credential, if it decides who may sign the lists. */
  credentialSigner?: Certified
  tolerance: Tolerance
  /** Shared by a batch, so that it asks once for each list even if the list may not be cached or is missing. */
  requests?: Map<string, Promise<Retrieved>>
}

export interface CheckOptions {
  maxAgeMs?: number
  /** The call's own `maxAgeSeconds`, which alone can admit a stapled list that is older than its ttl. */
  stapledAgeMs?: number
  at?: number
  stapled: (string | object)[]
}

/** A verified list, and the moment from which its age counts. */
export interface HeldList {
  list: VerifiedList
  since: number
}

/** For a list that states no `ttl` and came with no `Cache-Control`. */
export const DEFAULT_TTL_MS = 300_000

export function readStatusOptions(options: StatusOptions | undefined, defaultMaxAge?: number): CheckOptions {
  const { maxAgeSeconds = defaultMaxAge, at, stapled = [] } = options ?? {}
  if (maxAgeSeconds !== undefined && !(typeof maxAgeSeconds === 'number' && maxAgeSeconds >= 0)) {
    throw new DidStatusError('invalid_argument', `maxAgeSeconds is ${quote(maxAgeSeconds)}; use a number from 0.`)
  }
  if (!Array.isArray(stapled)) throw new DidStatusError('invalid_argument', 'statusOptions.stapled must be a list.')
  return {
    maxAgeMs: maxAgeSeconds === undefined ? undefined : maxAgeSeconds * 1000,
    stapledAgeMs: options?.maxAgeSeconds === undefined ? undefined : options.maxAgeSeconds * 1000,
    at: at === undefined ? undefined : parseDateTime(at, 'statusOptions.at', 'invalid_argument'),
    stapled,
  }
}
