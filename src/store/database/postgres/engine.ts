import type { DataSource } from 'typeorm'
import { Unavailable } from '../unavailable.js'
import { type Access, type Engine, perform, type RunOptions, type Work } from '../work.js'
import { Connection, ConnectionLost } from './connection.js'
import { POSTGRES_DIALECT } from './dialect.js'
import { Lane } from './lane.js'

const BEGIN = {
  single: undefined,
  snapshot: 'BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY',
  write: [
    // Row locks are only enough under READ COMMITTED, whatever the server's default is.
    'BEGIN ISOLATION LEVEL READ COMMITTED',
    // The server ends the transaction of a process that is paused between statements, or during a long answer.
    "SET LOCAL idle_in_transaction_session_timeout = '5s'",
    "SELECT set_config('tcp_user_timeout', '5s', true) WHERE current_setting('tcp_user_timeout', true) = '0'",
    // This is shorter, so the others that the process has queued give up before each could take the lock in its turn.
    "SET LOCAL lock_timeout = '2s'",
    // With synchronous_commit off, a crash would lose writes that were acknowledged.
    "SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'",
  ].join('; '),
}
/** A deadlock, a serialisation failure, or a lock that was not granted in time. */
const CONFLICTS: unknown[] = ['40P01', '40001', '55P03']
const CONFLICT_PATIENCE_MS = 30_000
/** For how long a connection may be silent, on each connection that is tried. */
const SILENCE_MS = [5000, 5000, 15_000]
const SLOW_SILENCE_MS = [120_000]
// A commit cannot be tried again, and may be waiting for a synchronous standby.
const COMMIT_SILENCE_MS = 15_000
const DEFAULT_POOL_SIZE = 10

const engines = new WeakMap<DataSource, PostgresEngine>()

export class PostgresEngine implements Engine {
  readonly dialect = POSTGRES_DIALECT
  readonly #lanes: Record<'read' | 'write' | 'deferrable', Lane>
  #finished = 0

  /** The stores of one DataSource share its pool, and so the lanes. */
  static of(dataSource: DataSource): PostgresEngine {
    if (!engines.has(dataSource)) engines.set(dataSource, new PostgresEngine(dataSource))
    return engines.get(dataSource)!
  }

  private constructor(private readonly dataSource: DataSource) {
    const poolSize: number = dataSource.options.extra?.max ?? dataSource.options.poolSize ?? DEFAULT_POOL_SIZE
    const lane = (share: number): Lane => new Lane(Math.floor(poolSize * share), () => this.#finished)
    // Neither reads nor writes can take the whole pool, and allocations cannot take all that writes have.
    this.#lanes = { read: lane(0.7), write: lane(0.7), deferrable: lane(0.4) }
  }

  async run<T>(access: Access, work: () => Work<T>, options: RunOptions = {}): Promise<T> {
    const begin = options.isOneStatement ? undefined : BEGIN[access]
    const [lane, silences] = [
      this.#lanes[access === 'write' ? 'write' : 'read'],
      options.isSlow ? SLOW_SILENCE_MS : SILENCE_MS,
    ]
    let conflictSince: number | undefined
    for (let lost = 0; ;) {
      const attempt = (): Promise<T> => lane.run(() => this.#attempt(begin, work(), silences[lost]!))
      try {
        return await (options.isDeferrable ? this.#lanes.deferrable.run(attempt) : attempt())
      } catch (error) {
        if (error instanceof ConnectionLost && ++lost < silences.length) options.onRetry?.(error)
        else if (!CONFLICTS.includes((error as { code?: unknown })?.code)) throw error
        else if (performance.now() - (conflictSince ??= performance.now()) > CONFLICT_PATIENCE_MS) {
          const remedy = 'Nothing was stored; find the transaction in pg_stat_activity, and end it.'
          const detail = `Another transaction has held a lock for ${CONFLICT_PATIENCE_MS} ms. ${remedy}`
          throw new Unavailable(detail, { cause: error })
        }
      }
    }
  }

  async #attempt<T>(begin: string | undefined, work: Work<T>, patienceMs: number): Promise<T> {
    const connection = await Connection.open(this.dataSource, patienceMs)
    try {
      if (begin) await connection.query(begin, [], patienceMs)
      const result = await perform(work, ({ sql, values }) => connection.query(sql, values, patienceMs))
      if (begin === BEGIN.write) await commit(connection)
      else if (begin) await connection.query('COMMIT', [], patienceMs)
      this.#finished++
      return result
    } catch (error) {
      // If the connection is gone, so is the transaction.
      if (begin) await connection.query('ROLLBACK', [], patienceMs).catch(() => undefined)
      throw error
    } finally {
      await connection.release()
    }
  }
}

async function commit(connection: Connection): Promise<void> {
  try {
    await connection.query('COMMIT', [], COMMIT_SILENCE_MS)
  } catch (cause) {
    if (!(cause instanceof ConnectionLost && cause.isInDoubt)) throw cause
    const remedy = 'Repeat the call; an allocation needs an idempotencyKey to get the same entries.'
    throw new Unavailable(`The database did not confirm a commit, so the write may or may not be stored. ${remedy}`, {
      cause,
    })
  }
}
