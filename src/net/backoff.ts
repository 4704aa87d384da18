import { detailOf, DidStatusError, errorCodeOf } from '../base/errors.js'
import { boundedCache } from './bounded-cache.js'
import { retryAfterSeconds } from './cache-control.js'
import type { GuardedFetch, GuardedResponse } from './guarded-fetch.js'
import { parseUrl } from './url.js'

const CACHE_BYTES = 4 * 1024 * 1024
const FIRST_PAUSE_MS = 1000
const LONGEST_PAUSE_MS = 60_000
const LONGEST_RETRY_AFTER_MS = 3_600_000
const TOO_MANY_REQUESTS = 429

interface Failure {
  /** An HTTP status, or the error if there was no answer. */
  outcome: number | Error
  /** The pause that the server asked for. */
  retryAfterMs?: number
  /** For how long the request hung, if it ran out of time. */
  hungMs?: number
}

interface Pause extends Failure {
  /** The number of failures in a row. */
  count: number
  from: number
  until: number
}

/** A quick failure is often a restart, so the first `graceFailures` earn no pause. A host that hangs costs too much to try twice. */
function pauseMs({ retryAfterMs, hungMs }: Failure, count: number, graceFailures: number): number {
  if (retryAfterMs !== undefined) return Math.min(retryAfterMs, LONGEST_RETRY_AFTER_MS)
  if (hungMs !== undefined) return Math.min(Math.max(hungMs, FIRST_PAUSE_MS) * 2 ** (count - 1), LONGEST_PAUSE_MS)
  return count <= graceFailures ? 0 : Math.min(FIRST_PAUSE_MS * 2 ** (count - graceFailures - 1), LONGEST_PAUSE_MS)
}

/** A pause that begins in the future means that the clock was set back. */
const isRunning = (pause: Pause | undefined, now: number): pause is Pause =>
  !!pause && pause.from <= now && now < pause.until

/** A sentence for the message about a request that was not sent. */
export function pauseNotice(seconds: number | undefined): string {
  return seconds === undefined ? '' : ` The host is not asked again for ${seconds} s.`
}

/** Repeats the last failure, so that callers tell an outage from a refusal as they did the first time. */
function repeated({ outcome, until }: Pause, now: number): GuardedResponse {
  const pausedSeconds = Math.ceil((until - now) / 1000)
  if (outcome instanceof Error) {
    throw new DidStatusError('network_error', detailOf(outcome) + pauseNotice(pausedSeconds), { cause: outcome.cause })
  }
  return { status: outcome, ok: false, headers: new Headers(), mediaType: '', body: new Uint8Array(0), pausedSeconds }
}

/** Leaves a failing host alone for a while, and fails at once in the meantime. Only `GET` is held back. */
export function withBackoff(send: GuardedFetch, requestMs: number, graceFailures: number): GuardedFetch {
  // By origin and by URL.
  const pauses = boundedCache<Pause>(CACHE_BYTES, () => 2048)
  // Anyone can name a URL that fails on an honest host. That must not shut out the URLs that work there.
  const working = boundedCache<object>(CACHE_BYTES, () => 0)

  function pauseFor({ origin, href }: URL, now: number): Pause | undefined {
    const [own, hosts] = [pauses.get(href), pauses.get(origin)]
    if (isRunning(own, now)) return own
    return isRunning(hosts, now) && (hosts.outcome === TOO_MANY_REQUESTS || !working.has(href)) ? hosts : undefined
  }

  return async (address, request) => {
    if ((request.method ?? 'GET') !== 'GET') return send(address, request)
    const url = parseUrl(address)
    const pause = pauseFor(url, Date.now())
    if (pause) return repeated(pause, Date.now())

    const earlier = [url.origin, url.href].map((key) => ({ key, before: pauses.get(key) }))
    function note(failure: Failure): void {
      const from = Date.now()
      for (const { key, before } of earlier) {
        // Counted from when the request began, so that requests which fail side by side are one failure.
        const count = (before?.count ?? 0) + 1
        const [until, other] = [from + pauseMs(failure, count, graceFailures), pauses.get(key)]
        if (!isRunning(other, from) || other.until < until) pauses.set(key, { ...failure, count, from, until })
      }
    }

    const began = performance.now()
    const response = await send(address, request).catch((error) => {
      if (errorCodeOf(error) === 'network_error' && !request.signal?.aborted) {
        note({ outcome: error, hungMs: performance.now() - began > 0.9 * requestMs ? requestMs : undefined })
      }
      throw error
    })
    if (response.status >= 500 || response.status === TOO_MANY_REQUESTS) {
      const seconds = retryAfterSeconds(response.headers)
      note({ outcome: response.status, retryAfterMs: seconds === undefined ? undefined : seconds * 1000 })
      return response
    }
    for (const { key, before } of earlier) if (pauses.get(key) === before) pauses.delete(key)
    if (response.ok) working.set(url.href, {})
    return response
  }
}
