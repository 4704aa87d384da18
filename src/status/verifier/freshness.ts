import { type Check, DEFAULT_TTL_MS, type HeldList } from './check.js'
import type { Retrieved } from './retrieval.js'
import { hasExpired, type VerifiedList } from './verified-list.js'

export interface CachedList extends HeldList {
  /** When it was requested, by `nextSequenceNumber`; 0 if that was before this process. */
  moment: number
  freshMs: number
}

export function cachedFrom(list: VerifiedList, { retrievedAt, moment = 0, freshSeconds }: Retrieved): CachedList {
  const freshMs = list.content.ttlMs ?? (freshSeconds === undefined ? DEFAULT_TTL_MS : freshSeconds * 1000)
  return { list, since: retrievedAt, moment, freshMs }
}

/** Whether a copy has not expired and is younger than `maxAgeMs`. */
export function isWithin({ list, since }: HeldList, maxAgeMs = Infinity): boolean {
  const now = Date.now()
  // A copy from the future means that the clock was set back.
  return now >= since && now - since < maxAgeMs && !hasExpired(list, now)
}

/** Whether a check can do with a copy and need not ask again. */
export function isFreshFor(held: CachedList, { began, maxAgeMs = Infinity }: Check): boolean {
  return isWithin(held, held.moment > began ? Infinity : Math.min(held.freshMs, maxAgeMs))
}
