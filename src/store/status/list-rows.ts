import { platform } from '#platform'
import { DidStatusError, quote } from '../../base/errors.js'
import { withoutUndefined } from '../../base/json.js'
import type { ListRecord, NewList } from '../../status/manager/storage.js'
import type { Dialect } from '../database/database.js'
import { batchesOf, insertRows, placeholders, query, type SqlValue, type Work } from '../database/work.js'

export const TABLES = {
  lists: 'status_list',
  bytes: 'status_list_bytes',
  signed: 'status_list_signed',
  entries: 'status_list_entry',
  changes: 'status_list_change',
  requests: 'status_list_request',
}

export type Sql = Dialect<keyof typeof TABLES>

/** PostgreSQL gives a bigint as text. */
export type Time = number | string

export interface ListRow extends Pick<
  ListRecord,
  'id' | 'uri' | 'issuer' | 'type' | 'purpose' | 'state' | 'allocated'
> {
  settings: string
  owner: string | null
  correlation_id: string | null
  list_version: number
  published_version: number
  created_at: Time
}

/** For a query that calls the list table `l`. */
export const LIST_COLUMNS =
  'l.id, l.uri, l.issuer, l.type, l.purpose, l.state, l.allocated, l.settings, l.owner, l.correlation_id, ' +
  'l.version AS list_version, l.published_version, l.created_at'

/** A locked list, with the indexes that were drawn ahead and are not handed out yet. */
export interface HeldList {
  record: ListRecord
  hand: number[]
}

export function recordOf(row: ListRow): ListRecord {
  const { id, uri, issuer, type, purpose, state, allocated } = row
  return withoutUndefined({
    id,
    uri,
    issuer,
    type,
    purpose,
    ...JSON.parse(row.settings),
    state,
    allocated,
    owner: row.owner ?? undefined,
    correlationId: row.correlation_id ?? undefined,
    version: row.list_version,
    publishedVersion: row.published_version,
    createdAt: Number(row.created_at),
  })
}

/** Whatever has no column of its own. */
export function settingsOf(record: ListRecord): string {
  const { id, uri, issuer, type, purpose, state, allocated, owner, correlationId, ...rest } = record
  const { version, publishedVersion, createdAt, ...settings } = rest
  return JSON.stringify(settings)
}

/** `column = ?` for each value that is given. */
export function matching(filter: Record<string, SqlValue | undefined>): { where: string; values: SqlValue[] } {
  const given = Object.entries(filter).filter(([, value]) => value !== undefined)
  const where = given.map(([column, value]) => (value === null ? `${column} IS NULL` : `${column} = ?`)).join(' AND ')
  return { where: where || '1 = 1', values: given.flatMap(([, value]) => value ?? []) }
}

/** Every transaction locks lists in the order of their ids, so that none waits for another in a circle. */
export function* selectLists(sql: Sql, where: string, values: SqlValue[], lock: boolean): Work<HeldList[]> {
  const statement = `SELECT ${LIST_COLUMNS}, l.hand FROM ${sql.lists} l WHERE ${where} ORDER BY l.id ${lock ? sql.forUpdate : ''}`
  const rows = yield* query<ListRow & { hand: string }>(statement, values)
  return rows.map((row) => ({ record: recordOf(row), hand: JSON.parse(row.hand) }))
}

export function* listsWithIds(sql: Sql, ids: Iterable<string>, lock: boolean): Work<HeldList[]> {
  const lists: HeldList[] = []
  for (const batch of batchesOf([...ids].sort())) {
    lists.push(...(yield* selectLists(sql, `l.id IN ${placeholders(batch.length)}`, batch, lock)))
  }
  return lists
}

// The platform's decoder is for text from outside, and on Node its check doubles the time. A phone's Buffer, if it has
// one, lacks this encoding.
const decode = globalThis.Buffer?.isEncoding('base64url')
  ? (text: string): Uint8Array => globalThis.Buffer.from(text, 'base64url')
  : platform.fromBase64url

export function* readBytes(sql: Sql, listId: string, kind: 'values' | 'taken'): Work<Uint8Array> {
  const [row] = yield* query<{ bytes: string }>(`SELECT bytes FROM ${sql.bytes} WHERE list_id = ? AND kind = ?`, [
    listId,
    kind,
  ])
  const bytes = row && decode(row.bytes)
  if (!bytes) throw new Error(`the ${kind} row of a list is missing or damaged`)
  return bytes
}

export function* writeBytes(sql: Sql, listId: string, kind: 'values' | 'taken', bytes: Uint8Array): Work<void> {
  yield* query(`UPDATE ${sql.bytes} SET bytes = ? WHERE list_id = ? AND kind = ?`, [
    platform.toBase64url(bytes),
    listId,
    kind,
  ])
}

export function* insertList(sql: Sql, { record, values, taken }: NewList): Work<void> {
  const { id, uri, issuer, type, purpose, state, allocated } = record
  const row = {
    ...{ id, uri, issuer, type, purpose, state, allocated },
    settings: settingsOf(record),
    owner: record.owner ?? null,
    correlation_id: record.correlationId ?? null,
    hand: '[]',
    version: record.version,
    published_version: record.publishedVersion,
    created_at: record.createdAt,
    due_at: 0,
    delivered_at: 0,
    lease_until: 0,
  }
  if (!(yield* sql.insertIfAbsent(sql.lists, row))) {
    throw new DidStatusError(
      'conflict',
      `A list with the id ${quote(id)} or the uri ${quote(uri)} exists; choose another.`,
    )
  }
  yield* insertRows(
    sql,
    sql.bytes,
    ['list_id', 'kind', 'bytes'],
    [
      [id, 'values', platform.toBase64url(values)],
      [id, 'taken', platform.toBase64url(taken)],
    ],
  )
}

/** Writes back the hand and the count after `used` more indexes went into use. */
export function* saveUse(sql: Sql, { record, hand }: HeldList, used: number): Work<void> {
  record.allocated += used
  if (record.state === 'open' && record.allocated >= record.length) record.state = 'full'
  const values = [record.allocated, record.state, JSON.stringify(hand), record.id]
  yield* query(`UPDATE ${sql.lists} SET allocated = ?, state = ?, hand = ? WHERE id = ?`, values)
}
