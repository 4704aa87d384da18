import { intoClause, query, type SqlDialect, type SqlValue, type Statement, type Work } from '../work.js'

const UNIQUE_VIOLATION = '23505'
// Far below the 65,535 that a statement may bind, so that building one holds the event loop up only briefly.
const VALUES_TOGETHER = 7000

function* changesAny(sql: string, values: readonly SqlValue[]): Work<boolean> {
  return (yield* query(`${sql} RETURNING 1`, values)).length > 0
}

function asOne(statements: Statement[]): Statement {
  const parts = statements.map(({ sql }, position) => `w${position} AS (${sql})`)
  return { sql: `WITH ${parts.join(', ')} SELECT 1`, values: statements.flatMap(({ values }) => values) }
}

function* together(statements: Iterable<Statement>): Work<void> {
  let [pending, size] = [[] as Statement[], 0]
  for (const statement of statements) {
    pending.push(statement)
    size += statement.values.length
    if (size < VALUES_TOGETHER) continue
    yield asOne(pending)
    ;[pending, size] = [[], 0]
  }
  if (pending.length > 0) yield asOne(pending)
}

function lock(...keys: string[]): Work<unknown> {
  const rows = keys.map(() => '(?)').join(', ')
  return query(
    `SELECT pg_advisory_xact_lock(hashtextextended(key, 0)) FROM (VALUES ${rows}) AS keys (key)`,
    keys.sort(),
  )
}

export const POSTGRES_DIALECT: SqlDialect = {
  maxValues: 65_535,
  forUpdate: 'FOR UPDATE',
  clock: 'floor(extract(epoch FROM clock_timestamp()) * 1000)::bigint',
  isStandby: 'pg_is_in_recovery()',
  isRemote: true,
  lock,
  together,
  allowLongPauses: (seconds) =>
    query("SELECT set_config('idle_in_transaction_session_timeout', ?, true)", [`${seconds}s`]),
  changesAny,
  insertIfAbsent: (table, row) =>
    changesAny(`INSERT ${intoClause(table, Object.keys(row))} ON CONFLICT DO NOTHING`, Object.values(row)),
}

/** True if a statement failed because another transaction took the same unique value a moment before. */
export function lostUniqueValue(error: unknown): boolean {
  return ((error as Error).cause as { code?: unknown } | undefined)?.code === UNIQUE_VIOLATION
}
