export type SqlValue = string | number | null
export type Row = Record<string, unknown>

export interface Statement {
  /** With `?` for each value. Text from users goes in `values`, never here. */
  sql: string
  values: readonly SqlValue[]
}

/**
 * Database work, written as a generator that yields statements and is handed their rows. PostgreSQL runs it
 * asynchronously; SQLite runs it in one synchronous stretch, so that nothing else on the shared connection, such as
 * Veramo's own stores, can end up inside our transaction.
 */
export type Work<T> = Generator<Statement, T, Row[]>

/** `single` is one statement, `snapshot` several reads of one moment, and `write` a transaction. */
export type Access = 'single' | 'snapshot' | 'write'

export interface Engine {
  /** The clause that locks the selected rows until the transaction ends. */
  readonly forUpdate: string
  /** Makes other transactions that ask for the same key wait until this one ends. Take it before any row lock. */
  lock(key: string): Work<unknown>
  /** May start `work` again after a conflict, so it must have no other effects. */
  run<T>(access: Access, work: () => Work<T>): Promise<T>
}

export function* query<R = Row>(sql: string, values: readonly SqlValue[] = []): Work<R[]> {
  return (yield { sql, values }) as R[]
}

// Far below either engine's limit on values in one statement.
const BATCH_ROWS = 500

export function* batchesOf<T>(items: readonly T[]): Generator<T[]> {
  for (let start = 0; start < items.length; start += BATCH_ROWS) yield items.slice(start, start + BATCH_ROWS)
}

export function placeholders(count: number): string {
  return `(${'?, '.repeat(count - 1)}?)`
}

export function* insertRows(table: string, columns: readonly string[], rows: readonly SqlValue[][]): Work<void> {
  for (const batch of batchesOf(rows)) {
    const tuples = Array(batch.length).fill(placeholders(columns.length)).join(', ')
    yield {
      sql: `INSERT INTO ${table} (${columns.join(', ')}) VALUES ${tuples}`,
      values: ([] as SqlValue[]).concat(...batch),
    }
  }
}

/** True if a statement failed because a key or a unique index has the value already. */
export function isDuplicate(error: unknown): boolean {
  const code = ((error as Error).cause as { code?: unknown } | undefined)?.code
  return /^(23505|SQLITE_CONSTRAINT_(UNIQUE|PRIMARYKEY))$/.test(String(code))
}
