import type { DataSource, Driver, QueryRunner } from 'typeorm'
import { KeyedQueue } from '../../../base/keyed-queue.js'

const ENDS_TRANSACTION = /^\s*(commit|end|rollback|release)\b/i

const connectionOf = (driver: Driver): object | undefined => Reflect.get(driver, 'databaseConnection')

/** Something that can be waited for, up to a time. */
class Signal {
  readonly #waiters = new Set<(hasCome: boolean) => void>()

  within(milliseconds: number): Promise<boolean> {
    return new Promise((resolve) => {
      const wake = (hasCome: boolean): void => {
        clearTimeout(timer)
        this.#waiters.delete(wake)
        resolve(hasCome)
      }
      const timer = setTimeout(wake, milliseconds, false)
      this.#waiters.add(wake)
    })
  }

  send(): void {
    for (const wake of this.#waiters) wake(true)
  }
}

/**
 * TypeORM has one connection to SQLite, and sends everybody's statements down it as they come. One that came during our
 * transaction would become part of it, so the gate holds them back until we are done.
 */
export class Gate {
  /** Sent as someone else begins to end a transaction, so that we can get in before their next one. */
  readonly transactionEnd = new Signal()
  /** When we first met the transaction that someone else has open. */
  transactionSeenAt?: number
  readonly #idle = new Signal()
  readonly #turns = new KeyedQueue()
  readonly #guarded = new WeakSet<object>()
  readonly #closed = new WeakSet<object>()
  #running = 0
  #held?: (() => void)[]

  /** Sends a DataSource's statements through the gate, also after it has connected anew. */
  guard({ driver }: DataSource): void {
    if (this.#guarded.has(driver)) return
    this.#guarded.add(driver)
    const { createQueryRunner, disconnect } = driver
    driver.createQueryRunner = (mode) => this.#guardRunner(createQueryRunner.call(driver, mode))
    driver.disconnect = () =>
      this.#pass(async () => {
        const connection = connectionOf(driver)
        await disconnect.call(driver)
        if (connection) this.#closed.add(connection)
      })
    // The driver has one runner, which others may hold already.
    driver.createQueryRunner('master')
  }

  /** `isInitialized` alone stays true for a moment after the connection has closed. */
  isConnected({ driver, isInitialized }: DataSource): boolean {
    const connection = connectionOf(driver)
    return isInitialized && connection !== undefined && !this.#closed.has(connection)
  }

  /**
   * Runs a task while no other statement does. It gives up if those under way have not ended in time, because one of
   * them may be waiting for a statement that is held back.
   */
  alone<T>(patienceMs: number, task: () => Promise<T>): Promise<T | undefined> {
    return this.#turns.run('', async () => {
      const held: (() => void)[] = (this.#held = [])
      try {
        return this.#running === 0 || (await this.#idle.within(patienceMs)) ? await task() : undefined
      } finally {
        this.#held = undefined
        for (const start of held) start()
      }
    })
  }

  #guardRunner(runner: QueryRunner): QueryRunner {
    if (this.#guarded.has(runner)) return runner
    this.#guarded.add(runner)
    const query = runner.query.bind(runner) as (sql: string, ...rest: unknown[]) => Promise<never>
    runner.query = (sql: string, ...rest: unknown[]) =>
      this.#pass(() => {
        if (ENDS_TRANSACTION.test(sql)) {
          this.transactionSeenAt = undefined
          this.transactionEnd.send()
        }
        return query(sql, ...rest)
      })
    return runner
  }

  async #pass<T>(call: () => Promise<T>): Promise<T> {
    const held = this.#held
    if (held) return new Promise((resolve) => held.push(() => resolve(this.#pass(call))))
    this.#running++
    try {
      return await call()
    } finally {
      if (--this.#running === 0) this.#idle.send()
    }
  }
}

const gates = new WeakMap<DataSource, Gate>()
const gatesByFile = new Map<string, Gate>()

/** The packages of phones give the same connection to everyone who opens the same name. */
export function gateOf(dataSource: DataSource): Gate {
  const { type, database } = dataSource.options
  const file = `${type} ${database}`
  const gate = gates.get(dataSource) ?? gatesByFile.get(file) ?? new Gate()
  if (type === 'sqlite') gates.set(dataSource, gate)
  else gatesByFile.set(file, gate)
  gate.guard(dataSource)
  return gate
}
