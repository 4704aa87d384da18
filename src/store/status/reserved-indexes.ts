import { LRUCache } from 'lru-cache'
import { quote } from '../../base/errors.js'
import type { PackedBits } from '../../status/formats/packed-bits.js'
import { bitmapOf, drawIndexes, reserveBatchSize, takeAtRandom } from '../../status/manager/index-pool.js'
import type { ListRecord, Slot } from '../../status/manager/storage.js'
import type { Statement, Work } from '../database/work.js'
import { bytesUpdate, countUse, type LockedList, readBytes, type Sql, useUpdate } from './list-rows.js'

const TRUST_MS = 30_000

/**
 * A backup has the reserved indexes that were handed out next, and after a restore they would go out again. So they are
 * used only by a process that has just been allocating from the list, and has not seen its count fall.
 */
export class RecentUse {
  readonly #allocated = new LRUCache<string, number>({ max: 10_000, ttl: TRUST_MS })

  /** Call it after the commit. */
  note({ id, allocated }: ListRecord): void {
    this.#allocated.set(id, allocated)
  }

  vouchesFor({ id, allocated }: ListRecord): boolean {
    return allocated >= (this.#allocated.get(id) ?? Infinity)
  }
}

/** Hands out the indexes of a locked list. Nothing is stored until `writes` are run. */
export class Draw {
  #taken?: PackedBits

  constructor(
    private readonly sql: Sql,
    readonly list: LockedList,
    private mayUseReserved: boolean,
  ) {}

  *take(count: number): Work<Slot[]> {
    const { list } = this
    const { id, length } = list.record
    if (!this.mayUseReserved || list.reservedIndexes.length < count) {
      const taken = (this.#taken ??= bitmapOf(yield* readBytes(this.sql, id, 'taken')))
      if (!this.mayUseReserved) for (const index of list.reservedIndexes.splice(0)) taken.set(index, 0)
      this.mayUseReserved = true
      const drawn = drawIndexes(taken, count - list.reservedIndexes.length + reserveBatchSize(length))
      list.reservedIndexes = list.reservedIndexes.concat(drawn)
    }
    if (list.reservedIndexes.length < count) {
      throw new Error(`the list ${quote(id)} has fewer free indexes than its count says`)
    }
    countUse(list.record, count)
    return takeAtRandom(list.reservedIndexes, count).map((index) => ({ listId: id, index }))
  }

  *writes(): Generator<Statement> {
    yield useUpdate(this.sql, this.list)
    if (this.#taken) yield bytesUpdate(this.sql, this.list.record.id, 'taken', this.#taken.bytes)
  }
}
