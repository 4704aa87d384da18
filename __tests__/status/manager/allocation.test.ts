import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { drawIndexes, emptyBitmap } from '../../../src/status/manager/index-pool.js'
import { createIssuer } from '../../support/agents.js'
import { ENGINES } from '../../support/database.js'

const range = (length) => Array.from({ length }, (_, index) => index)
const sorted = (numbers) => numbers.toSorted((a, b) => a - b)
const slotsOf = (entries) => entries.map(({ listId, index }) => `${listId} ${index}`)

describe('drawing', () => {
  it('gives each free index once, in draws of any size', () => {
    fc.assert(
      fc.property(
        fc.integer({ min: 1, max: 300 }),
        fc.array(fc.nat()),
        fc.integer({ min: 1, max: 40 }),
        (length, marks, size) => {
          const taken = emptyBitmap(length)
          const marked = new Set(marks.map((mark) => mark % length))
          for (const index of marked) taken.set(index, 1)
          const drawn = range(Math.ceil(length / size) + 1).flatMap(() => drawIndexes(taken, size))
          expect(sorted(drawn)).toEqual(range(length).filter((index) => !marked.has(index)))
        },
      ),
      { seed: 7 },
    )
  })

  it('makes every order equally likely', () => {
    const counts = new Map()
    for (let round = 0; round < 12_000; round++) {
      const order = drawIndexes(emptyBitmap(4), 2).join()
      counts.set(order, (counts.get(order) ?? 0) + 1)
    }
    // 1,000 are expected of each, and 200 is over six standard deviations.
    expect(counts.size).toBe(12)
    for (const count of counts.values()) expect(Math.abs(count - 1000)).toBeLessThan(200)
  })
})

describe.each(ENGINES)('allocation on %s', (engine) => {
  async function withList(settings = {}) {
    const issuer = await createIssuer({ engine })
    const list = await issuer.agent.statusListCreate({ issuer: issuer.did, type: 'TokenStatusList', ...settings })
    const allocate = async (args = {}) => (await issuer.agent.statusListAllocate({ listId: list.id, ...args })).entries
    return { ...issuer, list, allocate }
  }

  it('hands out a whole list in no order, without changing what is published', async () => {
    const { agent, list, allocate, kms } = await withList({ length: 1001 })
    const before = [await agent.statusListGetSigned({ listId: list.id }), kms.signatures]
    const entries = [...(await allocate()), ...(await allocate({ count: 990 }))]
    await expect(allocate({ count: 11 })).rejects.toThrow(/^list_full.*room for 10 more/)
    entries.push(...(await allocate({ count: 10 })))

    const indexes = entries.map(({ index }) => index)
    expect(sorted(indexes)).toEqual(range(1001))
    expect(new Set(indexes.slice(1).map((index, at) => index - indexes[at])).size).toBeGreaterThan(500)
    expect(entries[0].reference).toEqual({ status_list: { idx: indexes[0], uri: list.uri } })
    expect(await agent.statusListGet({ listId: list.id })).toMatchObject({ allocated: 1001, state: 'full' })
    expect([await agent.statusListGetSigned({ listId: list.id }), kms.signatures]).toEqual(before)
  })

  it('never allocates an index that was set directly, drawn ahead or not', async () => {
    const { agent, list, allocate } = await withList({ length: 400 })
    const [first] = await allocate()
    const direct = range(400).filter((index) => index % 2 === 0 && index !== first.index)
    await agent.statusListUpdate({
      updates: direct.map((index) => ({ listId: list.id, index, status: index % 4 ? 'valid' : 'revoked' })),
    })
    const rest = await allocate({ count: 399 - direct.length })
    expect(sorted([first.index, ...direct, ...rest.map(({ index }) => index)])).toEqual(range(400))
    await expect(allocate()).rejects.toMatchObject({ code: 'list_full' })
  })

  it('makes one list for each purpose on first use, however many ask at once', async () => {
    const { agent, did } = await createIssuer({ engine })
    const request = (purposes) => agent.statusListAllocate({ issuer: did, type: 'BitstringStatusList', purposes })
    const answers = await Promise.all(
      range(60).map((at) => request(at % 2 ? ['revocation', 'suspension'] : ['suspension', 'revocation'])),
    )
    expect(new Set(slotsOf(answers.flatMap(({ entries }) => entries))).size).toBe(120)
    const { lists } = await agent.statusListFind({})
    expect(lists.map(({ purpose, allocated }) => `${purpose} ${allocated}`).sort()).toEqual([
      'revocation 60',
      'suspension 60',
    ])
    await expect(agent.statusListAllocate({ issuer: 'did:example:nobody', type: 'TokenStatusList' })).rejects.toThrow(
      /managed/,
    )
  })

  it('goes on in a new list with the same settings when one is full', async () => {
    const { agent, did, list } = await withList({ length: 8, bits: 4, ttlSeconds: 9, correlationId: 'first' })
    const answers = await Promise.all(
      [11, 1, 1, 7].map((count) => agent.statusListAllocate({ issuer: did, type: 'TokenStatusList', count })),
    )
    expect(new Set(slotsOf(answers.flatMap(({ entries }) => entries))).size).toBe(20)
    const { lists } = await agent.statusListFind({})
    expect(sorted(lists.map(({ allocated }) => allocated))).toEqual([4, 8, 8])
    expect(lists).toMatchObject(Array(3).fill({ length: 8, bits: 4, ttlSeconds: 9 }))
    expect(lists.find(({ id }) => id === list.id).state).toBe('full')
  })

  it('passes over lists that cannot hold the purpose or that start out revoked', async () => {
    const { agent, did, list } = await withList({ bits: 1 })
    const bornRevoked = await agent.statusListCreate({ issuer: did, type: 'TokenStatusList', defaultStatus: 'revoked' })
    const listFor = async (purpose) =>
      (await agent.statusListAllocate({ issuer: did, type: 'TokenStatusList', purpose })).entries[0].listId
    expect(await listFor('revocation')).toBe(list.id)
    expect([list.id, bornRevoked.id]).not.toContain(await listFor('suspension'))
    await expect(agent.statusListAllocate({ listId: list.id, purpose: 'suspension' })).rejects.toThrow(/purpose is/)
  })

  it('starts no list that cannot be signed, and not hundreds at once', async () => {
    const { agent, did } = await withList({ length: 2 })
    const request = { issuer: did, type: 'BitstringStatusList', proofFormat: 'unknown' }
    await expect(agent.statusListAllocate(request)).rejects.toThrow(/No provider/)
    await expect(agent.statusListAllocate({ issuer: did, type: 'TokenStatusList', count: 201 })).rejects.toThrow(
      /over 100 lists/,
    )
    expect((await agent.statusListFind({})).lists).toMatchObject([{ allocated: 0 }])
  })

  it('answers a retry with the same entries, and refuses the key for another request', async () => {
    const { agent, list, allocate } = await withList()
    const answers = await Promise.all(range(20).map(() => allocate({ count: 3, idempotencyKey: 'order-1' })))
    expect(answers).toEqual(Array(20).fill(answers[0]))
    await expect(allocate({ count: 4, idempotencyKey: 'order-1' })).rejects.toMatchObject({ code: 'conflict' })
    expect(await allocate({ count: 3, idempotencyKey: 'order-2' })).not.toEqual(answers[0])
    expect((await agent.statusListGet({ listId: list.id })).allocated).toBe(6)
  })

  it.each([
    { count: 0 },
    { count: 1.5 },
    { count: 2e6 },
    { expiresAt: 'soon' },
    { issuer: 'did:example:other' },
    { type: 'StatusList2021' },
  ])('refuses %j', async (args) =>
    expect((await withList({ length: 8 })).allocate(args)).rejects.toMatchObject({ code: 'invalid_argument' }),
  )
})
