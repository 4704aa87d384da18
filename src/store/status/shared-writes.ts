import { LRUCache } from 'lru-cache'
import type {
  Allocated,
  AllocationRequest,
  EntryRecord,
  Selection,
  Updated,
  UpdateRequest,
} from '../../status/manager/storage.js'
import { Batcher, type Outcome } from '../database/batcher.js'
import type { Access, RunOptions, Work } from '../database/work.js'
import { allocate } from './allocate.js'
import type { Sql } from './list-rows.js'
import { RecentUse } from './reserved-indexes.js'
import { countSelected, findEntries, listIdsOf } from './select-entries.js'
import { roomIn } from './source-lists.js'
import { type FoundUpdate, update } from './update.js'

export type Run = <T>(access: Access, work: (sql: Sql) => Work<T>, options?: RunOptions) => Promise<T>

function keyOf({ from }: AllocationRequest): string {
  return 'listId' in from ? `list ${from.listId}` : `${from.successor ? 'growing' : 'pool'} ${from.name}`
}

/** Lets concurrent allocations, and concurrent updates, share a transaction if they need the same locks. */
export class SharedWrites {
  readonly #allocations = new Batcher<AllocationRequest, Allocated | undefined>((requests) => this.#allocate(requests))
  readonly #lookups = new Batcher<Selection[], EntryRecord[][]>((requests) => this.#find(requests))
  readonly #updates = new Batcher<FoundUpdate & { size: number }, Updated>((requests) => {
    const size = requests.reduce((sum, request) => sum + request.size, 0)
    return this.run('write', (sql) => update(sql, requests, size))
  })
  readonly #recentUse = new RecentUse()
  /** The lists that each pool drew from last. */
  readonly #likelyLists = new LRUCache<string, string[]>({
    maxSize: 16 * 1024 * 1024,
    sizeCalculation: (_ids, name) => 2 * name.length + 512,
  })

  constructor(private readonly run: Run) {}

  allocate(request: AllocationRequest): Promise<Allocated | undefined> {
    return this.#allocations.run(keyOf(request), request, request.count)
  }

  /** The entries are found first, so that a list which is locked holds up no update of another. */
  async update(request: UpdateRequest): Promise<Updated> {
    const { selections } = request
    const [first] = selections
    // Each tenant has a queue of its own, since a key may have a million entries.
    const lookupKey = JSON.stringify([first?.owners, first && 'slots' in first && first.slots[0]!.listId])
    const found = await this.#lookups.run(lookupKey, selections, selections.length)
    const size = countSelected(found)
    return this.#updates.run(listIdsOf(found).join(' '), { ...request, found, size }, size)
  }

  async #allocate(requests: AllocationRequest[]): Promise<Outcome<Allocated | undefined>[]> {
    const { from } = requests[0]!
    const poolName = 'listId' in from ? undefined : from.name
    const likely = poolName === undefined ? undefined : this.#likelyLists.get(poolName)
    const batch = await this.run('write', (sql) => allocate(sql, requests, this.#recentUse, likely), {
      isDeferrable: true,
    })
    if (!batch) {
      this.#likelyLists.delete(poolName!)
      return this.#allocate(requests)
    }
    for (const record of batch.used) this.#recentUse.note(record)
    const open = batch.used.filter(roomIn).map(({ id }) => id)
    if (poolName !== undefined && open.length > 0) this.#likelyLists.set(poolName, open)
    return batch.outcomes
  }

  async #find(requests: Selection[][]): Promise<Outcome<EntryRecord[][]>[]> {
    const found = await this.run('single', (sql) => findEntries(sql, requests.flat()))
    return requests.map(({ length }) => ({ value: found.splice(0, length) }))
  }
}
