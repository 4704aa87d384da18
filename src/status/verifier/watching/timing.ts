import type { Check } from '../check.js'
import { type CachedList, DEFAULT_TTL_MS, type ListCopy } from '../freshness.js'

/** A copy that is fresh for less than this cannot be kept fresh at a reasonable cost. */
const MIN_LIFETIME_MS = 1000
const EARLIEST = 0.8
const MIN_GAP_MS = 500
const FIRST_PAUSE_MS = 1000
const LONGEST_PAUSE_MS = { least: 30_000, most: 300_000 }

/** From 80 to 90 percent of a time. Chance keeps clients from asking together, and hides when a credential is used. */
export const shortlyBefore = (milliseconds: number): number => milliseconds * (EARLIEST + 0.1 * Math.random())

/** The agent's own lists are read from its database each time, and are not cached. */
export const isCached = (copy: ListCopy): copy is CachedList => 'freshMs' in copy

/** For how long after `since` a check takes the copy without asking again. */
export function lifetimeOf(copy: ListCopy, { maxAgeMs = Infinity, maxCacheMs }: Check): number {
  const { list, since } = copy
  const freshMs = isCached(copy) ? copy.freshMs : (list.content.ttlMs ?? DEFAULT_TTL_MS)
  return Math.max(0, Math.min(freshMs, maxAgeMs, maxCacheMs, (list.until ?? Infinity) - since))
}

/** When to renew a copy. `isNew` says that its server has only just sent it. */
export function renewalTime(since: number, lifetimeMs: number, isNew: boolean, intervalMs: number): number {
  const now = Date.now()
  if (lifetimeMs < MIN_LIFETIME_MS) return now + shortlyBefore(intervalMs)
  if (!isNew || now - since < EARLIEST * lifetimeMs)
    return Math.max(since + shortlyBefore(lifetimeMs), now + MIN_GAP_MS)
  const end = since + lifetimeMs
  // It was old when a CDN sent it, and that CDN will send the same until the end. `Age` is cut to whole seconds.
  return end > now ? end + MIN_GAP_MS + 1000 * Math.random() : now + shortlyBefore(lifetimeMs)
}

/** The pause doubles with each failure in a row, up to about the time between two renewals. */
export function retryTime(failures: number, lifetimeMs = Infinity): number {
  const longest = Math.min(Math.max(lifetimeMs, LONGEST_PAUSE_MS.least), LONGEST_PAUSE_MS.most)
  return Date.now() + shortlyBefore(Math.min(FIRST_PAUSE_MS * 2 ** (failures - 1), longest))
}
