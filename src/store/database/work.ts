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

/** `single` is one statement, `snapshot` several reads of one moment, and `write` a transaction. */
export type Access = 'single' | 'snapshot' | 'write'

/** What differs between the SQL of SQLite and of PostgreSQL. */
export interface SqlDialect {
  /** How many values one statement may bind. */
  readonly maxValues: number
  /** The clause that locks the selected rows until the transaction ends. */
  readonly forUpdate: string
  /** Makes other transactions that ask for the same key wait until this one ends. Take it before any row lock. */
  lock(key: string): Work<unknown>
  /** Runs an `UPDATE` or a `DELETE`, and tells whether it met a row. */
  changesAny(sql: string, values: readonly SqlValue[]): Work<boolean>
  /** False if a key or a unique index has the value already. */
  insertIfAbsent(table: string, row: Record<string, SqlValue>): Work<boolean>
}

export interface Engine {
  readonly dialect: SqlDialect
  /** May start `work` again after a conflict, so it must have no other effects. */
  run<T>(access: Access, work: () => Work<T>): Promise<T>
}

export function* query<R = Row>(sql: string, values: readonly SqlValue[] = []): Work<R[]> {
  return (yield { sql, values }) as R[]
}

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

export function* insertRows(
  { maxValues }: SqlDialect,
  table: string,
  columns: readonly string[],
  rows: readonly SqlValue[][],
): Work<void> {
  for (const batch of batchesOf(rows, Math.min(BATCH_ROWS, Math.floor(maxValues / columns.length)))) {
    yield { sql: `INSERT ${intoClause(table, columns, batch.length)}`, values: ([] as SqlValue[]).concat(...batch) }
  }
}
