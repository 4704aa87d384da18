import type { DataSource, QueryRunner } from 'typeorm'
import {
  type Access,
  type Engine,
  intoClause,
  perform,
  query,
  type SqlDialect,
  type SqlValue,
  type Work,
} from './work.js'

// The level is spelt out because row locks are only enough under READ COMMITTED, whatever the server's default is.
const BEGIN = {
  single: undefined,
  snapshot: 'BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY',
  // With synchronous_commit off, a crash would lose writes that were acknowledged.
  write: `BEGIN ISOLATION LEVEL READ COMMITTED;
    SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'`,
}
const DEADLOCK = '40P01'
const UNIQUE_VIOLATION = '23505'
const ATTEMPTS = 5

function* changesAny(sql: string, values: readonly SqlValue[]): Work<boolean> {
  return (yield* query(`${sql} RETURNING 1`, values)).length > 0
}

const DIALECT: SqlDialect = {
  maxValues: 65_535,
  forUpdate: 'FOR UPDATE',
  lock: (key) => query('SELECT pg_advisory_xact_lock(hashtextextended(?, 0))', [key]),
  changesAny,
  insertIfAbsent: (table, row) =>
    changesAny(`INSERT ${intoClause(table, Object.keys(row))} ON CONFLICT DO NOTHING`, Object.values(row)),
}

/** True if a statement failed because another transaction took the same unique value a moment before. */
export function lostUniqueValue(error: unknown): boolean {
  return ((error as Error).cause as { code?: unknown } | undefined)?.code === UNIQUE_VIOLATION
}

function numbered(sql: string): string {
  let position = 0
  return sql.replace(/\?/g, () => `$${++position}`)
}

async function runOn<T>(runner: QueryRunner, begin: string | undefined, work: Work<T>): Promise<T> {
  try {
    if (begin) await runner.query(begin)
    const result = await perform(
      work,
      async ({ sql, values }) => (await runner.query(numbered(sql), [...values], true)).records,
    )
    if (begin) await runner.query('COMMIT')
    return result
  } catch (error) {
    // If the connection is gone, so is the transaction.
    if (begin) await runner.query('ROLLBACK').catch(() => undefined)
    throw error
  } finally {
    await runner.release()
  }
}

export class PostgresEngine implements Engine {
  readonly dialect = DIALECT

  constructor(private readonly dataSource: DataSource) {}

  async run<T>(access: Access, work: () => Work<T>): Promise<T> {
    for (let attempt = 1; ; attempt++) {
      try {
        // A read replica could lag behind a revocation.
        return await runOn(this.dataSource.createQueryRunner('master'), BEGIN[access], work())
      } catch (error) {
        if ((error as { code?: unknown })?.code !== DEADLOCK || attempt === ATTEMPTS) throw error
      }
    }
  }
}
