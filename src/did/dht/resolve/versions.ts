import type { DIDResolutionOptions, DIDResolutionResult } from 'did-resolver'
import { detailOf, DidStatusError, quote } from '../../../base/errors.js'
import type { Settings } from '../../../base/options.js'
import { parseDateTime } from '../../../base/time.js'
import type { FetchedResolution } from '../../resolution-cache.js'
import { queryOf } from '../../url/query.js'
import { timeOfSeq } from '../codec/signed-item.js'
import { GatewayHistory } from '../network/gateway-history.js'
import { type Found, Lookup } from '../network/lookup.js'
import type { DhtOptions } from '../network/options.js'
import { authoritativeGateways, type Sighting, Sources } from '../network/sources.js'
import { allOrGrace, within } from '../network/waiting.js'
import { resultOf } from './result.js'

/** An earlier version, by its sequence number or by a time in milliseconds. */
export type WantedVersion = { seq: bigint; time?: never } | { seq?: never; time: number }

/** Reads `versionId` or `versionTime` from the DID URL's query or from the resolution options. */
export function wantedVersion(query: string | undefined, options: DIDResolutionOptions): WantedVersion | undefined {
  const parameters = queryOf(query)
  const [id, time] = ['versionId', 'versionTime'].map((name): unknown => parameters.get(name) ?? options[name])
  if (id !== undefined && time !== undefined) {
    throw new DidStatusError('invalid_argument', 'Give versionId or versionTime, not both.')
  }
  if (time !== undefined) return { time: parseDateTime(time, 'versionTime', 'invalid_argument') }
  if (id === undefined) return undefined
  if (/^\d{1,20}$/.test(String(id))) return { seq: BigInt(String(id)) }
  throw new DidStatusError('invalid_argument', `versionId is ${quote(id)}; for did:dht it is a sequence number.`)
}

function fits(seq: bigint, wanted: WantedVersion): boolean {
  return wanted.seq === undefined ? (timeOfSeq(seq) ?? Infinity) <= wanted.time : seq === wanted.seq
}

/** Gets the current or an earlier version of a DID from the network. */
export class Versions {
  readonly sources: Sources
  readonly #lookup: Lookup
  readonly #history: GatewayHistory

  constructor(settings: Settings, options?: DhtOptions) {
    this.sources = new Sources(settings, options)
    this.#lookup = new Lookup(this.sources)
    this.#history = new GatewayHistory(this.sources.fetch, settings.limits)
  }

  async current(did: string): Promise<FetchedResolution> {
    let found: Found
    try {
      found = await this.#lookup.newest(did)
    } catch (cause) {
      // Keys that were seen once may have been withdrawn since, but a deactivation is safe to repeat.
      const last = await this.#lastSeen(did)
      if (last?.didDocumentMetadata.deactivated) return { result: last }
      throw cause
    }
    const details = this.#details(did, found).catch(() => undefined)
    const expiry = (await within(this.sources.graceMs, details)) ? await details : undefined
    const earliest = this.#lookup.recall(did)?.earliest ?? found.earliest
    return { result: await resultOf(did, { ...found, earliest }, expiry), freshSeconds: found.freshSeconds }
  }

  async earlier(did: string, wanted: WantedVersion): Promise<FetchedResolution> {
    // The current item names the gateways that keep the history, and may itself be the one that is wanted.
    let failure: unknown
    const current = await this.#lookup.newest(did).catch((cause) => void (failure = cause))
    if (current && fits(current.item.seq, wanted)) return { result: await resultOf(did, current) }

    const faults: string[] = []
    let best = undefined as Sighting | undefined
    const named = authoritativeGateways(did, this.#lookup.recall(did)?.item)
    const gateways = [...new Set([...this.sources.gateways, ...named])]
    const attempts = gateways.map(async (gateway) => {
      try {
        const seq =
          wanted.seq ?? (await this.#history.listing(gateway, did))?.versions.findLast((it) => fits(it, wanted))
        const item = seq === undefined ? undefined : await this.#history.version(gateway, did, seq)
        if (item && (!best || item.seq > best.item.seq)) best = { item, gateway }
        return item !== undefined
      } catch (cause) {
        faults.push(`${quote(gateway)}: ${detailOf(cause)}`)
        return false
      }
    })
    await allOrGrace(attempts, this.sources.graceMs)

    if (!best) {
      if (gateways.length === 0 && failure) throw failure
      const code = faults.length > 0 && faults.length === gateways.length ? 'network_error' : 'not_found'
      const summary = `No gateway gave that version of ${quote(did)}; Pkarr relays and the DHT keep only the newest.`
      throw new DidStatusError(code, [summary, ...faults].join(' '))
    }
    this.#lookup.remember(did, best.item)
    const result = await resultOf(did, { ...best, earliest: this.#lookup.recall(did)!.earliest, warnings: [] })
    if ((await this.#lastSeen(did))?.didDocumentMetadata.deactivated) result.didDocumentMetadata.deactivated = true
    return { result }
  }

  /** Gives the gateway's `expiry`, and takes note of its first version if that bears the DID's signature. */
  async #details(did: string, { gateway, fromRelay, earliest }: Found): Promise<number | undefined> {
    if (!gateway || fromRelay) return undefined
    const { versions: [first] = [], expiry } = (await this.#history.listing(gateway, did, true)) ?? {}
    if (first !== undefined && first < earliest) {
      const item = await this.#history.version(gateway, did, first).catch(() => undefined)
      if (item) this.#lookup.remember(did, item)
    }
    return expiry
  }

  async #lastSeen(did: string): Promise<DIDResolutionResult | undefined> {
    const seen = this.#lookup.recall(did)
    return seen && resultOf(did, { ...seen, warnings: [] }).catch(() => undefined)
  }
}
