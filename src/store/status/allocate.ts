import { DidStatusError, quote } from '../../base/errors.js'
import type { StatusPurpose } from '../../status/formats/types.js'
import { bitmapOf, drawIndexes, handSize } from '../../status/manager/index-pool.js'
import { noSuchList } from '../../status/manager/list-lookup.js'
import type { AllocationRequest, ListRecord, Pool, Slot } from '../../status/manager/storage.js'
import { insertRows, query, type Work } from '../database/work.js'
import { insertEntries } from './entry-rows.js'
import {
  type HeldList,
  insertList,
  listsWithIds,
  matching,
  readBytes,
  saveUse,
  selectLists,
  type Sql,
  writeBytes,
} from './list-rows.js'

export interface Allocated {
  slots: Slot[]
  lists: Map<string, ListRecord>
}

const roomIn = ({ record }: HeldList): number => (record.state === 'open' ? record.length - record.allocated : 0)
const totalRoom = (lists: HeldList[]): number => lists.reduce((sum, list) => sum + roomIn(list), 0)
const oldestFirst = (a: HeldList, b: HeldList): number => a.record.createdAt - b.record.createdAt

function* takeFrom(sql: Sql, list: HeldList, count: number): Work<Slot[]> {
  const { id, length } = list.record
  if (list.hand.length < count) {
    const taken = bitmapOf(yield* readBytes(sql, id, 'taken'))
    list.hand = list.hand.concat(drawIndexes(taken, count - list.hand.length + handSize(length)))
    yield* writeBytes(sql, id, 'taken', taken.bytes)
  }
  const indexes = list.hand.splice(0, count)
  if (indexes.length < count) throw new Error(`the list ${quote(id)} has fewer free indexes than its count says`)
  yield* saveUse(sql, list, count)
  return indexes.map((index) => ({ listId: id, index }))
}

function* namedList(
  sql: Sql,
  listId: string,
  { owner, count }: AllocationRequest,
  check: (list: ListRecord) => void,
): Work<HeldList> {
  const [list] = yield* listsWithIds(sql, [listId], true)
  if (!list || (owner !== undefined && list.record.owner !== owner)) throw noSuchList('listId', listId)
  check(list.record)
  if (roomIn(list) >= count) return list
  const { state } = list.record
  const reason = state === 'open' ? `has room for ${roomIn(list)} more, not ${count}` : `is ${state}`
  throw new DidStatusError(
    'list_full',
    `The list ${quote(listId)} ${reason}; allocate by issuer and type to go on in a new one.`,
  )
}

/** For each purpose, the lists to draw from. */
function* pooledLists(sql: Sql, pool: Pool, { owner, count }: AllocationRequest): Work<HeldList[][] | undefined> {
  const { issuer, type, purposes, successor } = pool
  // Whoever may start a list goes one at a time, and so finds the list that the one before has started.
  if (successor) yield* sql.lock(`pool ${issuer} ${type} ${owner}`)
  const ofIssuer = matching({ issuer, type, owner: owner ?? null })
  const open = yield* selectLists(sql, `${ofIssuer.where} AND state = 'open'`, ofIssuer.values, true)
  const fitting = (lists: HeldList[], purpose: StatusPurpose): HeldList[] =>
    lists.filter(({ record }) => pool.fits(record, purpose)).sort(oldestFirst)

  const sources = purposes.map((purpose) => fitting(open, purpose))
  for (const [position, purpose] of purposes.entries()) {
    const lists = sources[position]!
    let room = totalRoom(lists)
    if (room >= count) continue
    if (!successor) return undefined
    const predecessor = fitting(yield* selectLists(sql, ofIssuer.where, ofIssuer.values, false), purpose).at(-1)
    while (room < count) {
      const list = successor(purpose, predecessor?.record)
      yield* insertList(sql, list)
      lists.push({ record: list.record, hand: [] })
      room += list.record.length
    }
  }
  return sources
}

function* earlierAnswer(
  sql: Sql,
  { key, fingerprint }: NonNullable<AllocationRequest['idempotency']>,
): Work<Allocated | undefined> {
  yield* sql.lock(`request ${key}`)
  const [row] = yield* query<{ fingerprint: string; answer: string }>(
    `SELECT fingerprint, answer FROM ${sql.requests} WHERE id = ?`,
    [key],
  )
  if (!row) return undefined
  if (row.fingerprint !== fingerprint) {
    throw new DidStatusError('conflict', 'The idempotencyKey was used for another request; use a new key for each.')
  }
  const slots = (JSON.parse(row.answer) as [string, number][]).map(([listId, index]) => ({ listId, index }))
  const lists = yield* listsWithIds(sql, new Set(slots.map(({ listId }) => listId)), false)
  return { slots, lists: new Map(lists.map(({ record }) => [record.id, record])) }
}

export function* allocate(sql: Sql, request: AllocationRequest): Work<Allocated | undefined> {
  const { from, count, idempotency, correlationId, credentialId, expiresAt } = request
  const earlier = idempotency && (yield* earlierAnswer(sql, idempotency))
  if (earlier) return earlier
  const sources =
    'listId' in from
      ? [[yield* namedList(sql, from.listId, request, from.check)]]
      : yield* pooledLists(sql, from, request)
  if (!sources) return undefined

  const byPurpose: Slot[][] = []
  for (const lists of sources) {
    const parts: Slot[][] = []
    let wanted = count
    for (const list of lists) {
      const share = Math.min(wanted, roomIn(list))
      if (share > 0) parts.push(yield* takeFrom(sql, list, share))
      wanted -= share
    }
    byPurpose.push(parts.flat())
  }
  const allocatedAt = Date.now()
  const entries = byPurpose[0]!.flatMap((first, credential) => {
    const bundle = byPurpose.length > 1 ? `${first.listId}#${first.index}` : request.isWhole ? '' : undefined
    return byPurpose.map((slots) => {
      const { listId, index } = slots[credential]!
      return { listId, index, correlationId, credentialId, bundle, allocatedAt, expiresAt }
    })
  })
  yield* insertEntries(sql, entries)
  if (idempotency) {
    const answer = JSON.stringify(entries.map(({ listId, index }) => [listId, index]))
    const row = [idempotency.key, idempotency.fingerprint, answer, allocatedAt]
    yield* insertRows(sql, sql.requests, ['id', 'fingerprint', 'answer', 'created_at'], [row])
  }
  return { slots: entries, lists: new Map(sources.flat().map(({ record }) => [record.id, record])) }
}
