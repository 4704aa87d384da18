import type BetterSqlite3 from 'better-sqlite3'
import type { DataSource } from 'typeorm'
import { DidStatusError } from '../../base/errors.js'
import { sleep } from '../../base/sleep.js'
import { isBusy } from './sqlite/busy.js'
import { promised, type Sqlite3, type Sqlite3Database } from './sqlite/native-connection.js'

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

interface LockFile {
  execute(sql: string): Promise<unknown>
  close(): Promise<void>
}

function openWithBetterSqlite3(Sqlite: typeof BetterSqlite3, file: string): LockFile {
  const connection = new Sqlite(file, { timeout: 0 })
  return { execute: async (sql) => connection.exec(sql), close: async () => void connection.close() }
}

async function openWithSqlite3({ Database }: Sqlite3, file: string): Promise<LockFile> {
  const connection = await promised<Sqlite3Database>((done) => {
    const opening: Sqlite3Database = new Database(file, (error) => done(error, opening))
  })
  const execute = (sql: string): Promise<unknown> => promised((done) => connection.all(sql, [], done))
  // Waiting inside SQLite would take one of the four threads that the holder may need.
  await execute('PRAGMA busy_timeout = 0')
  return { execute, close: () => promised((done) => connection.close(done)) }
}

/** A transaction on an empty database beside the real one, which the system unlocks when its process dies. */
async function sqliteLock({ driver, options }: DataSource): Promise<Lock> {
  const open = options.type === 'sqlite' ? openWithSqlite3 : openWithBetterSqlite3
  const file = await open(Reflect.get(driver, 'sqlite'), `${options.database}-lock`)
  return {
    async tryToTake() {
      try {
        await file.execute('BEGIN IMMEDIATE')
        return true
      } catch (error) {
        if (isBusy(error)) return false
        throw error
      }
    },
    release: file.close,
  }
}

/** False if there is no second connection to take it on, or no other process to keep out, as in memory or on a phone. */
export function hasStartupLock({ options }: DataSource): boolean {
  if (options.type === 'postgres') return (options.extra?.max ?? options.poolSize) !== 1
  const isOnNode = options.type === 'sqlite' || options.type === 'better-sqlite3'
  return isOnNode && !/^(:memory:$|file:|$)/.test(options.database)
}

/** Runs a task that spans several transactions while no other process runs one. It takes a connection of its own. */
export async function withStartupLock<T>(dataSource: DataSource, task: () => Promise<T>): Promise<T> {
  const lock = await (dataSource.options.type === 'postgres' ? postgresLock : sqliteLock)(dataSource)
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
