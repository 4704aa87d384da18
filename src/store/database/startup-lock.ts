import { setTimeout as sleep } from 'node:timers/promises'
import type BetterSqlite3 from 'better-sqlite3'
import type { DataSource } from 'typeorm'
import { DidStatusError } from '../../base/errors.js'

const PATIENCE_MS = 300_000
const POLL_MS = 50

interface Lock {
  tryToTake(): Promise<boolean>
  release(): Promise<void>
}

/** The lock of a transaction rather than of a session, which a pooling proxy would hand to someone else. */
async function postgresLock(dataSource: DataSource): Promise<Lock> {
  const runner = dataSource.createQueryRunner('master')
  const release = async (): Promise<void> => {
    // If the connection is gone, so is the lock.
    await runner.query('ROLLBACK').catch(() => undefined)
    await runner.release()
  }
  try {
    await runner.query('BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = 0')
  } catch (error) {
    await release()
    throw error
  }
  // Polled, because a waiting statement would hold up the holder's CREATE INDEX CONCURRENTLY.
  const statement = "SELECT pg_try_advisory_xact_lock(hashtextextended('veramo-did-status start', 0)) AS taken"
  return { tryToTake: async () => (await runner.query(statement))[0].taken, release }
}

/** A transaction on an empty database beside the real one, which the system unlocks when its process dies. */
function sqliteLock({ driver, options }: DataSource): Lock {
  const Sqlite: typeof BetterSqlite3 = Reflect.get(driver, 'sqlite')
  const connection = new Sqlite(`${options.database}-lock`, { timeout: 0 })
  return {
    async tryToTake() {
      try {
        connection.exec('BEGIN IMMEDIATE')
        return true
      } catch (error) {
        if (String((error as { code?: unknown }).code).startsWith('SQLITE_BUSY')) return false
        throw error
      }
    },
    release: async () => void connection.close(),
  }
}

/** Runs a task that spans several transactions while no other process runs one. It takes a connection of its own. */
export async function withStartupLock<T>(dataSource: DataSource, task: () => Promise<T>): Promise<T> {
  const lock = dataSource.options.type === 'postgres' ? await postgresLock(dataSource) : sqliteLock(dataSource)
  try {
    for (const deadline = Date.now() + PATIENCE_MS; !(await lock.tryToTake()); await sleep(POLL_MS)) {
      if (Date.now() < deadline) continue
      const detail = `Another process has been setting the database up for ${PATIENCE_MS} ms; end it, or start again.`
      throw new DidStatusError('store_error', detail)
    }
    return await task()
  } finally {
    await lock.release()
  }
}
