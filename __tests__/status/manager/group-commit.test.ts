import { describe, expect, it } from 'vitest'
import { createIssuer, createVerifier } from '../../support/agents.js'
import { connectTo, dataSourceFor, emptyDatabase, ENGINES, SERVICE_ENGINES } from '../../support/database.js'

const type = 'TokenStatusList'
const times = (count, make) => Array.from({ length: count }, (_, at) => make(at))
const codesOf = async (calls) => (await Promise.allSettled(calls)).map(({ reason }) => reason?.code ?? 'done')
const slotsOf = ({ entries }) => entries.map(({ listId, index }) => `${listId} ${index}`)

async function withList(options, settings = {}) {
  const issuer = await createIssuer(options)
  const { id: listId, uri } = await issuer.agent.statusListCreate({ issuer: issuer.did, type, ...settings })
  const allocated = async () => (await issuer.agent.statusListGet({ listId })).allocated
  return { ...issuer, listId, uri, allocated }
}

/** Makes the database refuse the entries that meet a condition, and gives the function that ends this. */
async function refuseEntries(dataSource, condition) {
  if (dataSource.options.type === 'postgres') {
    await dataSource.query(
      `ALTER TABLE status_list_entry ADD CONSTRAINT refuse CHECK (NOT (${condition('')})) NOT VALID`,
    )
    return () => dataSource.query('ALTER TABLE status_list_entry DROP CONSTRAINT refuse')
  }
  await dataSource.query(
    `CREATE TRIGGER refuse BEFORE INSERT ON status_list_entry WHEN ${condition('NEW.')} BEGIN SELECT RAISE(ABORT, 'no'); END`,
  )
  return () => dataSource.query('DROP TRIGGER refuse')
}

describe.each(ENGINES)('concurrent calls on %s', (engine) => {
  it('are each applied whole or refused alone, and each make a version', async () => {
    const { agent, did, listId, uri, kms, allocated } = await withList({ engine })
    const update = (...pairs) =>
      agent.statusListUpdate({ updates: pairs.map(([index, status]) => ({ listId, index, status })) })
    const signatures = kms.signatures
    expect(
      await codesOf([
        update([1, 'revoked']),
        update([2, 'revoked'], [1, 'valid']),
        update([2, 'suspended']),
        update([3, 'revoked'], [999_999, 'revoked']),
        update([4, 'suspended']),
        update([4, 'valid']),
      ]),
    ).toEqual(['done', 'status_final', 'done', 'RANGE_ERROR', 'done', 'done'])
    const stateOf = async (idx) =>
      (await createVerifier().checkStatusReference({ reference: { uri, idx }, issuer: did })).state
    expect(await Promise.all([1, 2, 3, 4].map(stateOf))).toEqual(['revoked', 'suspended', 'valid', 'valid'])
    expect([(await agent.statusListGet({ listId })).version, await allocated()]).toEqual([4, 3])
    expect((await agent.statusListGetEntries({ listId, index: 4 })).entries[0].history).toHaveLength(2)
    expect(kms.signatures - signatures).toBe(1)
  })

  it('share a list and an idempotency key without harming one another', async () => {
    const { agent, listId, allocated } = await withList({ engine }, { length: 8 })
    const allocate = (args) => agent.statusListAllocate({ listId, ...args })
    const calls = [
      allocate({ count: 3, idempotencyKey: 'k' }),
      allocate({ count: 3, idempotencyKey: 'k' }),
      allocate({ count: 2, idempotencyKey: 'k' }),
      allocate({ count: 6 }),
      allocate({ owner: 'stranger' }),
      allocate({ count: 5 }),
    ]
    expect(await codesOf(calls)).toEqual(['done', 'done', 'conflict', 'list_full', 'not_found', 'done'])
    expect(await calls[1]).toEqual(await calls[0])
    expect([new Set([...slotsOf(await calls[0]), ...slotsOf(await calls[5])]).size, await allocated()]).toEqual([8, 8])
  })

  it('go on when the database refuses the statement of one', async () => {
    const { agent, dataSource, listId, allocated } = await withList({ engine })
    await refuseEntries(dataSource, (row) => `${row}correlation_id = 'c5'`)
    const calls = times(9, (at) => agent.statusListAllocate({ listId, correlationId: `c${at}` }))
    expect([await codesOf(calls), await allocated()]).toEqual([
      times(9, (at) => (at === 5 ? 'store_error' : 'done')),
      8,
    ])
  })
})

describe.each(SERVICE_ENGINES)('a large allocation on %s', (engine) => {
  it('lets a revocation in its list through, and gives the same entries when it is repeated', async () => {
    const { agent, listId, setStatus, allocated } = await withList({ engine })
    const allocate = () => agent.statusListAllocate({ listId, count: 60_000, idempotencyKey: 'k' })
    const allocating = allocate()
    await expect.poll(allocated, { timeout: 60_000, interval: 1 }).toBeGreaterThan(0)
    await setStatus({ listId, index: 0 }, 'revoked')
    expect(await allocated()).toBeLessThan(60_000)
    const slots = slotsOf(await allocating)
    expect([new Set(slots).size, slotsOf(await allocate()).join() === slots.join()]).toEqual([60_000, true])
  })

  it('succeeds beside another for which the list is too short', async () => {
    const { agent, listId, allocated } = await withList({ engine }, { length: 8000 })
    const calls = times(2, () => agent.statusListAllocate({ listId, count: 6000 }))
    expect([await codesOf(calls), await allocated()]).toEqual([['done', 'list_full'], 6000])
  })

  it('takes nothing if there is no room for all, and goes on from where a failure left it', async () => {
    const { agent, did, dataSource, listId, allocated } = await withList({ engine }, { length: 3000 })
    await expect(agent.statusListAllocate({ listId, count: 3001 })).rejects.toThrow(/^list_full.*3000 more, not 3001/)
    expect(await allocated()).toBe(0)
    const allocate = () => agent.statusListAllocate({ issuer: did, type, count: 5000, idempotencyKey: 'k' })
    const allow = await refuseEntries(dataSource, (row) => `${row}list_id <> '${listId}'`)
    await expect(allocate()).rejects.toThrow(/^store_error/)
    await allow()
    expect(new Set(slotsOf(await allocate())).size).toBe(5000)
    expect((await agent.statusListFind({})).lists.map((list) => list.allocated).sort()).toEqual([2000, 3000])
  })
})

describe('on PostgreSQL', () => {
  it('concurrent calls share their transactions', async () => {
    const { agent, did, dataSource, setStatus } = await withList({ engine: 'postgres' })
    await Promise.all(times(64, (at) => agent.statusListAllocate({ issuer: did, type, correlationId: `c${at}` })))
    await Promise.all(times(64, (at) => setStatus({ correlationId: `c${at}` }, 'revoked')))
    for (const table of ['status_list_entry', 'status_list_change']) {
      const [counts] = await dataSource.query(
        `SELECT COUNT(*)::int AS calls, COUNT(DISTINCT xmin::text)::int AS commits FROM ${table}`,
      )
      expect([counts.calls, counts.commits <= 4]).toEqual([64, true])
    }
  })

  it('locked lists hold up neither the lists that a call does not use nor any read', async () => {
    const database = await emptyDatabase('postgres')
    const { agent, did, listId, setStatus } = await withList({ dataSource: await dataSourceFor(database).initialize() })
    const locked = []
    for (const owner of [undefined, ...times(14, (at) => `tenant-${at}`)]) {
      const { id } = await agent.statusListCreate({ issuer: did, type, ...(owner && { owner }) })
      await agent.statusListAllocate({ listId: id, correlationId: owner ? 'same' : 'other' })
      locked.push(id)
    }
    const blocker = await connectTo(database)
    await blocker.query('BEGIN')
    await blocker.query('SELECT 1 FROM status_list WHERE id = ANY($1) FOR UPDATE', [locked])
    const waiting = locked.slice(1).map((id) => agent.statusListAllocate({ listId: id }))

    const { entries } = await agent.statusListAllocate({ issuer: did, type, correlationId: 'same' })
    expect(entries).toMatchObject([{ listId }])
    expect(await setStatus({ correlationId: 'same', owner: '' }, 'revoked')).toEqual({ changed: 1 })
    expect((await agent.statusListGetSigned({ listId: locked[1] })).version).toBe(0)
    await blocker.query('COMMIT')
    expect(await codesOf(waiting)).toEqual(Array(14).fill('done'))
  })
})

it('finds the oldest list that fits among many that do not', async () => {
  const { agent, did } = await createIssuer()
  const create = (settings) => agent.statusListCreate({ issuer: did, type, length: 8, ...settings })
  for (let made = 0; made < 70; made++) await create({ defaultStatus: 'suspended' })
  const { id } = await create({})
  const allocate = async (count) =>
    (await agent.statusListAllocate({ issuer: did, type, count })).entries.map(({ listId }) => listId === id)
  expect([...(await allocate(5)), ...(await allocate(5))]).toEqual([...Array(8).fill(true), false, false])
})

it('refuses updates that name one large key over and over', async () => {
  const { agent, listId } = await withList({})
  await agent.statusListAllocate({ listId, count: 1000, correlationId: 'all' })
  const update = (count) =>
    agent.statusListUpdate({ updates: times(count, () => ({ correlationId: 'all', status: 'suspended' })) })
  await expect(update(1000)).rejects.toThrow(/^limit_exceeded.*name each key once/)
  expect(await update(4)).toEqual({ changed: 1000 })
})
