import type { AnyAgent } from '../../base/agent.js'
import { Coalescer } from '../../base/coalescer.js'
import { DidStatusError, quote, wrapError } from '../../base/errors.js'
import { settlesWithin } from '../../base/sleep.js'
import { Lease } from './lease.js'
import { envelopesOf } from './list-envelopes.js'
import { type Outlet, OVERDUE_MS, PUBLISHER_MS } from './outlet.js'
import { publicSigned, type SignedBody } from './served-list.js'
import type { SignedLists } from './signed-lists.js'
import type { ListRecord, StatusListStorage } from './storage.js'

const MAX_ROUNDS = 3
/** While one publisher is slow, the others are offered the newest list this often. */
const FOLLOW_UP_MS = 500

/** How one publisher has fared under the present lease. */
interface Progress {
  outlet: Outlet
  etag?: string
  pending?: Promise<void>
  offeredAt: number
  failure?: { error: unknown }
}

const isReady = ({ pending, failure }: Progress): boolean => !pending && !failure

/**
 * Signs lists and hands them to the publishers. A lease in the database lets one process at a time deliver a list,
 * and it always delivers the newest, so an older version does not overwrite a newer one.
 */
export class Delivery {
  readonly #queue = new Coalescer<boolean>()

  constructor(
    private readonly store: StatusListStorage,
    private readonly signedLists: SignedLists,
    private readonly outlets: Outlet[],
    private readonly onError: (error: unknown) => void,
  ) {}

  /** False if another process is at it; that one goes on to the newest version. */
  async deliver(record: ListRecord, agent: AnyAgent, isStopping: () => boolean): Promise<boolean> {
    if (record.state === 'retired') throw new DidStatusError('conflict', `The list ${quote(record.id)} is retired.`)
    const newest = (): Promise<SignedBody> => this.signedLists.renew(record, envelopesOf(record)[0], agent)
    // Before the lease is taken, so that a KMS which hangs here does not keep another replica from delivering.
    await newest()
    if (this.outlets.length === 0) return true
    return this.#queue.run(record.id, async () => {
      // Whoever changed the list during a round may have found the lease taken. The timer takes over from there.
      for (let round = 0; round < MAX_ROUNDS; round++) {
        const lease = await Lease.take(this.store, record.id)
        if (!lease) return round > 0
        const delivered = await this.#handOver(record, lease, newest, isStopping).catch(async (error) => {
          await lease.end().catch(this.onError)
          throw error
        })
        if (await lease.end(delivered)) break
      }
      return true
    })
  }

  /** The highest version that a publisher says it has. */
  async publishedVersion(record: ListRecord, agent: AnyAgent): Promise<number> {
    if (this.outlets.length === 0) return -1
    const [envelope] = envelopesOf(record)
    const signed = await this.signedLists.renew(record, envelope, agent)
    const list = publicSigned(record, envelope, signed, signed.mediaType)
    const lists = await Promise.all(this.outlets.map((outlet) => outlet.published(list).catch(this.onError)))
    return Math.max(...lists.map((published) => published?.version ?? -1))
  }

  /** Gives the list that every publisher has got, unless some got a newer one than the others. */
  async #handOver(
    record: ListRecord,
    lease: Lease,
    newest: () => Promise<SignedBody>,
    isStopping: () => boolean,
  ): Promise<SignedBody | undefined> {
    const all = this.outlets.map((outlet): Progress => ({ outlet, offeredAt: 0 }))
    // A write that lands after we gave up on it may have replaced a newer one, which then has to go out again.
    const onLate = (): Promise<unknown> => this.store.endDelivery(record.id, -1).catch(this.onError)
    function offer(signed: SignedBody): SignedBody {
      const list = publicSigned(record, envelopesOf(record)[0], signed, signed.mediaType)
      for (const each of all.filter(isReady)) {
        if (each.etag === list.etag || lease.signal.aborted) continue
        ;[each.etag, each.offeredAt] = [list.etag, performance.now()]
        each.pending = each.outlet
          .deliver(list, lease.signal, onLate)
          .catch((error) => void (each.failure = { error }))
          .finally(() => (each.pending = undefined))
      }
      return signed
    }

    let signed = offer(await newest())
    const began = performance.now()
    // Follow-ups must not keep one another going, or a round would last for as long as the list keeps changing.
    const holdsOthersUp = ({ pending, offeredAt }: Progress): boolean =>
      pending !== undefined && (offeredAt <= began || performance.now() - offeredAt > OVERDUE_MS)
    // All are awaited, so that none is still writing when the lease ends.
    while (!(await settlesWithin(FOLLOW_UP_MS, Promise.all(all.map(({ pending }) => pending))))) {
      if (isStopping() || performance.now() - began > PUBLISHER_MS) continue
      if (all.some(holdsOthersUp) && all.some(isReady)) signed = await newest().then(offer, () => signed)
    }
    const failure = all.find((each) => each.failure)?.failure
    if (failure) throw wrapError('publish_failed', `The list ${quote(record.id)} was not delivered`, failure.error)
    return all.every(({ etag }) => etag === signed.etag) ? signed : undefined
  }
}
