import { errorCodeOf, DidStatusError } from '../base/errors.js'
import { withoutUndefined } from '../base/json.js'
import type { DIDRecord, DIDRecordStorage } from '../did/record-storage.js'
import { Database, type DataSourceInput, type Dialect } from './database/database.js'
import { lostUniqueValue } from './database/postgres/dialect.js'
import { query, type SqlValue, type Work } from './database/work.js'

interface RecordRow {
  id: string
  method: string
  location: string | null
  revision: number
  data: string
}

function recordOf<Data>({ location, data, ...row }: RecordRow): DIDRecord<Data> {
  return withoutUndefined({ ...row, location: location ?? undefined, data: JSON.parse(data) })
}

function* write(sql: Dialect<'records'>, { id, method, location, revision, data }: DIDRecord): Work<void> {
  const row = { method, location: location ?? null, revision, data: JSON.stringify(data), id }
  const isWritten = yield* revision === 1
    ? sql.insertIfAbsent(sql.records, row)
    : sql.changesAny(
        `UPDATE ${sql.records} SET method = ?, location = ?, revision = ?, data = ? WHERE id = ? AND revision = ?
         AND NOT EXISTS (SELECT 1 FROM ${sql.records} other WHERE other.location = ? AND other.id <> ?)`,
        [...Object.values(row), revision - 1, row.location, id],
      )
  if (!isWritten) throw new DidStatusError('conflict', 'The record has changed.')
}

/**
 * Keeps the records of `WebvhDIDProvider` and `DhtDIDProvider` in SQLite or PostgreSQL.
 *
 * @example new WebvhDIDProvider({ store: new DIDRecordStore(dataSource), defaultKms: 'local' })
 */
export class DIDRecordStore implements DIDRecordStorage {
  readonly #database: Database<'records'>

  constructor(dataSource: DataSourceInput) {
    this.#database = new Database(dataSource, { records: 'did_record' })
  }

  async get<Data>(id: string): Promise<DIDRecord<Data> | undefined> {
    return (await this.#select<Data>('id = ?', [id]))[0]
  }

  async getByLocation<Data>(location: string): Promise<DIDRecord<Data> | undefined> {
    return (await this.#select<Data>('location = ?', [location]))[0]
  }

  list<Data>(method: string, { after = '', limit }: { after?: string; limit: number }): Promise<DIDRecord<Data>[]> {
    return this.#select('method = ? AND id > ? ORDER BY id LIMIT ?', [method, after, limit])
  }

  async save(...changed: DIDRecord[]): Promise<boolean> {
    try {
      await this.#database.run('write', function* (sql) {
        for (const record of changed) yield* write(sql, record)
      })
      return true
    } catch (error) {
      if (errorCodeOf(error) === 'conflict' || lostUniqueValue(error)) return false
      throw error
    }
  }

  async delete(id: string): Promise<void> {
    await this.#database.run('write', ({ records }) => query(`DELETE FROM ${records} WHERE id = ?`, [id]))
  }

  async #select<Data>(condition: string, values: SqlValue[]): Promise<DIDRecord<Data>[]> {
    // PostgreSQL cannot hold a NUL, so no record has one; asking would be an error.
    if (values.some((value) => String(value).includes('\0'))) return []
    const rows = await this.#database.run('single', ({ records }) =>
      query<RecordRow>(`SELECT id, method, location, revision, data FROM ${records} WHERE ${condition}`, values),
    )
    return rows.map(recordOf<Data>)
  }
}
