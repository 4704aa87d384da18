import { DidStatusError, quote } from '../../base/errors.js'
import type { StoredList } from '../../status/manager/list-lookup.js'
import type { StatusListFilter, StatusListGetArgs } from '../../status/manager/list-types.js'
import type { ListRecord, NewList, SignedRecord } from '../../status/manager/storage.js'
import { query, type Work } from '../database/work.js'
import {
  insertList,
  LIST_COLUMNS,
  type ListRow,
  listsWithIds,
  matching,
  recordOf,
  settingsOf,
  type Sql,
} from './list-rows.js'
import { saveSigned, SIGNED_COLUMNS, signedOf, type SignedRow } from './publications.js'

export function* createList(sql: Sql, list: NewList, signed: SignedRecord & { body: string }): Work<void> {
  const { id, owner = null, correlationId } = list.record
  if (correlationId !== undefined) {
    yield* sql.lock(`list ${correlationId}`)
    const { where, values } = matching({ correlation_id: correlationId, owner })
    if ((yield* query(`SELECT id FROM ${sql.lists} WHERE ${where}`, values)).length > 0) {
      throw new DidStatusError(
        'conflict',
        `A list with the correlationId ${quote(correlationId)} exists; choose another.`,
      )
    }
  }
  yield* insertList(sql, list)
  yield* saveSigned(sql, id, signed)
}

/** One statement, because it is all that serving an unchanged list takes. */
export function* getList(sql: Sql, key: StatusListGetArgs): Work<StoredList | undefined> {
  const { where, values } = matching({
    'l.id': key.listId,
    'l.uri': key.uri,
    'l.correlation_id': key.correlationId,
    'l.owner': key.owner,
  })
  const rows = yield* query<ListRow & SignedRow>(
    `SELECT ${LIST_COLUMNS}, ${SIGNED_COLUMNS} FROM ${sql.lists} l LEFT JOIN ${sql.signed} s ON s.list_id = l.id WHERE ${where}`,
    values,
  )
  const [first] = rows
  if (rows.some(({ id }) => id !== first?.id)) {
    throw new DidStatusError(
      'invalid_argument',
      `Several owners have a list called ${quote(key.correlationId)}; give owner.`,
    )
  }
  return first && { record: recordOf(first), signed: rows.filter((row) => row.media_type !== null).map(signedOf) }
}

export function* findLists(
  sql: Sql,
  filter: StatusListFilter,
  page: { after?: string; limit: number },
): Work<ListRecord[]> {
  const { issuer, type, purpose, state, owner, correlationId } = filter
  const { where, values } = matching({ issuer, type, purpose, state, owner, correlation_id: correlationId })
  const statement = `SELECT ${LIST_COLUMNS} FROM ${sql.lists} l WHERE ${where} AND id > ? ORDER BY id LIMIT ?`
  return (yield* query<ListRow>(statement, [...values, page.after ?? '', page.limit])).map(recordOf)
}

export function* configureList(sql: Sql, listId: string, change: (record: ListRecord) => ListRecord): Work<ListRecord> {
  const [held] = yield* listsWithIds(sql, [listId], true)
  const record = change(held!.record)
  if (record.publish === 'immediate') record.publishedVersion = record.version
  const values = [settingsOf(record), record.publishedVersion, listId]
  yield* query(`UPDATE ${sql.lists} SET settings = ?, published_version = ?, due_at = 0 WHERE id = ?`, values)
  // The rows stay, because the next list must be dated after them.
  yield* query(`UPDATE ${sql.signed} SET version = -1, issued_at = issued_at + 1 WHERE list_id = ?`, [listId])
  return record
}

export function* retireList(sql: Sql, listId: string): Work<ListRecord> {
  const [held] = yield* listsWithIds(sql, [listId], true)
  const { record } = held!
  const statement = `SELECT COUNT(*) AS expired FROM ${sql.entries} WHERE list_id = ? AND expires_at <= ?`
  const [row] = yield* query(statement, [listId, Date.now()])
  const live = record.allocated - Number(row!.expired)
  if (live > 0 || record.state === 'closed') {
    const entries =
      record.state === 'closed' ? 'entries that this agent does not know' : `${live} entries that have not expired`
    throw new DidStatusError('conflict', `The list ${quote(listId)} has ${entries}, so it must stay published.`)
  }
  yield* query(`UPDATE ${sql.lists} SET state = 'retired' WHERE id = ?`, [listId])
  return { ...record, state: 'retired' }
}
