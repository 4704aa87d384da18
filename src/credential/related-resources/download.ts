import type { Budget } from '../../base/budget.js'
import { DidStatusError, type ErrorCode, errorCodeOf, quote, wrapError } from '../../base/errors.js'
import type { GuardedFetch } from '../../net/guarded-fetch.js'
import type { RelatedResource } from './read.js'

const MAX_RESOURCE_BYTES = 16 * 1024 * 1024

/** `code` is the one for a credential that is at fault. */
export async function download(
  fetch: GuardedFetch,
  { id, mediaType }: RelatedResource,
  budget: Budget,
  code: ErrorCode,
): Promise<Uint8Array> {
  const name = `The related resource ${quote(id)}`
  const controller = new AbortController()
  const request = {
    maxBytes: MAX_RESOURCE_BYTES,
    headers: { accept: mediaType ?? '*/*' },
    signal: controller.signal,
    onBytes: (count: number) => budget.spend(count),
  }
  const response = await budget
    .inTime(() => fetch(id, request))
    .catch((cause) => {
      controller.abort()
      throw wrapError(errorCodeOf(cause) ?? 'network_error', `${name} cannot be fetched`, cause)
    })
  if (!response.ok) {
    throw new DidStatusError(
      'network_error',
      `${name} answered with HTTP ${response.status}; pass it in relatedResources.`,
    )
  }
  const expected = mediaType?.replace(/ *;.*/, '').toLowerCase()
  if (!expected || !response.mediaType || response.mediaType === expected) return response.body
  throw new DidStatusError(code, `${name} is served as ${quote(response.mediaType)}, not ${quote(expected)}.`)
}
