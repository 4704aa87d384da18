import { errorCodeOf, DidStatusError } from '../base/errors.js'
import { withoutUndefined } from '../base/json.js'
import type { DIDRecord, DIDRecordStorage } from '../did/record-storage.js'
import { Database, type DataSourceInput } from './database/database.js'
import { isDuplicate, query, type SqlValue, type Work } from './database/work.js'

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

function* write(table: string, { id, method, location, revision, data }: DIDRecord): Work<void> {
  const values = [method, location ?? null, revision, JSON.stringify(data), id]
  const written = yield* revision === 1
    ? query(`INSERT INTO ${table} (method, location, revision, data, id) VALUES (?, ?, ?, ?, ?) RETURNING id`, values)
    : query(
        `UPDATE ${table} SET method = ?, location = ?, revision = ?, data = ? WHERE id = ? AND revision = ? RETURNING id`,
        [...values, revision - 1],
      )
  if (written.length === 0) throw new DidStatusError('conflict', 'The record has changed.')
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
      await this.#database.run('write', function* ({ records }) {
        for (const record of changed) yield* write(records, record)
      })
      return true
    } catch (error) {
      if (errorCodeOf(error) === 'conflict' || isDuplicate(error)) return false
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
