import type { DataSource, QueryRunner } from 'typeorm'
import { type Access, type Engine, query, type Work } from './work.js'

// The level is spelt out because row locks are only enough under READ COMMITTED, whatever the server's default is.
const BEGIN = {
  single: undefined,
  snapshot: 'BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY',
  // With synchronous_commit off, a crash would lose writes that were acknowledged.
  write: `BEGIN ISOLATION LEVEL READ COMMITTED;
    SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'`,
}
const DEADLOCK = '40P01'
const ATTEMPTS = 5

function numbered(sql: string): string {
  let position = 0
  return sql.replace(/\?/g, () => `$${++position}`)
}

async function runOn<T>(runner: QueryRunner, begin: string | undefined, work: Work<T>): Promise<T> {
  try {
    if (begin) await runner.query(begin)
    let step = work.next([])
    while (!step.done) {
      const { records } = await runner.query(numbered(step.value.sql), [...step.value.values], true)
      step = work.next(records)
    }
    if (begin) await runner.query('COMMIT')
    return step.value
  } catch (error) {
    // If the connection is gone, so is the transaction.
    if (begin) await runner.query('ROLLBACK').catch(() => undefined)
    throw error
  } finally {
    await runner.release()
  }
}

export class PostgresEngine implements Engine {
  readonly forUpdate = 'FOR UPDATE'

  constructor(private readonly dataSource: DataSource) {}

  lock(key: string): Work<unknown> {
    return query('SELECT pg_advisory_xact_lock(hashtextextended(?, 0))', [key])
  }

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
