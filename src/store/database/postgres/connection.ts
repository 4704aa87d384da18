import type { DataSource, QueryRunner } from 'typeorm'
import { messageOf } from '../../../base/errors.js'
import { settlesWithin } from '../../../base/sleep.js'
import { Unavailable } from '../unavailable.js'
import type { Row, SqlValue } from '../work.js'

// A timer can come before the answers that arrived while this process was busy or paused.
const CATCH_UP_MS = 100
/** The server has ended the session: it is shutting down, or the transaction was idle for too long. */
const SESSION_ENDED = /^(08|57P|25P03)/

/** As much of `pg`'s client as we use. Its native client has no socket to look at. */
interface Client {
  connection?: { stream?: { bytesRead?: number } }
  end(): Promise<void>
}

/** The connection has failed, and another may work. */
export class ConnectionLost extends Unavailable {
  constructor(
    detail: string,
    /** Whether the server may have carried the statement out. */
    readonly isInDoubt: boolean,
    cause?: unknown,
  ) {
    super(detail, { cause })
  }
}

/** Waits for as long as `progress` keeps changing. False if it has stood still for `milliseconds`. */
export async function settlesOrStalls(
  pending: Promise<unknown>,
  milliseconds: number,
  progress: () => unknown = () => undefined,
): Promise<boolean> {
  for (;;) {
    const before = progress()
    if ((await settlesWithin(milliseconds, pending)) || (await settlesWithin(CATCH_UP_MS, pending))) return true
    if (progress() === before) return false
  }
}

function numbered(sql: string): string {
  let position = 0
  return sql.replace(/\?/g, () => `$${++position}`)
}

/** A connection from the DataSource's pool. One that goes silent is closed, so that nobody is given it again. */
export class Connection {
  private constructor(
    private readonly runner: QueryRunner,
    private readonly client: Client,
  ) {}

  static async open(dataSource: DataSource, patienceMs: number): Promise<Connection> {
    // A read replica could lag behind a revocation.
    const runner = dataSource.createQueryRunner('master')
    const connecting: Promise<Client> = runner.connect()
    if (!(await settlesOrStalls(connecting, patienceMs))) {
      connecting.then(() => runner.release()).catch(() => undefined)
      const remedy = 'check that it is reachable, and that the application releases the connections of its pool'
      throw new ConnectionLost(`The database gave no connection within ${patienceMs} ms; ${remedy}.`, false)
    }
    try {
      return new Connection(runner, await connecting)
    } catch (cause) {
      throw new Unavailable(`The database failed: ${messageOf(cause) || (cause as { code?: string }).code}`, { cause })
    }
  }

  async query(sql: string, values: readonly SqlValue[], patienceMs: number): Promise<Row[]> {
    // TypeORM releases a connection as soon as it reports an error.
    if (this.runner.isReleased) throw new ConnectionLost('The database closed a connection.', false)
    const answer = this.runner.query(numbered(sql), [...values], true)
    if (!(await settlesOrStalls(answer, patienceMs, () => this.client.connection?.stream?.bytesRead))) {
      await this.close()
      throw new ConnectionLost(`A connection to the database was silent for ${patienceMs} ms, and is closed.`, true)
    }
    try {
      return (await answer).records
    } catch (cause) {
      const { severity, code = '' } = cause as { severity?: string; code?: string }
      if (severity !== undefined && !SESSION_ENDED.test(code)) throw cause
      await this.close()
      throw new ConnectionLost(`A connection to the database failed: ${messageOf(cause)}`, code !== '25P03', cause)
    }
  }

  /** Gives the connection back to the pool. */
  release(): Promise<void> {
    return this.runner.release()
  }

  /** The pool drops a client that has been ended. */
  private close(): Promise<void> {
    if (!this.runner.isReleased) this.client.end().catch(() => undefined)
    return this.release()
  }
}
