import type { StatusListStorage, StatusListStoreLike } from '../status/manager/storage.js'
import { Database, type DataSourceInput } from './database/database.js'
import { type Access, type Work } from './database/work.js'
import { allocate } from './status/allocate.js'
import { getEntries, getValuesSince, getVersionAt } from './status/history.js'
import { type Sql, TABLES } from './status/list-rows.js'
import { configureList, createList, findLists, getList, retireList } from './status/lists.js'
import {
  endDelivery,
  findDelivered,
  findDue,
  getSignedBody,
  release,
  saveSigned,
  takeLease,
} from './status/publications.js'
import { update } from './status/update.js'

function operationsOn(database: Database<keyof typeof TABLES>): StatusListStorage {
  const as =
    <Args extends unknown[], T>(access: Access, work: (sql: Sql, ...args: Args) => Work<T>) =>
    (...args: Args): Promise<T> =>
      database.run(access, (sql) => work(sql, ...args))
  return {
    createList: as('write', createList),
    getList: as('single', getList),
    findLists: as('single', findLists),
    configureList: as('write', configureList),
    retireList: as('write', retireList),
    allocate: as('write', allocate),
    update: as('write', update),
    getEntries: as('snapshot', getEntries),
    getValuesSince: as('snapshot', getValuesSince),
    getVersionAt: as('snapshot', getVersionAt),
    getSignedBody: as('single', getSignedBody),
    saveSigned: as('write', saveSigned),
    release: as('write', release),
    findDue: as('single', findDue),
    findDelivered: as('single', findDelivered),
    takeLease: as('write', takeLease),
    endDelivery: as('write', endDelivery),
  }
}

/**
 * Keeps the lists of a `StatusListManager` in SQLite or PostgreSQL.
 *
 * @example new StatusListManager({ store: new StatusListStore(dataSource), baseUrl })
 */
export class StatusListStore implements StatusListStoreLike {
  /** @internal */
  readonly operations: StatusListStorage

  constructor(dataSource: DataSourceInput) {
    this.operations = operationsOn(new Database(dataSource, TABLES))
  }
}
