import type { Check } from './check.js'
import type { Retrieved, Validator } from './retrieval.js'
import type { Rival } from './rivals.js'
import { hasExpired, type VerifiedList } from './verified-list.js'

/** For a list that states no `ttl` and came with no `Cache-Control`. */
export const DEFAULT_TTL_MS = 300_000

/** A verified list to decide by. */
export interface ListCopy {
  list: VerifiedList
  /** The time from which its age counts. */
  since: number
  /** Other authentic versions, whose revocations count too. */
  rivals?: Rival[]
}

export interface CachedList extends ListCopy {
  /** When it was requested, by `nextSequenceNumber`; 0 if that was before this process. */
  sequenceNumber: number
  freshMs: number
  validator?: Validator
}

export function cachedFrom(list: VerifiedList, retrieved: Retrieved, { maxCacheMs }: Check): CachedList {
  const { retrievedAt, sequenceNumber = 0, freshSeconds, validator } = retrieved
  const statedMs = list.content.ttlMs ?? (freshSeconds === undefined ? DEFAULT_TTL_MS : freshSeconds * 1000)
  return { list, since: retrievedAt, sequenceNumber, freshMs: Math.min(statedMs, maxCacheMs), validator }
}

/** Whether a copy has not expired and is younger than `maxAgeMs`. */
export function isWithin({ list, since }: ListCopy, maxAgeMs = Infinity): boolean {
  const now = Date.now()
  // A copy from the future means that the clock was set back.
  return now >= since && now - since < maxAgeMs && !hasExpired(list, now)
}

/** Whether a check can do with a copy and need not ask again. */
export function isFreshFor(cached: CachedList, { began, maxAgeMs = Infinity }: Check): boolean {
  return isWithin(cached, cached.sequenceNumber > began ? Infinity : Math.min(cached.freshMs, maxAgeMs))
}
