import { isOverBudget } from '../../base/budget.js'
import { errorCodeOf, quote, wrapError } from '../../base/errors.js'
import { onDemand } from '../../base/on-demand.js'
import { isSignerUnreachable } from '../../proofs/signers.js'
import { scopeOf } from '../../proofs/x509/identity.js'
import { unknownBitOrder } from './bit-order.js'
import type { Check } from './check.js'
import { type CachedList, isFreshFor, type ListCopy } from './freshness.js'
import { digestOf, ListCache } from './list-cache.js'
import { listBytesOf } from './list-envelope.js'
import { ListRenewal, type ListRequest } from './list-renewal.js'
import { claimedSignerOf, proveListSigner } from './list-signer.js'
import type { LookupSetup } from './lookup-setup.js'
import { readFromManager, Retrieval } from './retrieval.js'
import { rivalsAfter } from './rivals.js'
import { checkCovers, checkCurrent, type ListAddress, type VerifiedList, verifyList } from './verified-list.js'

const loadStapling = onDemand('stapled lists', () => import('./stapled-lists.js'))

/** A list is kept for the issuer and certificate that it was verified for, so one's word never counts for another. */
export function listKeyOf({ format, uri }: ListAddress, { issuer, credentialSigner }: Check): string {
  const scope = credentialSigner ? `/${digestOf(scopeOf(credentialSigner))}` : ''
  return `${format.isDraft ? format.entryType : format.type}${scope} ${uri} ${issuer}`
}

/** Finds the list to decide by: a cached one, the agent's own, the holder's, or a newly retrieved one. */
export class ListSource {
  readonly retrieval: Retrieval
  readonly #cache: ListCache
  readonly #renewal: ListRenewal

  constructor(private readonly setup: LookupSetup) {
    const { settings } = setup
    this.retrieval = new Retrieval(settings, setup.retrievers)
    this.#cache = new ListCache(settings.limits.cachedListsBytes)
    this.#renewal = new ListRenewal(this.#cache, setup.store, setup.worksOffline)
  }

  /** The copy in memory, however old it is. */
  cached(key: string): CachedList | undefined {
    return this.#cache.get(key)
  }

  async obtain(address: ListAddress, check: Check): Promise<ListCopy> {
    const { format, uri } = address
    if (format.isDraft && !this.setup.bitOrderOf(address, check.issuer)) throw unknownBitOrder(format, check.issuer)
    const key = listKeyOf(address, check)
    const cached = check.at === undefined && this.#cache.get(key)
    if (cached && isFreshFor(cached, check)) return cached
    return check.budget
      .inTime(() => this.#load(this.#request(key, address, check), address, check))
      .catch((error) => {
        throw errorCodeOf(error) === 'limit_exceeded'
          ? wrapError('STATUS_RETRIEVAL_ERROR', `${quote(uri)} was given up`, error)
          : error
      })
  }

  async #load(request: ListRequest, address: ListAddress, check: Check): Promise<ListCopy> {
    if (check.at !== undefined) return this.#historicalList(request, address, check, check.at)
    const own = await this.#own(request, address, check)
    if (own) {
      checkCurrent(own, request.uri, Date.now())
      return { list: own, since: Date.now() }
    }
    const stapled = check.stapled.length > 0 ? await this.#stapled(request, check) : undefined
    return stapled ?? this.#renewal.renew(request, check)
  }

  /** The holder's copy, with what this verifier has seen of the list as its rivals. */
  async #stapled(request: ListRequest, check: Check): Promise<ListCopy | undefined> {
    const { stapledList } = await loadStapling()
    const seen = await this.#renewal.loadStored(request, check)
    const newest = this.#cache.newestSeen(request.key) ?? -Infinity
    const read = (body: Uint8Array): Promise<VerifiedList> => this.#read(request, check, body)
    const stapled = await stapledList(request.uri, check, this.setup.settings.limits, newest, read)
    return stapled && { ...stapled, rivals: rivalsAfter(seen, stapled.list, check.maxCacheMs) }
  }

  /** Our own lists have the specification's bit order, also one that was imported from the other. */
  async #own(
    { key }: ListRequest,
    { uri, format }: ListAddress,
    check: Check,
    at?: number,
  ): Promise<VerifiedList | undefined> {
    const signed = await readFromManager(check.agent, uri, at)
    const verify = (body: string): Promise<VerifiedList> =>
      this.#verify(listBytesOf(body), { uri, format, bitOrder: format.bitOrder }, check)
    return signed && this.#cache.readOnce(`${signed.etag} ${key}`, check, () => verify(signed.body))
  }

  #read({ key, verify }: ListRequest, check: Check, body: Uint8Array): Promise<VerifiedList> {
    return this.#cache.readOnce(`${digestOfBody(body)} ${key}`, check, () => verify(body))
  }

  async #historicalList(request: ListRequest, address: ListAddress, check: Check, moment: number): Promise<ListCopy> {
    const { uri, format } = address
    const { parameter, stepMs, write } = format.history
    const at = Math.floor(moment / stepMs) * stepMs
    const [base = ''] = uri.split('#', 1)
    const dated = `${base}${base.includes('?') ? '&' : '?'}${parameter}=${encodeURIComponent(write(at))}`
    const list =
      (await this.#own(request, address, check, at)) ??
      (await this.#read(request, check, (await request.retrieve(dated)).body))
    checkCovers(list, uri, at)
    return { list, since: Date.now() }
  }

  #request(key: string, address: ListAddress, check: Check): ListRequest {
    const { uri, format } = address
    const { requests, agent, budget, maxAgeMs } = check
    return {
      key,
      uri,
      retrieve: (url, known) => {
        const request =
          requests?.get(url) ?? this.retrieval.get(url, { accept: format.accept, agent, budget, maxAgeMs, known })
        requests?.set(url, request)
        // The other credentials of a batch have budgets of their own.
        if (requests)
          request.catch((error) => isOverBudget(error) && requests.get(url) === request && requests.delete(url))
        return request
      },
      verify: (body, wasVerified) =>
        this.#verify(body, { uri, format, bitOrder: this.setup.bitOrderOf(address, check.issuer) }, check, wasVerified),
    }
  }

  async #verify(body: Uint8Array, address: ListAddress, check: Check, wasVerified = false): Promise<VerifiedList> {
    const list = await verifyList(body, address, this.setup.settings, check.budget, (envelope, tolerance) =>
      proveListSigner(envelope, this.setup.statusIssuersOf(check.issuer), { ...check, tolerance }).catch((error) => {
        if (!wasVerified || !isSignerUnreachable(error)) throw error
        tolerance.warn(`The signer of ${quote(address.uri)} cannot be reached; the list was verified when it was kept.`)
        return { signer: claimedSignerOf(envelope) ?? check.issuer }
      }),
    )
    this.retrieval.confirm(body)
    return list
  }
}

const bodyDigests = new WeakMap<Uint8Array, string>()

function digestOfBody(body: Uint8Array): string {
  if (!bodyDigests.has(body)) bodyDigests.set(body, digestOf(body))
  return bodyDigests.get(body)!
}
