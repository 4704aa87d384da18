import type { Owned } from '../../status/manager/list-types.js'
import type { DeliveredForm, DueQuery, SignedRecord } from '../../status/manager/storage.js'
import { query, type Work } from '../database/work.js'
import { matching, type Sql, type Time } from './list-rows.js'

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

export function* release(sql: Sql, listId: string): Work<void> {
  yield* query(`UPDATE ${sql.lists} SET published_version = version, due_at = 0 WHERE id = ?`, [listId])
}

export function* findDue(sql: Sql, { owner, unreleased, undelivered }: DueQuery): Work<string[]> {
  const { where, values } = matching({ owner })
  const reasons = ['due_at <= ?']
  if (unreleased) reasons.push('version > published_version')
  if (undelivered)
    reasons.push(`NOT EXISTS (SELECT 1 FROM ${sql.signed} s WHERE s.list_id = l.id AND s.issued_at = l.delivered_at)`)
  const isDue = `state <> 'retired' AND (${reasons.join(' OR ')})`
  const statement = `SELECT id FROM ${sql.lists} l WHERE ${where} AND ${isDue} ORDER BY due_at`
  return (yield* query<{ id: string }>(statement, [...values, Date.now()])).map(({ id }) => id)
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

export function* takeLease(sql: Sql, listId: string, until: number): Work<boolean> {
  // Due from here on, in case this process dies before it has delivered.
  const statement = `UPDATE ${sql.lists} SET lease_until = ?, due_at = 0 WHERE id = ? AND lease_until <= ?`
  return yield* sql.changesAny(statement, [until, listId, Date.now()])
}

export function* endDelivery(
  sql: Sql,
  listId: string,
  lease: number | undefined,
  done?: { signed: SignedRecord; renewAt: number },
): Work<boolean> {
  const [list] = yield* query<{ published_version: number; lease_until: Time }>(
    `SELECT published_version, lease_until FROM ${sql.lists} WHERE id = ? ${sql.forUpdate}`,
    [listId],
  )
  if (!list) return false
  const hadLease = lease === undefined || lease === Number(list.lease_until)
  const isNewest =
    hadLease &&
    done?.signed.version === list.published_version &&
    (yield* query(`SELECT 1 FROM ${sql.signed} WHERE ${SAME_FORM}`, [
      listId,
      done.signed.mediaType,
      done.signed.issuedAt,
    ])).length > 0
  const dueAt = isNewest ? done.renewAt : 0
  if (lease === undefined) {
    yield* query(`UPDATE ${sql.lists} SET due_at = ? WHERE id = ?`, [dueAt, listId])
  } else {
    // A late write may have landed after the present holder's. Ending that lease too makes it deliver once more.
    const values = [dueAt, isNewest ? done.signed.issuedAt : 0, listId]
    yield* query(`UPDATE ${sql.lists} SET due_at = ?, delivered_at = ?, lease_until = 0 WHERE id = ?`, values)
  }
  return isNewest
}
