import type { AnyAgent } from '../../base/agent.js'
import { Coalescer } from '../../base/coalescer.js'
import { DidStatusError, quote, wrapError } from '../../base/errors.js'
import { CLOCK_SKEW_MS, isoTime, parseDateTime } from '../../base/time.js'
import { boundedCache } from '../../net/bounded-cache.js'
import { withinTime } from '../../net/deadline.js'
import { SingleFlight } from '../../net/single-flight.js'
import { formatNamed } from '../formats/registry.js'
import type { SigningPeriod } from '../formats/types.js'
import { KeySets } from './key-sets.js'
import type { Envelope } from './list-envelopes.js'
import { getList, type StoredList } from './list-lookup.js'
import type { Owned, SignedStatusList, StatusListGetSignedArgs } from './list-types.js'
import { negotiate, publicSigned, type SignedBody, withBody } from './served-list.js'
import { packedValues } from './status-values.js'
import type { ListRecord, StatusListStorage } from './storage.js'

const CACHE_BYTES = 64 * 1024 * 1024
const SIGNING_MS = 30_000
const RENEWAL_WAIT_MS = 2000

/** Halfway, which leaves the other half to get over an outage. */
export function renewalTimeOf({ issuedAt, expiresAt }: SigningPeriod): number {
  return Math.floor((issuedAt + expiresAt) / 2)
}

/** Signs a list once for each version and again before it expires, and keeps the result for every replica. */
export class SignedLists {
  readonly #bodies = boundedCache<SignedBody>(CACHE_BYTES, ({ body }) => body.length)
  // A busy list costs one query at a time, and yet each request is answered by one that began after it arrived.
  readonly #reading = new Coalescer<StoredList>()
  readonly #signing = new Coalescer<SignedBody>()
  readonly #signingPast = new SingleFlight<SignedBody>()
  readonly #keySets = new KeySets()

  constructor(
    private readonly store: StatusListStorage,
    private readonly onError: (error: unknown) => void,
  ) {}

  async get(args: StatusListGetSignedArgs, agent: AnyAgent): Promise<SignedStatusList> {
    const at = args.at === undefined ? undefined : parseDateTime(args.at, 'at', 'invalid_argument')
    const name = JSON.stringify([args.listId, args.uri, args.correlationId, args.owner])
    const stored = await this.#reading.run(name, () => getList(this.store, args))
    const { record } = stored
    if (record.state === 'retired') throw new DidStatusError('not_found', `The list ${quote(record.id)} is retired.`)
    const { envelope, contentType } = negotiate(record, args.mediaType)
    const current = await this.current(stored, envelope, agent, true)
    const signed = at === undefined ? current : await this.#historicalList(record, envelope, current, at, agent)
    return publicSigned(record, envelope, signed, contentType)
  }

  /** With `mayBeDue`, a list that could not be renewed will do as long as it is right and has not expired. */
  async current(stored: StoredList, envelope: Envelope, agent: AnyAgent, mayBeDue = false): Promise<SignedBody> {
    const { id, publishedVersion } = stored.record
    const held = await this.#held(stored, envelope, publishedVersion, agent)
    if (held && Date.now() < renewalTimeOf(held)) return held
    const renewal = this.#signing.run(`${id} ${envelope.mediaTypes[0]}`, () => this.#renew(id, envelope, agent))
    if (!mayBeDue || !held || Date.now() >= held.expiresAt) return renewal
    // Verifiers would give up on a KMS that hangs long before we do.
    renewal.catch(this.onError)
    return withinTime(RENEWAL_WAIT_MS, 'The renewal', () => renewal).catch(() => held)
  }

  /** The delivered lists whose issuer's keys have changed since they were signed. */
  async findRekeyed(scope: Owned, agent: AnyAgent): Promise<string[]> {
    const listIds: string[] = []
    for (const form of await this.store.findDelivered(scope)) {
      if (!(await this.#keySets.stillHolds(form.issuer, form, agent))) listIds.push(form.listId)
    }
    return listIds
  }

  /** Signs a list as it is given. Nothing is stored. */
  async sign(
    list: ListRecord,
    envelope: Envelope,
    values: Uint8Array,
    agent: AnyAgent,
    period?: Partial<SigningPeriod>,
  ): Promise<SignedBody> {
    const { issuedAt = Date.now(), expiresAt = (Math.floor(issuedAt / 1000) + list.validForSeconds) * 1000 } =
      period ?? {}
    const times = { issuedAt, expiresAt }
    try {
      const keySet = await this.#keySets.forSigning(list.issuer, agent)
      const claims = formatNamed(list.type).writeList(list, values, times)
      const body = await withinTime(SIGNING_MS, 'The KMS', () => envelope.sign(claims, list, times, agent))
      return withBody({ mediaType: envelope.mediaTypes[0], version: list.publishedVersion, ...times, keySet }, body)
    } catch (cause) {
      throw wrapError('signing_failed', `The list ${quote(list.id)} could not be signed`, cause)
    }
  }

  /** The stored signed form, if it has every change up to `version` and the issuer still has the same keys. */
  async #held(
    { record, signed }: StoredList,
    envelope: Envelope,
    version: number,
    agent: AnyAgent,
  ): Promise<SignedBody | undefined> {
    const form = signed.find(({ mediaType }) => mediaType === envelope.mediaTypes[0])
    if (!form || form.version < version || !(await this.#keySets.stillHolds(record.issuer, form, agent)))
      return undefined
    const key = `${record.id} ${form.mediaType}`
    const cached = this.#bodies.get(key)
    if (cached?.issuedAt === form.issuedAt && cached.expiresAt === form.expiresAt) return cached
    const body = await this.store.getSignedBody(record.id, form)
    if (body === undefined) return undefined
    const held = withBody(form, body)
    this.#bodies.set(key, held)
    return held
  }

  async #renew(listId: string, envelope: Envelope, agent: AnyAgent): Promise<SignedBody> {
    // Each lost race means that another replica has stored a list, so this ends.
    for (let needed: number | undefined; ;) {
      const stored = await getList(this.store, { listId })
      const { record, signed } = stored
      needed ??= record.publishedVersion
      const held = await this.#held(stored, envelope, needed, agent)
      if (held && Date.now() < renewalTimeOf(held)) return held

      // Verifiers order lists by their time, so it rises even if this replica's clock is behind.
      const issuedAt = Math.max(Date.now(), ...signed.map((form) => form.issuedAt + 1))
      const fresh = await this.sign(record, envelope, await this.#valuesAt(record, record.publishedVersion), agent, {
        issuedAt,
      })
      const replaced = signed.find(({ mediaType }) => mediaType === fresh.mediaType)
      if (!(await this.store.saveSigned(listId, fresh, replaced))) continue
      this.#bodies.set(`${listId} ${fresh.mediaType}`, fresh)
      return fresh
    }
  }

  async #valuesAt(list: ListRecord, version: number): Promise<Uint8Array> {
    const { values, later } = await this.store.getValuesSince(list.id, version)
    const packed = packedValues(list, values)
    for (const { index, previous } of later) packed.set(index, previous)
    return values
  }

  /** A past list is rebuilt from the history, and is valid only for the time in which it was true. */
  async #historicalList(
    list: ListRecord,
    envelope: Envelope,
    current: SignedBody,
    moment: number,
    agent: AnyAgent,
  ): Promise<SignedBody> {
    const { stepMs } = formatNamed(list.type).history
    const at = Math.floor(moment / stepMs) * stepMs
    const createdAt = Math.floor(list.createdAt / stepMs) * stepMs
    if (at < createdAt || at > Date.now() + CLOCK_SKEW_MS || at >= current.expiresAt) {
      throw new DidStatusError('not_found', `The list ${quote(list.id)} has no version for ${isoTime(moment)}.`)
    }
    if (at >= current.issuedAt) return current
    const {
      version,
      from = createdAt,
      until = current.issuedAt,
    } = await this.store.getVersionAt(list.id, at, current.version)
    const period = { issuedAt: Math.ceil(from / stepMs) * stepMs, expiresAt: until }
    const key = `${list.id} ${current.mediaType} ${version} ${until} ${current.keySet}`
    const signed =
      this.#bodies.get(key) ??
      (await this.#signingPast.run(key, async () =>
        this.sign({ ...list, publishedVersion: version }, envelope, await this.#valuesAt(list, version), agent, period),
      ))
    this.#bodies.set(key, signed)
    return signed
  }
}
