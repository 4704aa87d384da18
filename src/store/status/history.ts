import type { Owned } from '../../status/manager/list-types.js'
import type { Change, EntriesView, Selection } from '../../status/manager/storage.js'
import { query, type Work } from '../database/work.js'
import { rowsAt } from './entry-rows.js'
import { readBytes, type Sql, type Time } from './list-rows.js'
import { selectEntries } from './select-entries.js'
import { SlotMap } from './slot-map.js'

interface ChangeRow {
  list_id: string
  idx: number
  version: number
  step: number
  status: number
  changed_at: Time
  reason: string | null
}

export function* getEntries(sql: Sql, selection: Selection, scope: Owned): Work<EntriesView> {
  const { entries, lists } = yield* selectEntries(sql, [selection], scope, false)
  const known = entries.flat().filter(({ allocatedAt }) => allocatedAt !== undefined)
  const rows = yield* rowsAt<ChangeRow>(sql.changes, 'list_id, idx, version, step, status, changed_at, reason', known)
  const histories = new SlotMap<ReturnType<EntriesView['historyOf']>>()
  for (const row of rows.sort((a, b) => a.version - b.version || a.step - b.step)) {
    const slot = { listId: row.list_id, index: row.idx }
    const history = histories.get(slot) ?? []
    history.push({ value: row.status, at: Number(row.changed_at), reason: row.reason ?? undefined })
    histories.set(slot, history)
  }
  return { entries, lists, historyOf: (slot) => histories.get(slot) ?? [] }
}

type Undo = Pick<Change, 'index' | 'previous'>

export function* getValuesSince(
  sql: Sql,
  listId: string,
  version: number,
): Work<{ values: Uint8Array; later: Undo[] }> {
  const statement = `SELECT idx AS "index", previous FROM ${sql.changes} WHERE list_id = ? AND version > ? ORDER BY version DESC, step DESC`
  return { values: yield* readBytes(sql, listId, 'values'), later: yield* query<Undo>(statement, [listId, version]) }
}

/** Every version has at least one change, and all of its changes have one time, so it can be found by halving. */
export function* getVersionAt(
  sql: Sql,
  listId: string,
  at: number,
  newest: number,
): Work<{ version: number; from?: number; until?: number }> {
  const found: { version: number; from?: number; until?: number } = { version: 0 }
  for (let last = newest; found.version < last;) {
    const middle = Math.ceil((found.version + last) / 2)
    const statement = `SELECT changed_at FROM ${sql.changes} WHERE list_id = ? AND version = ? LIMIT 1`
    const [row] = yield* query<{ changed_at: Time }>(statement, [listId, middle])
    const time = Number(row!.changed_at)
    if (time <= at) [found.version, found.from] = [middle, time]
    else [last, found.until] = [middle - 1, time]
  }
  return found
}
