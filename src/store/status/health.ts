import { query, type Work } from '../database/work.js'
import type { Sql } from './list-rows.js'

export function* isStandby(sql: Sql): Work<boolean> {
  const [row] = yield* query(`SELECT ${sql.isStandby} AS standby`)
  return Boolean(row!.standby)
}

/** Leaves nothing behind, and yet needs what a revocation needs: the rights, a writable database and room on its disk. */
export function* tryWriting(sql: Sql): Work<void> {
  yield* sql.together([
    { sql: `UPDATE ${sql.lists} SET version = version WHERE 1 = 0`, values: [] },
    { sql: `UPDATE ${sql.bytes} SET bytes = bytes WHERE 1 = 0`, values: [] },
    { sql: `INSERT INTO ${sql.changes} SELECT * FROM ${sql.changes} WHERE 1 = 0`, values: [] },
  ])
  const id = `probe ${Math.random()}`
  yield* sql.insertIfAbsent(sql.requests, { id, fingerprint: '', answer: '', created_at: 0 })
  yield* query(`DELETE FROM ${sql.requests} WHERE id = ?`, [id])
}
