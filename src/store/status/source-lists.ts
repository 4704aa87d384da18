import { DidStatusError, quote } from '../../base/errors.js'
import type { StatusPurpose } from '../../status/formats/types.js'
import { noSuchList } from '../../status/manager/list-lookup.js'
import type { AllocationRequest, ListRecord, NamedList, NewList, Pool } from '../../status/manager/storage.js'
import { query, type Work } from '../database/work.js'
import {
  insertList,
  LIST_COLUMNS,
  type ListRow,
  type LockedList,
  lockLists,
  matching,
  recordOf,
  type Sql,
} from './list-rows.js'

// Finds and locks the lists that allocations draw from, and no others.

const FIRST_PAGE = 8

export const roomIn = (record: ListRecord): number => (record.state === 'open' ? record.length - record.allocated : 0)
const totalRoom = (records: ListRecord[]): number => records.reduce((sum, record) => sum + roomIn(record), 0)
const recordsOf = (lists: LockedList[]): ListRecord[] => lists.map(({ record }) => record)
const oldestFirst = (a: LockedList, b: LockedList): number => a.record.createdAt - b.record.createdAt

function fitting(lists: LockedList[], pool: Pool, purpose: StatusPurpose): LockedList[] {
  return lists.filter(({ record }) => pool.fits(record, purpose)).sort(oldestFirst)
}

export function hasRoom(lists: LockedList[], pool: Pool, count: number): boolean {
  return pool.purposes.every((purpose) => totalRoom(recordsOf(fitting(lists, pool, purpose))) >= count)
}

/** The pool's lists that fit a purpose, unlocked, until they are `enough`. Each page is longer than the last. */
function* firstFitting(
  sql: Sql,
  pool: Pool,
  purpose: StatusPurpose,
  order: 'oldest open' | 'newest',
  isEnough: (found: ListRecord[]) => boolean,
): Work<ListRecord[]> {
  const { issuer, type, owner = null } = pool
  const { where, values } = matching({ issuer, type, owner, state: order === 'newest' ? undefined : 'open' })
  const sorted = `ORDER BY created_at ${order === 'newest' ? 'DESC' : ''}, id LIMIT ?`
  for (let limit = FIRST_PAGE; ; limit *= 8) {
    const rows = yield* query<ListRow>(`SELECT ${LIST_COLUMNS} FROM ${sql.lists} l WHERE ${where} ${sorted}`, [
      ...values,
      limit,
    ])
    const found: ListRecord[] = []
    for (const row of rows) {
      const record = recordOf(row)
      if (pool.fits(record, purpose) && found.push(record) && isEnough(found)) return found
    }
    if (rows.length < limit) return found
  }
}

/** Locks the oldest open lists that have room for `count` credentials, or all that there are. */
export function* lockOpenLists(sql: Sql, pool: Pool, count: number): Work<LockedList[]> {
  const locked = new Map<string, LockedList>()
  // Others may fill a list between our finding it and locking it.
  do {
    const wanted: string[] = []
    for (const purpose of pool.purposes) {
      const found = yield* firstFitting(sql, pool, purpose, 'oldest open', (lists) => totalRoom(lists) >= count)
      wanted.push(...found.map(({ id }) => id).filter((id) => !locked.has(id)))
    }
    if (wanted.length === 0) break
    for (const list of yield* lockLists(sql, wanted)) locked.set(list.record.id, list)
  } while (!hasRoom([...locked.values()], pool, count))
  return [...locked.values()]
}

function namedList(
  locked: LockedList[],
  { listId, check }: NamedList,
  { owner, roomFor }: AllocationRequest,
): LockedList {
  const [list] = locked
  if (!list || (owner !== undefined && list.record.owner !== owner)) throw noSuchList('listId', listId)
  check(list.record)
  const [room, { state }] = [roomIn(list.record), list.record]
  if (room >= roomFor) return list
  const reason = state === 'open' ? `has room for ${room} more, not ${roomFor}` : `is ${state}`
  const remedy = 'allocate by issuer and type to go on in a new one'
  throw new DidStatusError('list_full', `The list ${quote(listId)} ${reason}; ${remedy}.`)
}

/** Starts the lists that a pool lacks, and adds them to `locked`. A refusal comes before anything is written. */
function* grow(sql: Sql, locked: LockedList[], pool: Pool, count: number): Work<void> {
  const started: NewList[] = []
  for (const purpose of pool.purposes) {
    let room = totalRoom(recordsOf(fitting(locked, pool, purpose)))
    if (room >= count) continue
    const [predecessor] = yield* firstFitting(sql, pool, purpose, 'newest', () => true)
    while (room < count) {
      started.push(pool.successor!(purpose, predecessor))
      room += started.at(-1)!.record.length
    }
  }
  for (const list of started) {
    // Not a refusal of one call, since other lists may be written already.
    if (!(yield* insertList(sql, list))) throw new Error('the random id of a new list is taken')
    locked.push({ record: list.record, reservedIndexes: [] })
  }
}

/** For each purpose of a request, the lists to draw from. `undefined` if a pool with no `successor` lacks the room. */
export function* sourcesFor(
  sql: Sql,
  locked: LockedList[],
  request: AllocationRequest,
): Work<LockedList[][] | undefined> {
  const { from, roomFor } = request
  if ('listId' in from) return [[namedList(locked, from, request)]]
  if (from.successor) yield* grow(sql, locked, from, roomFor)
  else if (!hasRoom(locked, from, roomFor)) return undefined
  return from.purposes.map((purpose) => fitting(locked, from, purpose))
}
