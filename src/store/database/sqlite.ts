import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import type { Database, Statement as Prepared } from 'better-sqlite3'
import { LRUCache } from 'lru-cache'
import type { DataSource } from 'typeorm'
import { DidStatusError } from '../../base/errors.js'
import type { Access, Engine, Row, Statement, Work } from './work.js'

const PATIENCE_MS = 30_000

const isBusy = (error: unknown): boolean => String((error as { code?: unknown })?.code).startsWith('SQLITE_BUSY')

export class SqliteEngine implements Engine {
  // BEGIN IMMEDIATE has locked the whole database already, so neither kind of lock is needed.
  readonly forUpdate = ''
  readonly #prepared = new LRUCache<string, Prepared>({ max: 200 })
  #durable?: Database

  constructor(private readonly dataSource: DataSource) {}

  *lock(): Work<void> {}

  async run<T>(access: Access, work: () => Work<T>): Promise<T> {
    // Lets the requests that arrive in one turn of the event loop share a read, as they do while PostgreSQL answers.
    if (access === 'single') await nextTurn()
    const deadline = Date.now() + PATIENCE_MS
    for (let pause = 1; ; pause = Math.min(pause * 2, 50)) {
      const connection: Database = Reflect.get(this.dataSource.driver, 'databaseConnection')
      try {
        // A write inside someone else's open transaction would be undone by their rollback.
        if (access !== 'write' || !connection.inTransaction) return this.#runNow(connection, access, work())
      } catch (error) {
        if (!isBusy(error)) throw error
      }
      if (Date.now() > deadline) {
        const remedy = 'End other transactions on it, and do not call the agent from inside one.'
        throw new DidStatusError('store_error', `The SQLite database stayed busy for ${PATIENCE_MS} ms. ${remedy}`)
      }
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
    if (ownsTransaction) execute(access === 'write' ? 'BEGIN IMMEDIATE' : 'BEGIN')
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
