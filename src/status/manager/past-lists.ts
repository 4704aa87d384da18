import type { AnyAgent } from '../../base/agent.js'
import { DidStatusError, quote } from '../../base/errors.js'
import { Backoff } from '../../base/backoff.js'
import { KeyedQueue } from '../../base/keyed-queue.js'
import { settlesWithin, sleep } from '../../base/sleep.js'
import { isoTime } from '../../base/time.js'
import { boundedCache } from '../../net/bounded-cache.js'
import { formatNamed } from '../formats/registry.js'
import { checkClock, liesInFuture } from './clock.js'
import type { Envelope } from './list-envelopes.js'
import type { ListSigner } from './list-signing.js'
import type { SignedBody } from './served-list.js'
import { packedValues } from './status-values.js'
import type { ListValues, StatusListStorage, StoredList } from './storage.js'

const CACHE_BYTES = 32 * 1024 * 1024
const BYTES_PER_LIST = CACHE_BYTES / 4
// Anyone can ask for a past version, and a KMS may charge for each signature.
const [SIGNATURE_INTERVAL_MS, SIGNATURE_BURST] = [100, 100]
const STALL_MS = 30_000
const PAUSES_MS = [0, 1000, 2000, 4000, 10_000]

interface PastList {
  signed: SignedBody
  /** Set if no later change was published yet, so that the period ends where this present list begins. */
  precedes?: string
}

const bytesOf = (lists: PastList[]): number => lists.reduce((sum, { signed }) => sum + signed.body.length + 512, 0)

/** Takes a list's values back to an earlier version. They must have been read before this is called. */
export async function undoChanges(
  store: StatusListStorage,
  { record, values }: ListValues,
  version: number,
): Promise<void> {
  if (version >= record.version) return
  const packed = packedValues(record, values)
  let afterIndex: number | undefined
  do {
    const page = await store.getUndos(record.id, version, afterIndex)
    for (const { index, previous } of page.undos) packed.set(index, previous)
    afterIndex = page.lastIndex
  } while (afterIndex !== undefined)
}

/**
 * Rebuilds past lists from the history. Each is valid only for the time in which it was true. They are made one at a
 * time and in short steps, so that however many are asked for, they take one connection and hold nothing else up.
 */
export class PastLists {
  readonly #made = boundedCache<PastList[]>(CACHE_BYTES, bytesOf)
  readonly #turns = new KeyedQueue()
  readonly #backoff = new Backoff(PAUSES_MS)
  #nextSignatureAt = -Infinity
  #finished = 0

  constructor(
    private readonly store: StatusListStorage,
    private readonly signer: ListSigner,
  ) {}

  async get(
    stored: StoredList,
    envelope: Envelope,
    current: SignedBody,
    moment: number,
    agent: AnyAgent,
  ): Promise<SignedBody> {
    const { record, now } = stored
    const { stepMs } = formatNamed(record.type).history
    const toStep = (time: number): number => Math.floor(time / stepMs) * stepMs
    const [at, createdAt] = [toStep(moment), toStep(Math.min(record.createdAt, current.issuedAt))]
    if (at < createdAt || liesInFuture(at, now) || at >= current.expiresAt) {
      throw new DidStatusError('not_found', `The list ${quote(record.id)} has no version for ${isoTime(moment)}.`)
    }
    if (at >= current.issuedAt) return current

    const key = `${record.id} ${current.mediaType} ${current.keySet}`
    const covers = ({ signed, precedes = current.etag }: PastList): boolean =>
      signed.issuedAt <= at && at < signed.expiresAt && precedes === current.etag
    const cached = (): SignedBody | undefined => this.#made.get(key)?.find(covers)?.signed
    const make = async (): Promise<SignedBody> => {
      checkClock(now)
      const { version, from = createdAt, until } = await this.store.getVersionAt(record.id, at, current.version, now)
      const list = (await this.store.getListWithValues(record.id))!
      await undoChanges(this.store, list, version)
      await this.#signatureTurn()
      const period = { issuedAt: Math.ceil(from / stepMs) * stepMs, expiresAt: until ?? current.issuedAt }
      const past = { record: { ...record, publishedVersion: version }, values: list.values }
      const signed = await this.signer.sign(past, envelope, period, agent)
      this.#remember(key, { signed, precedes: until === undefined ? current.etag : undefined })
      return signed
    }
    return cached() ?? this.#inTurn(key, cached, make)
  }

  async #inTurn(
    key: string,
    cached: () => SignedBody | undefined,
    make: () => Promise<SignedBody>,
  ): Promise<SignedBody> {
    let isAbandoned = false
    const turn = this.#turns.run('', async () => {
      const pause = this.#backoff.pauseOf(key)
      if (isAbandoned || pause) throw pause?.error
      const signed = cached() ?? (await this.#backoff.attempt(key, make))
      this.#finished++
      return signed
    })
    for (let before = this.#finished; !(await settlesWithin(STALL_MS, turn)); before = this.#finished) {
      isAbandoned = this.#finished === before
      if (isAbandoned) throw new DidStatusError('signing_failed', `No past list could be made within ${STALL_MS} ms.`)
    }
    return turn
  }

  async #signatureTurn(): Promise<void> {
    const now = performance.now()
    const earliest = now - SIGNATURE_BURST * SIGNATURE_INTERVAL_MS
    this.#nextSignatureAt = Math.max(this.#nextSignatureAt, earliest) + SIGNATURE_INTERVAL_MS
    if (this.#nextSignatureAt > now) await sleep(this.#nextSignatureAt - now)
  }

  #remember(key: string, list: PastList): void {
    const lists = [list, ...(this.#made.get(key) ?? [])]
    for (let bytes = bytesOf(lists); bytes > BYTES_PER_LIST && lists.length > 1;) bytes -= bytesOf(lists.splice(-1))
    this.#made.set(key, lists)
  }
}
