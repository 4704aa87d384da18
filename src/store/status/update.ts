import { bitmapOf } from '../../status/manager/index-pool.js'
import type { Owned } from '../../status/manager/list-types.js'
import type { Change, EntryRecord, ListRecord, Selection, Slot, UpdateView } from '../../status/manager/storage.js'
import { insertRows, query, type Work } from '../database/work.js'
import { bySlot, insertEntries, rowsAt } from './entry-rows.js'
import { type HeldList, readBytes, saveUse, type Sql, writeBytes } from './list-rows.js'
import { selectEntries } from './select-entries.js'
import { SlotMap } from './slot-map.js'

const CHANGE_COLUMNS = ['list_id', 'idx', 'version', 'step', 'previous', 'status', 'changed_at', 'reason']

/** Takes indexes that were set directly out of the draw. */
function* claim(sql: Sql, list: HeldList, entries: EntryRecord[], now: number): Work<void> {
  const taken = bitmapOf(yield* readBytes(sql, list.record.id, 'taken'))
  const hand = new Set(list.hand)
  // One that is taken and not in the hand came with an imported list, and is counted already.
  const used = entries.filter(({ index }) => hand.delete(index) || taken.get(index) === 0).length
  for (const { index } of entries) taken.set(index, 1)
  list.hand = [...hand]
  yield* writeBytes(sql, list.record.id, 'taken', taken.bytes)
  yield* saveUse(sql, list, used)
  yield* insertEntries(
    sql,
    entries.map(({ listId, index }) => ({ listId, index, allocatedAt: now })),
  )
}

export function* update(
  sql: Sql,
  selections: Selection[],
  scope: Owned,
  plan: (view: UpdateView) => Change[],
): Work<ListRecord[]> {
  const { entries, lists } = yield* selectEntries(sql, selections, scope, true)
  const recordOf = ({ listId }: Slot): ListRecord => lists.get(listId)!.record
  const selected = entries.flat()
  const withDefault = selected.filter(
    (entry) => recordOf(entry).defaultValue !== 0 && entry.index < recordOf(entry).length,
  )
  const changedBefore = SlotMap.of(yield* rowsAt<Slot>(sql.changes, 'list_id AS "listId", idx AS "index"', withDefault))
  const changes = plan({ entries, lists, wasChanged: (slot) => changedBefore.get(slot) !== undefined })

  const now = Date.now()
  for (const [listId, unallocated] of SlotMap.of(selected.filter((entry) => entry.allocatedAt === undefined)).byList) {
    yield* claim(sql, lists.get(listId)!, [...unallocated.values()], now)
  }
  const changed = [...new Set(changes.map(({ listId }) => listId))].map((listId) => lists.get(listId)!)
  for (const { record, values } of changed) {
    record.version++
    const release = record.publish === 'immediate' ? ', published_version = version + 1, due_at = 0' : ''
    yield* query(`UPDATE ${sql.lists} SET version = version + 1 ${release} WHERE id = ?`, [record.id])
    yield* writeBytes(sql, record.id, 'values', values)
  }
  const rows = changes.sort(bySlot).map((change) => {
    const { listId, index, step, previous, value, reason = null } = change
    return [listId, index, recordOf(change).version, step, previous, value, now, reason]
  })
  yield* insertRows(sql, sql.changes, CHANGE_COLUMNS, rows)
  return changed.map(({ record }) => record)
}
