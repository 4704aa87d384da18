import type { JsonObject } from '../base/json.js'
import { CLOCK_SKEW_MS } from '../base/time.js'
import { Database, type DataSourceInput } from './database/database.js'
import { nowIn, query } from './database/work.js'

/** A client of `StatusAdminRouter`. It has one of `publicKey`, `jwksUrl` and `did`. */
export interface StatusClient {
  /** The `iss` of its tokens, and the `owner` of its lists. */
  id: string
  /** Whom it may have the agent sign lists as. */
  issuers: string[]
  /** The keys that it may name as a list's `keyRef`. */
  keyRefs: string[]
  /** A JWK. */
  publicKey?: JsonObject
  jwksUrl?: string
  did?: string
}

const TABLES = { clients: 'status_client', tokens: 'status_client_token' }
const SWEEP_INTERVAL_MS = 60_000

/**
 * Keeps the clients of `StatusAdminRouter` and their used tokens in SQLite or PostgreSQL. Its methods are the router's
 * to call.
 *
 * @example StatusAdminRouter({ agent, operatorSecret, store: new StatusClientStore(dataSource), audience })
 */
export class StatusClientStore {
  readonly #database: Database<keyof typeof TABLES>
  #sweptAt = 0

  constructor(dataSource: DataSourceInput) {
    this.#database = new Database(dataSource, TABLES)
  }

  async get(id: string): Promise<StatusClient | undefined> {
    return (await this.#select('id = ?', [id]))[0]
  }

  /** In the order of their ids. */
  list({ after = '', limit }: { after?: string; limit: number }): Promise<StatusClient[]> {
    return this.#select('id > ? ORDER BY id LIMIT ?', [after, limit])
  }

  /** False if the id is taken. */
  add({ id, ...data }: StatusClient): Promise<boolean> {
    return this.#database.run('write', (sql) => sql.insertIfAbsent(sql.clients, { id, data: JSON.stringify(data) }))
  }

  /** False if there is no such client. */
  replace({ id, ...data }: StatusClient): Promise<boolean> {
    return this.#write((table) => `UPDATE ${table} SET data = ? WHERE id = ?`, [JSON.stringify(data), id])
  }

  /** False if there is no such client. Its used tokens stay used, in case it is registered again. */
  remove(id: string): Promise<boolean> {
    return this.#write((table) => `DELETE FROM ${table} WHERE id = ?`, [id])
  }

  /** True the first time that any process is shown a token. */
  useToken(digest: string, expiresAt: number): Promise<boolean> {
    const now = Date.now()
    const sweeps = Math.abs(now - this.#sweptAt) >= SWEEP_INTERVAL_MS
    if (sweeps) this.#sweptAt = now
    return this.#database.run('write', function* (sql) {
      // A replica whose clock is behind still takes a token that has expired here.
      const sweep = `DELETE FROM ${sql.tokens} WHERE expires_at < ? AND expires_at < ${nowIn(sql)} - ${CLOCK_SKEW_MS}`
      if (sweeps) yield* query(sweep, [now - CLOCK_SKEW_MS, now])
      return yield* sql.insertIfAbsent(sql.tokens, { id: digest, expires_at: Math.ceil(expiresAt) })
    })
  }

  async #select(condition: string, values: (string | number)[]): Promise<StatusClient[]> {
    const rows = await this.#database.run('single', ({ clients }) =>
      query<{ id: string; data: string }>(`SELECT id, data FROM ${clients} WHERE ${condition}`, values),
    )
    return rows.map(({ id, data }) => ({ id, ...JSON.parse(data) }))
  }

  #write(statement: (table: string) => string, values: string[]): Promise<boolean> {
    return this.#database.run('write', (sql) => sql.changesAny(statement(sql.clients), values))
  }
}
