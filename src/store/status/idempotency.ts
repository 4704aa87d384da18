import { DidStatusError } from '../../base/errors.js'
import type { Idempotency, Slot } from '../../status/manager/storage.js'
import { insertsOf, placeholders, query, type Statement, type Work } from '../database/work.js'
import type { Sql } from './list-rows.js'

interface RequestRow {
  id: string
  fingerprint: string
  answer: string
}

/** The answers that were given for idempotency keys, within one transaction. */
export class Answers {
  readonly #added: RequestRow[] = []

  private constructor(
    private readonly sql: Sql,
    private readonly rows: Map<string, RequestRow>,
  ) {}

  /** A retry that arrives while its first try is under way waits here for that one's commit. */
  static *lock(sql: Sql, keys: string[]): Work<Answers> {
    if (keys.length === 0) return new Answers(sql, new Map())
    yield* sql.lock(...keys.map((key) => `request ${key}`))
    const statement = `SELECT id, fingerprint, answer FROM ${sql.requests} WHERE id IN ${placeholders(keys.length)}`
    return new Answers(sql, new Map((yield* query<RequestRow>(statement, keys)).map((row) => [row.id, row])))
  }

  has(idempotency: Idempotency | undefined): boolean {
    return idempotency !== undefined && this.rows.has(idempotency.key)
  }

  get({ key, fingerprint }: Idempotency): Slot[] {
    const row = this.rows.get(key)!
    if (row.fingerprint !== fingerprint) {
      throw new DidStatusError('conflict', 'The idempotencyKey was used for another request; use a new key for each.')
    }
    return (JSON.parse(row.answer) as [string, number][]).map(([listId, index]) => ({ listId, index }))
  }

  add({ key, fingerprint }: Idempotency, slots: Slot[]): void {
    const row = { id: key, fingerprint, answer: JSON.stringify(slots.map(({ listId, index }) => [listId, index])) }
    this.rows.set(key, row)
    this.#added.push(row)
  }

  writes(now: number): Generator<Statement> {
    const rows = this.#added.map(({ id, fingerprint, answer }) => [id, fingerprint, answer, now])
    return insertsOf(this.sql, this.sql.requests, ['id', 'fingerprint', 'answer', 'created_at'], rows)
  }
}
