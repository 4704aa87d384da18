import { detailOf, DidStatusError, quote } from '../../../base/errors.js'
import { LoadFailure } from '../../../base/on-demand.js'
import { boundedCache } from '../../../net/bounded-cache.js'
import { compareItems, type SignedItem } from '../codec/signed-item.js'
import { noteChange } from '../../recent-changes.js'
import { authoritativeGateways, NO_SOURCES, type Sighting, type Source, type Sources } from './sources.js'
import { allOrGrace, within } from './waiting.js'

/** The newest item of a DID that is known. */
export interface Found extends Sighting {
  /** The lowest sequence number that has been seen with a good signature. */
  earliest: bigint
  warnings: string[]
}

interface Seen {
  item: SignedItem
  earliest: bigint
}

// Enough for 14,000 DIDs with packets of the largest size.
const SEEN_BYTES = 32 * 1024 * 1024
// The gateways of the first item, and those of a newer one that they hold.
const NS_ROUNDS = 2

/** Asks all sources at once for a DID's item, and never goes back behind one that it has seen. */
export class Lookup {
  readonly #seen = boundedCache<Seen>(SEEN_BYTES, ({ item }) => item.packet.buffer.byteLength)

  constructor(readonly sources: Sources) {}

  /** The newest item that has been seen, without asking anyone. */
  recall(did: string): Seen | undefined {
    return this.#seen.get(did)
  }

  /** Takes note of a verified item. */
  remember(did: string, item: SignedItem): void {
    const known = this.recall(did)
    const isNewer = !known || compareItems(item, known.item) > 0
    const earliest = known && known.earliest < item.seq ? known.earliest : item.seq
    this.#seen.set(did, { item: isNewer ? item : known.item, earliest })
    if (known && isNewer) noteChange(did)
  }

  /**
   * Throws `not_found` if a source says that there is no item and none has one, and `network_error` if none says.
   * With `unanimous`, all must say so.
   */
  async newest(did: string, unanimous = false): Promise<Found> {
    const faults: string[] = []
    const asked = new Set<string>()
    let best = undefined as Sighting | undefined
    let isMissing = false
    let unchecked = undefined as LoadFailure | undefined

    const ask = async (source: Source): Promise<boolean> => {
      asked.add(source.name)
      try {
        const sighting = await source.get(did)
        isMissing ||= !sighting
        if (!sighting) return false
        // A late answer still counts for the next resolution, or a quick gateway could hide an update for good.
        this.remember(did, sighting.item)
        const order = best ? compareItems(sighting.item, best.item) : 1
        // Of equal answers a gateway's is the best, because it may know the DID's history.
        if (order > 0 || (order === 0 && sighting.gateway && !sighting.fromRelay)) best = sighting
        return true
      } catch (cause) {
        if (cause instanceof LoadFailure) unchecked = cause
        faults.push(`${quote(source.name)}: ${detailOf(cause)}`)
        return false
      }
    }
    const unasked = (): Source[] =>
      this.sources.with(authoritativeGateways(did, this.recall(did)?.item)).filter(({ name }) => !asked.has(name))

    await allOrGrace(unasked().map(ask), this.sources.graceMs)
    for (let round = 0; best && round < NS_ROUNDS; round++) {
      const attempts = unasked().map(ask)
      if (attempts.length === 0) break
      await within(this.sources.graceMs, Promise.all(attempts))
    }

    // An item whose signature could not be checked may be the newest.
    if (unchecked) throw unchecked
    if (best) return this.#neverOlder(did, best, [...faults])
    if (asked.size === 0) throw new DidStatusError('invalid_setup', NO_SOURCES)
    if (unanimous && faults.length > 0) isMissing = false
    const summary = isMissing
      ? `${quote(did)} is not published, or has expired because it was not republished.`
      : `No gateway or transport gave a usable answer for ${quote(did)}.`
    throw new DidStatusError(isMissing ? 'not_found' : 'network_error', [summary, ...faults].join(' '))
  }

  #neverOlder(did: string, best: Sighting, warnings: string[]): Found {
    const { item, earliest } = this.recall(did) ?? { item: best.item, earliest: best.item.seq }
    if (compareItems(item, best.item) <= 0) return { ...best, earliest, warnings }
    warnings.push(`The network offers version ${best.item.seq}; version ${item.seq}, seen earlier, supersedes it.`)
    return { item, earliest, warnings }
  }
}
