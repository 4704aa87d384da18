import { setTimeout as sleep } from 'node:timers/promises'
import type { DataSource } from 'typeorm'
import { DidStatusError, messageOf, quote, wrapError } from '../../base/errors.js'
import { SingleFlight } from '../../net/single-flight.js'
import { PostgresEngine } from './postgres.js'
import { SqliteEngine } from './sqlite.js'
import { withStartupLock } from './startup-lock.js'
import { quotedTable } from './table-name.js'
import { type Access, type Engine, query, type Work } from './work.js'

/** What a store takes: a TypeORM DataSource or a promise of one, initialised or not. */
export type DataSourceInput = DataSource | Promise<DataSource>

/** What SQL needs to know about the database: the quoted name of each table, and how to lock. */
export type Dialect<Table extends string> = Record<Table, string> & Pick<Engine, 'forUpdate' | 'lock'>

const MISSING_TABLE = /no such table|relation .* does not exist/
// What the losers see when several processes run migrations on one empty database.
const CREATED_TWICE = /already exists|duplicate key|database is locked|deadlock/
const MIGRATION_WAIT_MS = 10_000
const MIGRATION_REMEDY =
  "A table is missing; give the DataSource the migrations of 'veramo-did-status/store' and migrationsRun: true"
const initialising = new WeakMap<DataSource, Promise<unknown>>()

/**
 * TypeORM reads which migrations have run and then runs the rest, with no lock, so a process that read a moment too
 * early would run them a second time. The lock needs a second connection; without one, lost races are only retried.
 */
async function initialiseInTurn(dataSource: DataSource): Promise<void> {
  const { options, runMigrations } = dataSource
  if (options.type === 'postgres' && (options.extra?.max ?? options.poolSize) !== 1) {
    dataSource.runMigrations = (args) => withStartupLock(dataSource, () => runMigrations.call(dataSource, args))
  }
  try {
    await dataSource.initialize()
  } finally {
    dataSource.runMigrations = runMigrations
  }
}

async function initialise(dataSource: DataSource): Promise<void> {
  for (let attempt = 1; !dataSource.isInitialized; attempt++) {
    try {
      await initialiseInTurn(dataSource)
    } catch (error) {
      if (attempt === 8 || !CREATED_TWICE.test(messageOf(error))) throw error
      await sleep(attempt * 200 * Math.random())
    }
  }
}

/** Initialises a DataSource once, however many stores ask, and outlasts other processes that migrate it too. */
export async function connect(input: DataSourceInput): Promise<DataSource> {
  const dataSource = await input
  if (!initialising.has(dataSource)) {
    initialising.set(
      dataSource,
      initialise(dataSource).finally(() => initialising.delete(dataSource)),
    )
  }
  await initialising.get(dataSource)
  return dataSource
}

function engineFor(dataSource: DataSource): Engine {
  const type = dataSource?.options?.type
  if (type === 'better-sqlite3') return new SqliteEngine(dataSource)
  if (type === 'postgres') return new PostgresEngine(dataSource)
  const remedy = "use 'better-sqlite3', which opens the files of 'sqlite' unchanged, or 'postgres'"
  throw new DidStatusError('invalid_setup', `The store was given a DataSource of type ${quote(type)}; ${remedy}.`)
}

/** A store's way to its tables on SQLite or PostgreSQL. */
export class Database<Table extends string> {
  readonly #opening = new SingleFlight<{ engine: Engine; dialect: Dialect<Table> }>()
  #open?: { engine: Engine; dialect: Dialect<Table> }

  constructor(
    private readonly input: DataSourceInput,
    private readonly tables: Record<Table, string>,
  ) {}

  async run<T>(access: Access, work: (dialect: Dialect<Table>) => Work<T>): Promise<T> {
    try {
      const { engine, dialect } = (this.#open ??= await this.#opening.run('', () => this.#openNow()))
      return await engine.run(access, () => work(dialect))
    } catch (cause) {
      throw cause instanceof DidStatusError ? cause : wrapError('store_error', 'The database failed', cause)
    }
  }

  async #openNow(): Promise<{ engine: Engine; dialect: Dialect<Table> }> {
    const dataSource = await this.input
    const engine = engineFor(dataSource)
    await connect(dataSource)
    const names = Object.entries<string>(this.tables).map(([key, name]) => [key, quotedTable(dataSource, name)])
    // A DataSource calls itself initialised while its migrations still run, if someone else started them.
    const { migrationsRun, synchronize } = dataSource.options
    const deadline = Date.now() + (migrationsRun || synchronize ? MIGRATION_WAIT_MS : 0)
    for (;;) {
      try {
        await engine.run('single', () => query(`SELECT 1 FROM ${names.map(([, name]) => name).join(', ')} LIMIT 0`))
        return { engine, dialect: { ...Object.fromEntries(names), forUpdate: engine.forUpdate, lock: engine.lock } }
      } catch (cause) {
        if (!MISSING_TABLE.test(messageOf(cause))) throw cause
        if (Date.now() < deadline) await sleep(50)
        else throw wrapError('invalid_setup', MIGRATION_REMEDY, cause)
      }
    }
  }
}
