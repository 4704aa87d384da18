import { DidStatusError } from '../../base/errors.js'
import { bitmapOf } from '../../status/manager/index-pool.js'
import type { EntryRecord, ListRecord, ListValues, Slot, Updated, UpdateRequest } from '../../status/manager/storage.js'
import type { Outcome } from '../database/batcher.js'
import { insertsOf, type SqlValue, type Work } from '../database/work.js'
import { bySlot, entryInserts, rowsAt } from './entry-rows.js'
import { bytesUpdate, countUse, type LockedList, lockValues, readBytes, type Sql, useUpdate } from './list-rows.js'
import { listIdsOf, withinScope } from './select-entries.js'
import { SlotMap } from './slot-map.js'

const CHANGE_COLUMNS = ['list_id', 'idx', 'version', 'step', 'previous', 'status', 'changed_at', 'reason']
const SLOT_COLUMNS = 'list_id AS "listId", idx AS "index"'
/** A slow machine plans this many entries in a second, and the transaction is idle meanwhile. */
const ENTRIES_PER_SECOND = 20_000
const IDLE_SECONDS = 5

/** A request with what `findEntries` gave for it. */
export type FoundUpdate = UpdateRequest & { found: EntryRecord[][] }

/** Takes indexes that were set directly out of the draw, unless they were allocated before the lock was taken. */
function* claim(sql: Sql, list: LockedList, slots: Slot[], now: number): Work<void> {
  const known = SlotMap.of(yield* rowsAt<Slot>(sql.entries, SLOT_COLUMNS, slots))
  const entries = slots.filter((slot) => !known.get(slot))
  if (entries.length === 0) return
  const taken = bitmapOf(yield* readBytes(sql, list.record.id, 'taken'))
  const reserved = new Set(list.reservedIndexes)
  // One that is taken and not reserved came with an imported list, and is counted already.
  countUse(list.record, entries.filter(({ index }) => reserved.delete(index) || taken.get(index) === 0).length)
  for (const { index } of entries) taken.set(index, 1)
  list.reservedIndexes = [...reserved]
  yield* sql.together([useUpdate(sql, list), bytesUpdate(sql, list.record.id, 'taken', taken.bytes)])
  yield* sql.together(entryInserts(sql, entries, now))
}

/** Where the default is not 0, a value alone does not tell whether it was set. */
function* changedBefore(sql: Sql, requests: FoundUpdate[], lists: Map<string, ListValues>): Work<SlotMap<Slot>> {
  if ([...lists.values()].every(({ record }) => record.defaultValue === 0)) return new SlotMap()
  const withDefault = requests
    .flatMap(({ found }) => found.flat())
    .filter(({ listId, index }) => {
      const record = lists.get(listId)?.record
      return record && record.defaultValue !== 0 && index < record.length
    })
  return SlotMap.of(yield* rowsAt<Slot>(sql.changes, SLOT_COLUMNS, withDefault))
}

/** Applies requests in order, in one transaction. Each is applied whole or refused, and makes a version of its own. */
export function* update(sql: Sql, requests: FoundUpdate[], size: number): Work<Outcome<Updated>[]> {
  if (size > ENTRIES_PER_SECOND) yield* sql.allowLongPauses(IDLE_SECONDS + Math.ceil(size / ENTRIES_PER_SECOND))
  const lists = yield* lockValues(sql, listIdsOf(requests.flatMap(({ found }) => found)))
  const now = [...lists.values()].reduce((latest, { lockedAt = 0 }) => Math.max(latest, lockedAt), 0)
  const changedSlots = yield* changedBefore(sql, requests, lists)
  const wasChanged = (slot: Slot): boolean => changedSlots.get(slot) !== undefined
  const [unallocated, changedLists, rows] = [new SlotMap<Slot>(), new Set<ListRecord>(), [] as SqlValue[][]]

  function apply({ selections, found, plan }: FoundUpdate): Updated {
    const entries = withinScope(selections, found, lists)
    const changes = plan({ entries, lists, wasChanged })
    for (const each of entries)
      for (const entry of each) if (entry.allocatedAt === undefined) unallocated.set(entry, entry)
    const records = [...new Set(changes.map(({ listId }) => lists.get(listId)!.record))]
    for (const record of records) {
      record.version++
      if (record.publish === 'immediate') record.publishedVersion = record.version
      changedLists.add(record)
    }
    for (const change of changes.sort(bySlot)) {
      const { listId, index, step, previous, value, reason = null } = change
      const { version, defaultValue } = lists.get(listId)!.record
      rows.push([listId, index, version, step, previous, value, now, reason])
      if (defaultValue !== 0) changedSlots.set(change, change)
    }
    return { changed: changes.length, lists: records }
  }
  const outcomes = requests.map((request): Outcome<Updated> => {
    try {
      return { value: apply(request) }
    } catch (error) {
      if (error instanceof DidStatusError) return { error }
      throw error
    }
  })

  for (const [listId, slots] of unallocated.byList) yield* claim(sql, lists.get(listId)!, [...slots.values()], now)
  yield* sql.together(
    (function* () {
      for (const { id, version, publishedVersion } of changedLists) {
        yield {
          sql: `UPDATE ${sql.lists} SET version = ?, published_version = ? WHERE id = ?`,
          values: [version, publishedVersion, id],
        }
        yield bytesUpdate(sql, id, 'values', lists.get(id)!.values)
      }
      yield* insertsOf(sql, sql.changes, CHANGE_COLUMNS, rows)
    })(),
  )
  return outcomes
}
