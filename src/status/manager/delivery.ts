import type { AnyAgent } from '../../base/agent.js'
import { Coalescer } from '../../base/coalescer.js'
import { mapConcurrently } from '../../base/concurrency.js'
import { DidStatusError, messageOf, quote, wrapError } from '../../base/errors.js'
import { withinTime } from '../../net/deadline.js'
import { failureOf } from '../verifier/status-errors.js'
import { envelopesOf } from './list-envelopes.js'
import { getList } from './list-lookup.js'
import type { Owned, SignedStatusList, StatusListPublisher, StatusListPublishResult } from './list-types.js'
import { publicSigned } from './served-list.js'
import { renewalTimeOf, type SignedLists } from './signed-lists.js'
import type { StatusListStorage } from './storage.js'

const PUBLISHER_MS = 30_000
// Longer than signing and delivering may take. A process that dies holds its list up for this long.
const LEASE_MS = 75_000
const PARALLEL_LISTS = 4
const MAX_ROUNDS = 3
// Nobody asks us for a list that is served elsewhere, so the timer has to look at its issuer's keys.
const KEY_CHECK_MS = 10_000

/**
 * Signs lists and hands them to the publishers. A lease in the database lets one process at a time deliver a list,
 * and it always delivers the newest, so an older version does not overwrite a newer one.
 */
export class Delivery {
  readonly #queue = new Coalescer<boolean>()
  #keysCheckedAt = 0

  constructor(
    private readonly store: StatusListStorage,
    private readonly signedLists: SignedLists,
    private readonly publishers: StatusListPublisher[],
    private readonly onError: (error: unknown) => void,
  ) {}

  /** False if another process is at it; that one goes on to the newest version. */
  publish(listId: string, agent: AnyAgent): Promise<boolean> {
    return this.#queue.run(listId, async () => {
      // Whoever changed the list during a round may have found the lease taken. The timer takes over from there.
      for (let round = 0; round < MAX_ROUNDS; round++) {
        const lease = this.publishers.length > 0 ? Date.now() + LEASE_MS : undefined
        if (lease && !(await this.store.takeLease(listId, lease))) return round > 0
        if ((await this.#deliver(listId, lease, agent)) || !lease) break
      }
      return true
    })
  }

  /** For a change that is stored already: a failure leaves the list due, and is only told. */
  async publishQuietly(listIds: string[], agent: AnyAgent): Promise<string[]> {
    const warnings = await mapConcurrently(listIds, PARALLEL_LISTS, (listId) =>
      this.publish(listId, agent).then(
        (isDone) => (isDone ? [] : [`Another process is delivering the list ${quote(listId)}; it stays due.`]),
        (error) => [messageOf(error)],
      ),
    )
    return warnings.flat()
  }

  async publishDue(query: Owned & { unreleased: boolean }, agent: AnyAgent): Promise<StatusListPublishResult> {
    const result: StatusListPublishResult = { published: 0, failed: [] }
    const undelivered = this.publishers.length > 0
    const checksKeys = undelivered && (query.unreleased || Date.now() - this.#keysCheckedAt >= KEY_CHECK_MS)
    if (checksKeys && query.owner === undefined) this.#keysCheckedAt = Date.now()
    const rekeyed = checksKeys ? await this.signedLists.findRekeyed(query, agent) : []
    const due = [...new Set([...(await this.store.findDue({ ...query, undelivered })), ...rekeyed])]
    await mapConcurrently(due, PARALLEL_LISTS, async (listId) => {
      try {
        if (query.unreleased) await this.store.release(listId)
        if (await this.publish(listId, agent)) result.published++
      } catch (error) {
        result.failed.push({ listId, ...failureOf(error, 'publish_failed') })
      }
    })
    return result
  }

  async #deliver(listId: string, lease: number | undefined, agent: AnyAgent): Promise<boolean> {
    try {
      const stored = await getList(this.store, { listId })
      if (stored.record.state === 'retired')
        throw new DidStatusError('conflict', `The list ${quote(listId)} is retired.`)
      const [envelope] = envelopesOf(stored.record)
      const signed = await this.signedLists.current(stored, envelope, agent)
      const list = publicSigned(stored.record, envelope, signed, signed.mediaType)
      // All are awaited, so that none is still writing when the lease ends.
      const outcomes = await Promise.allSettled(this.publishers.map((publisher) => this.#handOver(publisher, list)))
      const failure = outcomes.find((outcome) => outcome.status === 'rejected')
      if (failure) throw wrapError('publish_failed', `The list ${quote(listId)} was not delivered`, failure.reason)
      return await this.store.endDelivery(listId, lease, { signed, renewAt: renewalTimeOf(signed) })
    } catch (error) {
      await this.store.endDelivery(listId, lease).catch(this.onError)
      throw error
    }
  }

  #handOver(publisher: StatusListPublisher, list: SignedStatusList): Promise<void> {
    return withinTime(PUBLISHER_MS, 'A publisher', async (signal) => {
      try {
        await publisher.publish({ ...list }, { signal })
      } finally {
        // A write that lands after we gave up on it may have replaced a newer one, which then has to go out again.
        if (signal.aborted) await this.store.endDelivery(list.listId, 0).catch(this.onError)
      }
    })
  }
}
