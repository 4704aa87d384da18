import { LRUCache } from 'lru-cache'
import { platform } from '#platform'
import { quote } from '../../base/errors.js'
import type { Settings } from '../../base/options.js'
import { Tolerance } from '../../base/tolerance.js'
import { boundedCache } from '../../net/bounded-cache.js'
import { SingleFlight } from '../../net/single-flight.js'
import { isSignerUnreachable } from '../../proofs/signers.js'
import { scopeOf } from '../../proofs/x509/identity.js'
import type { Check, HeldList } from './check.js'
import { type CachedList, cachedFrom, isFreshFor, isWithin } from './freshness.js'
import { listBytesOf } from './list-envelope.js'
import { statusIssuersFrom, verifyListSigner } from './list-signer.js'
import { nextMoment } from './moments.js'
import type { OfflineStore } from './offline-store.js'
import { isOutage, readFromManager, type Retrieval, type Retrieved } from './retrieval.js'
import { stapledList } from './stapled-lists.js'
import { unverifiable } from './status-errors.js'
import type { StatusVerifierOptions } from './types.js'
import { checkCovers, checkCurrent, type ListAddress, type VerifiedList, verifyList } from './verified-list.js'

const digestOf = (key: string): string => platform.toBase64url(platform.hash('sha256', key))

/** Finds the list to decide by: the agent's own, a cached one, the holder's, or a newly retrieved one. */
export class ListSource {
  readonly #cache: LRUCache<string, CachedList>
  // Outlives the lists themselves, so that pushing one out of the cache does not let an older one back in.
  // Counted by size, because `max` would allocate all the room at once.
  readonly #newestSeen = new LRUCache<string, number>({ maxSize: 50_000, sizeCalculation: () => 1 })
  readonly #renewals = new SingleFlight<{ held: CachedList; began: number; warnings: string[] }>()
  readonly #ownReadings = new SingleFlight<CachedList>()
  readonly #statusIssuersOf: (issuer: string) => string[]
  readonly #worksOffline: boolean

  constructor(
    private readonly settings: Settings,
    options: StatusVerifierOptions,
    private readonly retrieval: Retrieval,
    private readonly store?: OfflineStore,
  ) {
    const bytesOf = ({ list, ownText = '' }: CachedList): number =>
      list.content.bytes.buffer.byteLength + list.body.buffer.byteLength + ownText.length
    this.#cache = boundedCache(settings.limits.cachedListsBytes, bytesOf)
    this.#statusIssuersOf = statusIssuersFrom(options.trustedStatusIssuers)
    this.#worksOffline = !!store && options.offline !== false
  }

  async obtain(address: ListAddress, check: Check): Promise<HeldList> {
    if (check.at !== undefined) return this.#asItWas(address, check, check.at)
    // A list is kept for the issuer and certificate that it was verified for, so one's word never counts for another.
    const scope = check.credentialSigner ? `/${digestOf(scopeOf(check.credentialSigner))}` : ''
    const key = `${address.format.type}${scope} ${address.uri} ${check.issuer}`
    const cached = this.#cache.get(key)
    if (cached && cached.ownText === undefined && isFreshFor(cached, check)) return cached

    const ownText = await readFromManager(check.agent, address.uri)
    if (ownText !== undefined) return this.#own(key, ownText, address, check)

    if (check.stapled.length > 0) {
      const verify = (body: Uint8Array): Promise<VerifiedList> => this.#verify(body, address, check)
      const newest = this.#newestSeen.get(digestOf(key)) ?? (await this.#kept(key, address, check))?.list.issuedAt
      const stapled = await stapledList(address.uri, check, this.settings.limits, newest ?? -Infinity, verify)
      if (stapled) return stapled
    }
    for (;;) {
      const { held, began, warnings } = await this.#renewals.run(`${check.maxAgeMs} ${key}`, async () => {
        const [began, tolerance] = [nextMoment(), new Tolerance(this.settings.validation)]
        return {
          began,
          held: await this.#renew(key, address, { ...check, began, tolerance }),
          warnings: tolerance.warnings,
        }
      })
      // A renewal that was under way already may have been answered before a revocation that the caller knows of.
      if (began < check.began && !isWithin(held, check.maxAgeMs)) continue
      for (const warning of warnings) check.tolerance.warn(warning)
      return held
    }
  }

  async #own(key: string, ownText: string, address: ListAddress, check: Check): Promise<HeldList> {
    let held = this.#cache.get(key)
    // The signature is checked again after each ttl, as a remote verifier would.
    if (held?.ownText !== ownText || !isFreshFor(held, check)) {
      held = await this.#ownReadings.run(`${digestOf(ownText)} ${key}`, async () => {
        const body = listBytesOf(ownText)
        return { ...cachedFrom(await this.#verify(body, address, check), { body, retrievedAt: Date.now() }), ownText }
      })
      checkCurrent(held.list, address.uri, Date.now())
      this.#cache.set(key, held)
    }
    return { list: held.list, since: Date.now() }
  }

  async #renew(key: string, address: ListAddress, check: Check): Promise<CachedList> {
    const { uri } = address
    const kept = await this.#kept(key, address, check)
    if (kept && isFreshFor(kept, check)) return kept

    let retrieved: Retrieved
    try {
      retrieved = await this.#retrieve(uri, address, check)
    } catch (error) {
      const standsIn = this.#worksOffline && isOutage(error) && kept?.list.until !== undefined
      if (!standsIn || !isWithin(kept, check.maxAgeMs)) throw error
      check.tolerance.warn(`${quote(uri)} cannot be reached, so a kept copy that has not expired was used.`)
      return kept
    }
    const list = await this.#verify(retrieved.body, address, check)
    checkCurrent(list, uri, Date.now())

    const newest = this.#newestSeen.get(digestOf(key))
    if (newest !== undefined && (list.issuedAt ?? -Infinity) < newest) {
      const rollback = `${quote(uri)} answered with an older list than it did before`
      const newer = this.#cache.get(key)
      if (newer?.list.issuedAt !== newest || !isWithin(newer)) throw unverifiable(`${rollback}.`)
      check.tolerance.warn(`${rollback}, so the newer one was used.`)
      return newer
    }
    const held = this.#keep(key, cachedFrom(list, retrieved))
    await this.store?.saveList(key, retrieved, check.tolerance)
    return held
  }

  /** The copy in memory or in the persistent cache, whichever was retrieved last. */
  async #kept(key: string, address: ListAddress, check: Check): Promise<CachedList | undefined> {
    const stored = await this.store?.loadList(key, check.tolerance)
    const inMemory = (): CachedList | undefined => this.#cache.get(key)
    if (!stored || stored.retrievedAt <= (inMemory()?.since ?? -Infinity)) return inMemory()
    try {
      const list = await this.#verify(stored.body, address, check, this.#worksOffline)
      const isOlder = (list.issuedAt ?? -Infinity) < (this.#newestSeen.get(digestOf(key)) ?? -Infinity)
      return isOlder ? inMemory() : this.#keep(key, cachedFrom(list, stored))
    } catch {
      // A damaged record, or one whose key has been withdrawn, is as good as none.
      return inMemory()
    }
  }

  #keep(key: string, held: CachedList): CachedList {
    this.#cache.set(key, held)
    if (held.list.issuedAt !== undefined) this.#newestSeen.set(digestOf(key), held.list.issuedAt)
    return held
  }

  async #asItWas(address: ListAddress, check: Check, moment: number): Promise<HeldList> {
    const { uri, format } = address
    const { parameter, stepMs, write } = format.history
    const at = Math.floor(moment / stepMs) * stepMs
    const ownText = await readFromManager(check.agent, uri, at)
    const [base = ''] = uri.split('#', 1)
    const dated = `${base}${base.includes('?') ? '&' : '?'}${parameter}=${encodeURIComponent(write(at))}`
    const body = ownText === undefined ? (await this.#retrieve(dated, address, check)).body : listBytesOf(ownText)
    const list = await this.#verify(body, address, check)
    checkCovers(list, uri, at)
    return { list, since: Date.now() }
  }

  #retrieve(url: string, { format }: ListAddress, { requests, agent, maxAgeMs }: Check): Promise<Retrieved> {
    const request = requests?.get(url) ?? this.retrieval.get(url, format.accept, agent, maxAgeMs !== undefined)
    requests?.set(url, request)
    return request
  }

  /** `wasVerified` lets a stored list stand while its signer's keys cannot be reached. */
  #verify(body: Uint8Array, address: ListAddress, check: Check, wasVerified = false): Promise<VerifiedList> {
    return verifyList(body, address, this.settings, (envelope, tolerance) =>
      verifyListSigner(envelope, this.#statusIssuersOf(check.issuer), check, tolerance).catch((error) => {
        if (!wasVerified || !isSignerUnreachable(error)) throw error
        tolerance.warn(`The signer of ${quote(address.uri)} cannot be reached; the list was verified when it was kept.`)
      }),
    )
  }
}
