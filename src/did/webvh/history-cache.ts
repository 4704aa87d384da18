import { platform } from '#platform'
import { DidStatusError } from '../../base/errors.js'
import { BoundedCache, boundedCache } from '../../net/bounded-cache.js'
import { fileUrlOf } from '../web/location.js'
import type { LogDid } from './identifier.js'
import type { History } from './log/verify-log.js'
import { versionWithId } from './log/witnessing.js'

export interface CachedHistory {
  history: History
  /** Until when it may be used without asking the host. */
  until: number
  /** `changeMark` when it was fetched. */
  localChange: number
  /** When the host last served a valid log that was not behind the one known. */
  servedAt: number
  /** Set while the log stands in for a stale copy. */
  staleWarning?: string
}

const CACHE_BYTES = 80 * 1024 * 1024
const VERSION_BYTES = 512
// A short log is quick to verify again, so the room is not spent on more than a few thousand of them.
const LEAST_BYTES = 32 * 1024
const REMEMBERED_DIDS = 50_000

const bytesOf = ({ history }: CachedHistory): number =>
  LEAST_BYTES + 2 * (history.text.length + (history.latest?.length ?? 0)) + VERSION_BYTES * history.versions.length

/**
 * One log at one address, under either method's name. The SCID alone would let a fork that is hosted elsewhere, signed
 * with a retired key, shut the true log out.
 */
const keyOf = ({ scid, location }: LogDid): string => `${scid} ${fileUrlOf(location, '')}`

const shortKeyOf = (did: LogDid): string => platform.toBase64url(platform.hash('sha256', keyOf(did)))

/** Verified logs and, for many more DIDs than those fit, the last version that was seen. */
export class HistoryCache {
  readonly #histories = boundedCache<CachedHistory>(CACHE_BYTES, bytesOf)
  readonly #lastSeen = new BoundedCache<string>(REMEMBERED_DIDS)

  get(did: LogDid): CachedHistory | undefined {
    return this.#histories.get(keyOf(did))
  }

  /** Stops reuse, but keeps what was verified. */
  expire(did: LogDid): void {
    const cached = this.#histories.peek(keyOf(did))
    if (cached) cached.until = 0
  }

  /** Refuses a log that lacks the version seen last. Its hash stands for every entry before it. */
  checkContinues(did: LogDid, { versions, failure }: History): void {
    const seen = this.#lastSeen.get(shortKeyOf(did))
    if (!seen || versionWithId(versions, seen)) return
    const isShorter = versions.length < Number.parseInt(seen, 10)
    if (isShorter && failure) throw failure
    const fault = isShorter ? `is shorter: it ends at entry ${versions.length}` : 'has been rewritten'
    const detail = `The DID log ${fault}, and lacks version ${seen}, which this resolver verified before. A log may only grow.`
    throw new DidStatusError('invalid_did', detail)
  }

  set(did: LogDid, cached: CachedHistory): void {
    this.#histories.set(keyOf(did), cached)
    this.#lastSeen.set(shortKeyOf(did), cached.history.versions.at(-1)!.versionId)
  }
}
