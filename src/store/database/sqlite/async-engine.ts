import type { DataSource } from 'typeorm'
import { DidStatusError, messageOf } from '../../../base/errors.js'
import { KeyedQueue } from '../../../base/keyed-queue.js'
import { type Access, type Engine, perform, type Statement, type Work } from '../work.js'
import { isBusy, nextPause, PATIENCE_MS, stayedBusy } from './busy.js'
import { sqliteDialect } from './dialect.js'
import { type Gate, gateOf } from './gate.js'
import { type NativeConnection, nativeConnectionOf } from './native-connection.js'
import { RowLimit } from './row-limit.js'

const BEGIN = { single: undefined, snapshot: 'BEGIN', write: 'BEGIN IMMEDIATE' }
const INSIDE_TRANSACTION = 'may not be changed inside a transaction'
const EXTRA = 3
/** How long a read waits for someone else's transaction. After that it joins it, since it may have come from there. */
const READ_WAIT_MS = 1000
const FIRST_DRAIN_MS = 100

/** Fails at once if another process has the lock. Waiting inside SQLite would hold up every read on the connection. */
async function takeWriteLock(connection: NativeConnection): Promise<void> {
  const [row] = await connection.all('PRAGMA busy_timeout')
  await connection.all('PRAGMA busy_timeout = 0')
  try {
    await connection.all(BEGIN.write)
  } finally {
    await connection.all(`PRAGMA busy_timeout = ${Number(row!.timeout)}`)
  }
}

/** For TypeORM's `sqlite`, `expo` and `react-native` drivers. Work runs between the transactions of others. */
export class AsyncSqliteEngine implements Engine {
  // The limit before SQLite 3.32, and so up to Android 11.
  readonly dialect = sqliteDialect(999)
  readonly #gate: Gate
  readonly #rowLimit?: RowLimit
  /** Only the first of each queue keeps trying. Reads have their own, so as not to wait for another process's write. */
  readonly #queues = new KeyedQueue()
  readonly #blockedSince = new Map<string, number>()
  #synchronous?: 'EXTRA' | 'FULL'

  constructor(private readonly dataSource: DataSource) {
    this.#gate = gateOf(dataSource)
    if (dataSource.options.type === 'react-native') this.#rowLimit = new RowLimit()
  }

  run<T>(access: Access, work: () => Work<T>): Promise<T> {
    const queue = access === 'write' ? 'write' : 'read'
    const askedAt = Date.now()
    return this.#queues.run(queue, async () => {
      for (let pause = 1; ; pause = nextPause(pause)) {
        const now = Date.now()
        // Time behind our own work, which may be an allocation of a million, does not count.
        const blockedSince = this.#blockedSince.get(queue) ?? now
        const blockedMs = now - Math.max(blockedSince, askedAt)
        if (blockedMs > PATIENCE_MS) throw stayedBusy()
        this.#blockedSince.delete(queue)
        const done = await this.#gate.alone(Math.max(FIRST_DRAIN_MS, blockedMs), () => this.#attempt(access, work()))
        if (done) return done.result
        this.#blockedSince.set(queue, blockedSince)
        await this.#gate.transactionEnd.within(pause)
      }
    })
  }

  /** Gives nothing if someone else is in the way. */
  async #attempt<T>(access: Access, work: Work<T>): Promise<{ result: T } | undefined> {
    // React Native would keep a statement for a closed database, and run it when that is opened again.
    if (!this.#gate.isConnected(this.dataSource)) {
      throw new DidStatusError('store_error', 'The DataSource has been destroyed; initialise it again.')
    }
    const connection = nativeConnectionOf(this.dataSource)
    await connection.settle?.()
    try {
      if (await this.#isOutsideTransaction(connection)) {
        this.#gate.transactionSeenAt = undefined
        return { result: await this.#transact(connection, BEGIN[access], work) }
      }
      // A write there would be undone by their rollback. A read would take a lock that can make their write fail.
      const openForMs = Date.now() - (this.#gate.transactionSeenAt ??= Date.now())
      if (access === 'write' || openForMs < READ_WAIT_MS) return undefined
      return { result: await this.#transact(connection, undefined, work) }
    } catch (error) {
      if (isBusy(error)) return undefined
      throw error
    }
  }

  /**
   * Makes commits outlast a power cut, which SQLite refuses to do inside a transaction. Nothing else tells on every
   * driver: TypeORM's own flag misses a raw BEGIN, and on Android a second BEGIN succeeds and nests in the first.
   */
  async #isOutsideTransaction(connection: NativeConnection): Promise<boolean> {
    try {
      await connection.all(`PRAGMA synchronous = ${this.#synchronous ?? 'EXTRA'}`)
    } catch (error) {
      if (messageOf(error).includes(INSIDE_TRANSACTION)) return false
      throw error
    }
    if (this.#synchronous) return true
    // The SQLite of Android 7 does not know EXTRA, and takes it for NORMAL.
    const [row] = await connection.all('PRAGMA synchronous')
    this.#synchronous = row?.synchronous === EXTRA ? 'EXTRA' : 'FULL'
    return this.#isOutsideTransaction(connection)
  }

  async #transact<T>(connection: NativeConnection, begin: string | undefined, work: Work<T>): Promise<T> {
    const execute = async ({ sql, values }: Statement): ReturnType<NativeConnection['all']> => {
      if (begin === BEGIN.write) await this.#rowLimit?.check(connection, values)
      return connection.all(sql, values)
    }
    if (!begin) return perform(work, execute)
    if (begin === BEGIN.write && this.dataSource.options.type === 'sqlite') await takeWriteLock(connection)
    else await connection.all(begin)
    try {
      const result = await perform(work, execute)
      await connection.all('COMMIT')
      return result
    } catch (error) {
      // After some errors, such as a full disk, SQLite has rolled back by itself.
      await connection.all('ROLLBACK').catch(() => undefined)
      throw error
    }
  }
}
