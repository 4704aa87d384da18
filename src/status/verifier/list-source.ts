import { quote } from '../../base/errors.js'
import type { Settings } from '../../base/options.js'
import { isSignerUnreachable } from '../../proofs/signers.js'
import { scopeOf } from '../../proofs/x509/identity.js'
import type { Check, HeldList } from './check.js'
import { isFreshFor } from './freshness.js'
import { digestOf, ListCache } from './list-cache.js'
import { listBytesOf } from './list-envelope.js'
import { ListRenewal, type ListRequest } from './list-renewal.js'
import { statusIssuersFrom, verifyListSigner } from './list-signer.js'
import type { OfflineStore } from './offline-store.js'
import { readFromManager, type Retrieval } from './retrieval.js'
import { stapledList } from './stapled-lists.js'
import type { StatusVerifierOptions } from './types.js'
import { checkCovers, checkCurrent, type ListAddress, type VerifiedList, verifyList } from './verified-list.js'

/** Finds the list to decide by: a cached one, the agent's own, the holder's, or a newly retrieved one. */
export class ListSource {
  readonly #cache: ListCache
  readonly #renewal: ListRenewal
  readonly #statusIssuersOf: (issuer: string) => string[]

  constructor(
    private readonly settings: Settings,
    options: StatusVerifierOptions,
    private readonly retrieval: Retrieval,
    store?: OfflineStore,
  ) {
    this.#cache = new ListCache(settings.limits.cachedListsBytes)
    this.#renewal = new ListRenewal(this.#cache, store, !!store && options.offline !== false)
    this.#statusIssuersOf = statusIssuersFrom(options.trustedStatusIssuers)
  }

  async obtain(address: ListAddress, check: Check): Promise<HeldList> {
    const { format, uri } = address
    // A list is kept for the issuer and certificate that it was verified for, so one's word never counts for another.
    const scope = check.credentialSigner ? `/${digestOf(scopeOf(check.credentialSigner))}` : ''
    const key = `${format.type}${scope} ${uri} ${check.issuer}`
    const cached = check.at === undefined && this.#cache.get(key)
    if (cached && isFreshFor(cached, check)) return cached

    const wanted = this.#wanted(key, address, check)
    if (check.at !== undefined) return this.#historicalList(wanted, address, check, check.at)
    const own = await this.#own(wanted, check)
    if (own) {
      checkCurrent(own, uri, Date.now())
      return { list: own, since: Date.now() }
    }
    if (check.stapled.length > 0) {
      const newest = this.#cache.newestSeen(key) ?? (await this.#renewal.kept(wanted, check))?.list.issuedAt
      const read = (body: Uint8Array): Promise<VerifiedList> => this.#read(wanted, check, body)
      const stapled = await stapledList(uri, check, this.settings.limits, newest ?? -Infinity, read)
      if (stapled) return stapled
    }
    return this.#renewal.renew(wanted, check)
  }

  async #own({ key, uri, verify }: ListRequest, check: Check, at?: number): Promise<VerifiedList | undefined> {
    const signed = await readFromManager(check.agent, uri, at)
    return signed && this.#cache.readOnce(`${signed.etag} ${key}`, check, () => verify(listBytesOf(signed.body)))
  }

  #read({ key, verify }: ListRequest, check: Check, body: Uint8Array): Promise<VerifiedList> {
    return this.#cache.readOnce(`${digestOfBody(body)} ${key}`, check, () => verify(body))
  }

  async #historicalList(
    wanted: ListRequest,
    { uri, format }: ListAddress,
    check: Check,
    moment: number,
  ): Promise<HeldList> {
    const { parameter, stepMs, write } = format.history
    const at = Math.floor(moment / stepMs) * stepMs
    const [base = ''] = uri.split('#', 1)
    const dated = `${base}${base.includes('?') ? '&' : '?'}${parameter}=${encodeURIComponent(write(at))}`
    const list =
      (await this.#own(wanted, check, at)) ?? (await this.#read(wanted, check, (await wanted.retrieve(dated)).body))
    checkCovers(list, uri, at)
    return { list, since: Date.now() }
  }

  #wanted(key: string, address: ListAddress, check: Check): ListRequest {
    const { uri, format } = address
    const { requests, agent, maxAgeMs } = check
    return {
      key,
      uri,
      retrieve: (url) => {
        const request = requests?.get(url) ?? this.retrieval.get(url, format.accept, agent, maxAgeMs !== undefined)
        requests?.set(url, request)
        return request
      },
      verify: (body, wasVerified) =>
        verifyList(body, address, this.settings, (envelope, tolerance) =>
          verifyListSigner(envelope, this.#statusIssuersOf(check.issuer), check, tolerance).catch((error) => {
            if (!wasVerified || !isSignerUnreachable(error)) throw error
            tolerance.warn(`The signer of ${quote(uri)} cannot be reached; the list was verified when it was kept.`)
          }),
        ),
    }
  }
}

const bodyDigests = new WeakMap<Uint8Array, string>()

function digestOfBody(body: Uint8Array): string {
  if (!bodyDigests.has(body)) bodyDigests.set(body, digestOf(body))
  return bodyDigests.get(body)!
}
