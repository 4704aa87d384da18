import { quote } from '../../base/errors.js'
import { Tolerance } from '../../base/tolerance.js'
import { SingleFlight } from '../../net/single-flight.js'
import type { Check } from './check.js'
import { type CachedList, cachedFrom, isFreshFor, isWithin } from './freshness.js'
import type { ListCache } from './list-cache.js'
import { nextSequenceNumber } from './moments.js'
import type { OfflineStore } from './offline-store.js'
import { isOutage, type Retrieved } from './retrieval.js'
import { unverifiable } from './status-errors.js'
import { checkCurrent, type VerifiedList } from './verified-list.js'

/** One list, as one credential's check needs it. */
export interface ListRequest {
  key: string
  uri: string
  retrieve(url: string): Promise<Retrieved>
  /** `wasVerified` lets a stored list stand while its signer's keys cannot be reached. */
  verify(body: Uint8Array, wasVerified?: boolean): Promise<VerifiedList>
}

/** Gets the present version of a list that is not fresh in memory: from the persistent cache, or from its server. */
export class ListRenewal {
  readonly #flights = new SingleFlight<{ held: CachedList; began: number; warnings: string[] }>()

  constructor(
    private readonly cache: ListCache,
    private readonly store: OfflineStore | undefined,
    private readonly worksOffline: boolean,
  ) {}

  /** Concurrent checks share one renewal. */
  async renew(wanted: ListRequest, check: Check): Promise<CachedList> {
    for (;;) {
      const { held, began, warnings } = await this.#flights.run(`${check.maxAgeMs} ${wanted.key}`, async () => {
        const [began, tolerance] = [nextSequenceNumber(), new Tolerance(check.tolerance.validation)]
        return {
          began,
          held: await this.#renewNow(wanted, { ...check, began, tolerance }),
          warnings: tolerance.warnings,
        }
      })
      // A renewal that was under way already may have been answered before a revocation that the caller knows of.
      if (began < check.began && !isWithin(held, check.maxAgeMs)) continue
      for (const warning of warnings) check.tolerance.warn(warning)
      return held
    }
  }

  /** The copy in memory or in the persistent cache, whichever was retrieved last. */
  async kept({ key, verify }: ListRequest, { tolerance }: Check): Promise<CachedList | undefined> {
    const stored = await this.store?.loadList(key, tolerance)
    if (stored && stored.retrievedAt > (this.cache.get(key)?.since ?? -Infinity)) {
      // A damaged record, or one whose key has been withdrawn, is as good as none.
      const list = await verify(stored.body, this.worksOffline).catch(() => undefined)
      if (list && !this.cache.isOutdated(key, list)) return this.cache.keep(key, cachedFrom(list, stored))
    }
    return this.cache.get(key)
  }

  async #renewNow(wanted: ListRequest, check: Check): Promise<CachedList> {
    const { key, uri } = wanted
    const kept = await this.kept(wanted, check)
    if (kept && isFreshFor(kept, check)) return kept

    let retrieved: Retrieved
    try {
      retrieved = await wanted.retrieve(uri)
    } catch (error) {
      const standsIn = this.worksOffline && isOutage(error) && kept?.list.until !== undefined
      if (!standsIn || !isWithin(kept, check.maxAgeMs)) throw error
      check.tolerance.warn(`${quote(uri)} cannot be reached, so a kept copy that has not expired was used.`)
      return kept
    }
    const list = await wanted.verify(retrieved.body)
    checkCurrent(list, uri, Date.now())

    if (this.cache.isOutdated(key, list)) {
      const rollback = `${quote(uri)} answered with an older list than it did before`
      const newer = this.cache.get(key)
      if (!newer || this.cache.isOutdated(key, newer.list) || !isWithin(newer)) throw unverifiable(`${rollback}.`)
      check.tolerance.warn(`${rollback}, so the newer one was used.`)
      return newer
    }
    const held = this.cache.keep(key, cachedFrom(list, retrieved))
    await this.store?.saveList(key, retrieved, check.tolerance)
    return held
  }
}
