export type SqlValue = string | number | null
export type Row = Record<string, unknown>

export interface Statement {
  /** With `?` for each value. Text from users goes in `values`, never here. */
  sql: string
  values: readonly SqlValue[]
}

/**
 * Database work, written as a generator that yields statements and is handed their rows. So one text serves the
 * asynchronous drivers and better-sqlite3, which runs it in one synchronous stretch.
 */
export type Work<T> = Generator<Statement, T, Row[]>

/** `single` is reads that each stand alone, `snapshot` several reads of one moment, and `write` a transaction. */
export type Access = 'single' | 'snapshot' | 'write'

/** These matter only where the database is a server. */
export interface RunOptions {
  /** The work is one statement there, and needs no transaction. A write must be safe to repeat, and to lose in a crash. */
  isOneStatement?: boolean
  /** The work leaves connections free for other writes. */
  isDeferrable?: boolean
  /** A statement may take minutes to give its first row. */
  isSlow?: boolean
  /** Is told when a connection has failed, and the work starts again on another. */
  onRetry?: (error: unknown) => void
}

/** What differs between the SQL of SQLite and of PostgreSQL. */
export interface SqlDialect {
  /** How many values one statement may bind. */
  readonly maxValues: number
  /** The clause that locks the selected rows until the transaction ends. */
  readonly forUpdate: string
  /** The server's time in milliseconds. It is `NULL` where the database has the clock of this process. */
  readonly clock: string
  /** Whether this is a copy that follows another database, and may be behind it. */
  readonly isStandby: string
  /** Whether each statement is a round trip, so that it pays to join large values to a row. */
  readonly isRemote: boolean
  /** Makes other transactions that ask for one of the keys wait until this one ends. Take it before any row lock. */
  lock(...keys: string[]): Work<unknown>
  /** Runs writes in as few round trips as it can. None may read or change a row that another changes. */
  together(statements: Iterable<Statement>): Work<void>
  /** For a transaction that is about to compute for so long that it would be taken for paused. */
  allowLongPauses(seconds: number): Work<unknown>
  /** Runs an `UPDATE` or a `DELETE`, and tells whether it met a row. */
  changesAny(sql: string, values: readonly SqlValue[]): Work<boolean>
  /** False if a key or a unique index has the value already. */
  insertIfAbsent(table: string, row: Record<string, SqlValue>): Work<boolean>
}

export interface Engine {
  readonly dialect: SqlDialect
  /** May start `work` again after a conflict, so it must have no other effects. */
  run<T>(access: Access, work: () => Work<T>, options?: RunOptions): Promise<T>
}

export function* query<R = Row>(sql: string, values: readonly SqlValue[] = []): Work<R[]> {
  return (yield { sql, values }) as R[]
}

/** For a number that is not compared with a bare column. Android binds every value of a query as text. */
export const NUMBER = 'CAST(? AS bigint)'

/** The database's time, as a part of a statement. It binds one value, which must be `Date.now()`. */
export const nowIn = ({ clock }: SqlDialect): string => `(SELECT COALESCE(${clock}, ${NUMBER}))`

/** Hands each statement of `work` to an asynchronous driver. */
export async function perform<T>(work: Work<T>, execute: (statement: Statement) => Promise<Row[]>): Promise<T> {
  let step = work.next([])
  while (!step.done) step = work.next(await execute(step.value))
  return step.value
}

// With one value to a row, it is below the `maxValues` of every dialect.
const BATCH_ROWS = 500

export function* batchesOf<T>(items: readonly T[], size = BATCH_ROWS): Generator<T[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size)
}

export function placeholders(count: number): string {
  return `(${'?, '.repeat(count - 1)}?)`
}

export function intoClause(table: string, columns: readonly string[], rowCount = 1): string {
  return `INTO ${table} (${columns.join(', ')}) VALUES ${Array(rowCount).fill(placeholders(columns.length)).join(', ')}`
}

export function* insertsOf(
  { maxValues }: SqlDialect,
  table: string,
  columns: readonly string[],
  rows: readonly SqlValue[][],
): Generator<Statement> {
  for (const batch of batchesOf(rows, Math.min(BATCH_ROWS, Math.floor(maxValues / columns.length)))) {
    yield { sql: `INSERT ${intoClause(table, columns, batch.length)}`, values: ([] as SqlValue[]).concat(...batch) }
  }
}
