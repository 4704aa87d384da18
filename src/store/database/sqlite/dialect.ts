import { intoClause, query, type SqlDialect, type Work } from '../work.js'

function* changesAny(...statement: Parameters<typeof query>): Work<boolean> {
  yield* query(...statement)
  const [row] = yield* query<{ changed: number }>('SELECT changes() AS changed')
  return row!.changed > 0
}

/** Android uses the system's SQLite, which may be older than `RETURNING` (3.35) and `ON CONFLICT` (3.24). */
export function sqliteDialect(maxValues: number): SqlDialect {
  return {
    maxValues,
    // BEGIN IMMEDIATE has locked the whole database already, so neither kind of lock is needed.
    forUpdate: '',
    *lock() {},
    clock: 'NULL',
    isStandby: '0',
    isRemote: false,
    *together(statements) {
      for (const statement of statements) yield statement
    },
    *allowLongPauses() {},
    changesAny,
    insertIfAbsent: (table, row) =>
      changesAny(`INSERT OR IGNORE ${intoClause(table, Object.keys(row))}`, Object.values(row)),
  }
}
