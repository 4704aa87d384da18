import type { Owned } from '../../status/manager/list-types.js'
import type { EntryRecord, ListRecord, ListValues, Selection } from '../../status/manager/storage.js'
import { batchesOf, placeholders, query, type Work } from '../database/work.js'
import { ENTRY_COLUMNS, entryOf, type EntryRow, rowsAt } from './entry-rows.js'
import { type HeldList, listsWithIds, readBytes, type Sql } from './list-rows.js'
import { SlotMap } from './slot-map.js'

const KEY_COLUMNS = { correlationId: 'correlation_id', credentialId: 'credential_id' }

function* entriesByKey(
  sql: Sql,
  selections: Selection[],
  key: keyof typeof KEY_COLUMNS,
): Work<Map<unknown, EntryRecord[]>> {
  const wanted = selections.flatMap((selection) => (Reflect.get(selection, key) as string | undefined) ?? [])
  const found = new Map<unknown, EntryRecord[]>(wanted.map((value) => [value, []]))
  for (const batch of batchesOf([...found.keys()] as string[])) {
    const where = `${KEY_COLUMNS[key]} IN ${placeholders(batch.length)} ORDER BY allocated_at, list_id, idx`
    for (const row of yield* query<EntryRow>(
      `SELECT ${ENTRY_COLUMNS.join()} FROM ${sql.entries} WHERE ${where}`,
      batch,
    )) {
      const entry = entryOf(row)
      found.get(entry[key])!.push(entry)
    }
  }
  return found
}

/** Finds the entries of each selection, and loads their lists: locked, if they are about to change. */
export function* selectEntries(
  sql: Sql,
  selections: Selection[],
  { owner }: Owned,
  lock: boolean,
): Work<{ entries: EntryRecord[][]; lists: Map<string, ListValues & HeldList> }> {
  const byCorrelation = yield* entriesByKey(sql, selections, 'correlationId')
  const byCredential = yield* entriesByKey(sql, selections, 'credentialId')
  const candidates = selections.map((selection): EntryRecord[] => {
    if ('slots' in selection) return selection.slots
    return (
      'correlationId' in selection
        ? byCorrelation.get(selection.correlationId)
        : byCredential.get(selection.credentialId)
    )!
  })
  const listIds = new Set<string>()
  for (const entries of candidates) for (const { listId } of entries) listIds.add(listId)

  const lists = new Map<string, ListValues & HeldList>()
  for (const held of yield* listsWithIds(sql, listIds, lock)) {
    if (owner !== undefined && held.record.owner !== owner) continue
    lists.set(held.record.id, { ...held, values: yield* readBytes(sql, held.record.id, 'values') })
  }
  const recordOf = (listId: string): ListRecord | undefined => lists.get(listId)?.record
  // Read under the lock, so that an index which is being allocated just now is seen as allocated.
  const named = selections
    .flatMap((selection) => ('slots' in selection ? selection.slots : []))
    .filter(({ listId, index }) => index < (recordOf(listId)?.length ?? 0))
  const rows = SlotMap.of((yield* rowsAt<EntryRow>(sql.entries, ENTRY_COLUMNS.join(), named)).map(entryOf))

  const entries = selections.map(({ issuer }, position) =>
    candidates[position]!.filter(
      ({ listId }) => lists.has(listId) && (!issuer || recordOf(listId)!.issuer === issuer),
    ).map((entry) => rows.get(entry) ?? entry),
  )
  return { entries, lists }
}
