import { CLOCK_SKEW_MS } from '../../base/time.js'
import type { Owned } from '../../status/manager/list-types.js'
import type { DeliveredForm, DueQuery, SignedRecord } from '../../status/manager/storage.js'
import { nowIn, query, type Work } from '../database/work.js'
import { matching, type Sql, type Time, timeOf } from './list-rows.js'

export interface SignedRow {
  media_type: string
  version: number
  issued_at: Time
  expires_at: Time
  key_set: string
}

/** For a query that calls the signed table `s`. */
export const SIGNED_COLUMNS = 's.media_type, s.version, s.issued_at, s.expires_at, s.key_set'

// A signed form is known by its time, which rises with each one.
const SAME_FORM = 'list_id = ? AND media_type = ? AND issued_at = ?'

export function signedOf({ media_type, version, issued_at, expires_at, key_set }: SignedRow): SignedRecord {
  return { mediaType: media_type, version, issuedAt: Number(issued_at), expiresAt: Number(expires_at), keySet: key_set }
}

export function* getSignedBody(
  sql: Sql,
  listId: string,
  { mediaType, issuedAt }: SignedRecord,
): Work<string | undefined> {
  const [row] = yield* query<{ body: string }>(`SELECT body FROM ${sql.signed} WHERE ${SAME_FORM}`, [
    listId,
    mediaType,
    issuedAt,
  ])
  return row?.body
}

export function* saveSigned(
  sql: Sql,
  listId: string,
  signed: SignedRecord & { body: string },
  replaced?: SignedRecord,
): Work<boolean> {
  const { version, issuedAt, expiresAt, keySet, body, mediaType } = signed
  const content = { version, issued_at: issuedAt, expires_at: expiresAt, key_set: keySet, body }
  if (!replaced) return yield* sql.insertIfAbsent(sql.signed, { ...content, list_id: listId, media_type: mediaType })
  return yield* sql.changesAny(
    `UPDATE ${sql.signed} SET version = ?, issued_at = ?, expires_at = ?, key_set = ?, body = ? WHERE ${SAME_FORM}`,
    [...Object.values(content), listId, mediaType, replaced.issuedAt],
  )
}

export function* release(sql: Sql, listId: string, after = -1): Work<void> {
  const next = 'CASE WHEN version > ? THEN version ELSE ? END'
  const statement = `UPDATE ${sql.lists} SET version = ${next}, published_version = ${next} WHERE id = ?`
  yield* query(statement, [after, after + 1, after, after + 1, listId])
}

/** A list is due unless it has a signed form that is up to date, is not half expired, and is not dated in the future. */
export function* findDue(sql: Sql, { owner, unreleased, undelivered }: DueQuery): Work<string[]> {
  const { where, values } = matching({ owner })
  const isFresh = `s.version >= l.published_version AND (s.issued_at + s.expires_at) / 2 > ${nowIn(sql)}
    AND s.issued_at - ${CLOCK_SKEW_MS} <= ${nowIn(sql)} ${undelivered ? 'AND s.issued_at = l.delivered_at' : ''}
    ${unreleased ? 'AND l.version = l.published_version' : ''}`
  const statement = `SELECT id FROM ${sql.lists} l WHERE ${where} AND state <> 'retired'
    AND NOT EXISTS (SELECT 1 FROM ${sql.signed} s WHERE s.list_id = l.id AND ${isFresh}) ORDER BY delivered_at`
  return (yield* query<{ id: string }>(statement, [...values, Date.now(), Date.now()])).map(({ id }) => id)
}

export function* findDelivered(sql: Sql, { owner }: Owned): Work<DeliveredForm[]> {
  const { where, values } = matching({ owner })
  const rows = yield* query<SignedRow & { id: string; issuer: string }>(
    `SELECT l.id, l.issuer, ${SIGNED_COLUMNS} FROM ${sql.lists} l JOIN ${sql.signed} s ON s.list_id = l.id
     WHERE ${where} AND state <> 'retired' AND s.issued_at = l.delivered_at`,
    values,
  )
  return rows.map((row) => ({ ...signedOf(row), listId: row.id, issuer: row.issuer }))
}

/** In `delivered_at`: a write from outside the lease may have landed after the holder's, who must deliver once more. */
const DISTURBED = -1

interface LeaseRow {
  published_version: number
  lease_until: Time
  delivered_at: Time
  now: Time | null
}

function* lockLease(sql: Sql, listId: string): Work<LeaseRow | undefined> {
  const columns = `published_version, lease_until, delivered_at, ${sql.clock} AS now`
  return (yield* query<LeaseRow>(`SELECT ${columns} FROM ${sql.lists} WHERE id = ? ${sql.forUpdate}`, [listId]))[0]
}

export function* takeLease(sql: Sql, listId: string, milliseconds: number, held?: number): Work<number | undefined> {
  const row = yield* lockLease(sql, listId)
  if (!row) return undefined
  const [now, until] = [timeOf(row.now), Number(row.lease_until)]
  // One that ends far in the future was taken by a wrong clock.
  const isFree = until <= now || until > now + CLOCK_SKEW_MS
  if (held === undefined ? !isFree : held !== until) return undefined
  // A new lease leaves the list undelivered, in case this process dies before it has finished.
  const values = [now + milliseconds, held === undefined ? 0 : Number(row.delivered_at), listId]
  yield* query(`UPDATE ${sql.lists} SET lease_until = ?, delivered_at = ? WHERE id = ?`, values)
  return now + milliseconds
}

export function* endDelivery(sql: Sql, listId: string, held: number, delivered?: SignedRecord): Work<boolean> {
  const row = yield* lockLease(sql, listId)
  if (!row || held !== Number(row.lease_until)) {
    yield* query(`UPDATE ${sql.lists} SET delivered_at = ${DISTURBED} WHERE id = ?`, [listId])
    return false
  }
  const isNewest =
    Number(row.delivered_at) !== DISTURBED &&
    delivered?.version === row.published_version &&
    (yield* query(`SELECT 1 FROM ${sql.signed} WHERE ${SAME_FORM}`, [listId, delivered.mediaType, delivered.issuedAt]))
      .length > 0
  const values = [isNewest ? delivered.issuedAt : 0, listId]
  yield* query(`UPDATE ${sql.lists} SET delivered_at = ?, lease_until = 0 WHERE id = ?`, values)
  return isNewest
}
