import { DidStatusError, quote } from '../base/errors.js'
import type { StatusListStorage } from '../status/manager/storage.js'
import { Database, type DataSourceInput } from './database/database.js'
import { type Access, isDuplicate, type Work } from './database/work.js'
import { allocate } from './status/allocate.js'
import { getEntries, getValuesSince, getVersionAt } from './status/history.js'
import { type Sql, TABLES } from './status/list-rows.js'
import { configureList, createList, findLists, getList, retireList } from './status/lists.js'
import { endDelivery, findDue, getSignedBody, release, saveSigned, takeLease } from './status/publications.js'
import { update } from './status/update.js'

type Storage = StatusListStorage

/**
 * Keeps the lists of a `StatusListManager` in SQLite (better-sqlite3) or PostgreSQL. Its methods are the manager's to
 * call.
 *
 * @example new StatusListManager({ store: new StatusListStore(dataSource), baseUrl })
 */
export class StatusListStore implements StatusListStorage {
  readonly #database: Database<keyof typeof TABLES>

  constructor(dataSource: DataSourceInput) {
    this.#database = new Database(dataSource, TABLES)
  }

  readonly createList: Storage['createList'] = (list, signed) =>
    this.#as('write', createList)(list, signed).catch((cause) => {
      if (!isDuplicate(cause)) throw cause
      const { id, uri } = list.record
      throw new DidStatusError(
        'conflict',
        `A list with the id ${quote(id)} or the uri ${quote(uri)} exists; choose another.`,
      )
    })
  readonly getList: Storage['getList'] = this.#as('single', getList)
  readonly findLists: Storage['findLists'] = this.#as('single', findLists)
  readonly configureList: Storage['configureList'] = this.#as('write', configureList)
  readonly retireList: Storage['retireList'] = this.#as('write', retireList)
  readonly allocate: Storage['allocate'] = this.#as('write', allocate)
  readonly update: Storage['update'] = this.#as('write', update)
  readonly getEntries: Storage['getEntries'] = this.#as('snapshot', getEntries)
  readonly getValuesSince: Storage['getValuesSince'] = this.#as('snapshot', getValuesSince)
  readonly getVersionAt: Storage['getVersionAt'] = this.#as('snapshot', getVersionAt)
  readonly getSignedBody: Storage['getSignedBody'] = this.#as('single', getSignedBody)
  readonly saveSigned: Storage['saveSigned'] = this.#as('write', saveSigned)
  readonly release: Storage['release'] = this.#as('write', release)
  readonly findDue: Storage['findDue'] = this.#as('single', findDue)
  readonly takeLease: Storage['takeLease'] = this.#as('write', takeLease)
  readonly endDelivery: Storage['endDelivery'] = this.#as('write', endDelivery)

  #as<Args extends unknown[], T>(
    access: Access,
    work: (sql: Sql, ...args: Args) => Work<T>,
  ): (...args: Args) => Promise<T> {
    return (...args) => this.#database.run(access, (sql) => work(sql, ...args))
  }
}
