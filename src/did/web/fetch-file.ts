import { DidStatusError, errorCodeOf, quote, wrapError } from '../../base/errors.js'
import type { Settings } from '../../base/options.js'
import { pauseNotice } from '../../net/backoff.js'
import {
  createGuardedFetch,
  type GuardedRequest,
  type GuardedResponse,
  isUnknownHost,
} from '../../net/guarded-fetch.js'
import { parseUrl } from '../../net/url.js'
import { isLoopbackHost } from '../../platform/address.js'
import { UNKNOWN_DOMAIN } from '../../proofs/live-document.js'

// Signing one list resolves its issuer three times, and one such call must not earn the host a pause.
const GRACE_FAILURES = 3

/** Gets a file of a web-based DID. Throws `not_found` if it does not exist, and another code if that is unknown. */
export type FetchDidFile = (url: string, request: GuardedRequest) => Promise<GuardedResponse>

export function createDidFileFetch(settings: Settings): FetchDidFile {
  const guardedFetch = createGuardedFetch(settings, GRACE_FAILURES)

  async function send(url: string, request: GuardedRequest): Promise<GuardedResponse> {
    try {
      return await guardedFetch(url, request)
    } catch (cause) {
      if (isUnknownHost(cause)) throw wrapError('not_found', UNKNOWN_DOMAIN, cause)
      // A DID cannot say that its development server has no certificate. Only loopback is ever downgraded.
      const mayBePlain = errorCodeOf(cause) === 'network_error' && settings.network.allowPrivate
      if (!mayBePlain || !url.startsWith('https:') || !isLoopbackHost(parseUrl(url).hostname)) throw cause
      return guardedFetch(url.replace('https:', 'http:'), request).catch((plain) => {
        throw errorCodeOf(plain) === 'network_error'
          ? wrapError('network_error', 'HTTPS and HTTP failed', plain)
          : plain
      })
    }
  }

  return async (url, request) => {
    const response = await send(url, request)
    if (response.ok) return response
    const missing = response.status === 404 || response.status === 410
    const detail = `Fetching ${quote(url)} failed with HTTP ${response.status}.${pauseNotice(response.pausedSeconds)}`
    throw new DidStatusError(missing ? 'not_found' : 'network_error', detail)
  }
}
