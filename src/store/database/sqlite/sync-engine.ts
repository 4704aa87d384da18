import type { Database, Statement as Prepared } from 'better-sqlite3'
import { LRUCache } from 'lru-cache'
import type { DataSource } from 'typeorm'
import { nextTurn, sleep } from '../../../base/sleep.js'
import type { Access, Engine, Row, Statement, Work } from '../work.js'
import { isBusy, nextPause, PATIENCE_MS, stayedBusy } from './busy.js'
import { sqliteDialect } from './dialect.js'

/** Fails at once if another process has the lock. Waiting inside SQLite would stop this whole process, reads too. */
function takeWriteLock(connection: Database): void {
  const timeout = connection.pragma('busy_timeout', { simple: true })
  try {
    connection.exec('PRAGMA busy_timeout = 0; BEGIN IMMEDIATE')
  } finally {
    connection.exec(`PRAGMA busy_timeout = ${Number(timeout)}`)
  }
}

/** For better-sqlite3. Work runs in one synchronous stretch, so nothing else can end up inside our transaction. */
export class SyncSqliteEngine implements Engine {
  readonly dialect = sqliteDialect(32_766)
  readonly #prepared = new LRUCache<string, Prepared>({ max: 200 })
  #durable?: Database

  constructor(private readonly dataSource: DataSource) {}

  async run<T>(access: Access, work: () => Work<T>): Promise<T> {
    // Lets the requests that arrive in one turn of the event loop share a read, as they do while PostgreSQL answers.
    if (access === 'single') await nextTurn()
    const deadline = Date.now() + PATIENCE_MS
    for (let pause = 1; ; pause = nextPause(pause)) {
      const connection: Database = Reflect.get(this.dataSource.driver, 'databaseConnection')
      try {
        // A write inside someone else's open transaction would be undone by their rollback.
        if (access !== 'write' || !connection.inTransaction) return this.#runNow(connection, access, work())
      } catch (error) {
        if (!isBusy(error)) throw error
      }
      if (Date.now() > deadline) throw stayedBusy()
      await sleep(pause)
    }
  }

  #runNow<T>(connection: Database, access: Access, work: Work<T>): T {
    if (access === 'write' && this.#durable !== connection) {
      // A power cut can undo an acknowledged write under NORMAL with a WAL, and under FULL with a rollback journal.
      connection.pragma('synchronous = EXTRA')
      this.#durable = connection
    }
    const execute = (sql: string): Row[] => this.#execute(connection, { sql, values: [] })
    const ownsTransaction = access !== 'single' && !connection.inTransaction
    if (access === 'write') takeWriteLock(connection)
    else if (ownsTransaction) execute('BEGIN')
    try {
      let step = work.next([])
      while (!step.done) step = work.next(this.#execute(connection, step.value))
      if (ownsTransaction) execute('COMMIT')
      return step.value
    } finally {
      if (ownsTransaction && connection.inTransaction) execute('ROLLBACK')
    }
  }

  #execute(connection: Database, { sql, values }: Statement): Row[] {
    let statement = this.#prepared.get(sql)
    if (statement?.database !== connection) this.#prepared.set(sql, (statement = connection.prepare(sql)))
    if (statement.reader) return statement.all(values) as Row[]
    statement.run(values)
    return []
  }
}
