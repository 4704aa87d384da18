import { readFileSync } from 'node:fs'
import path from 'node:path'
import { describe, expect, it } from 'vitest'
import { PATIENTLY } from '../cli/command.js'
import { temporaryFolder } from '../support/cleanup.js'
import { emptyDatabase } from '../support/database.js'
import { nowSeconds, partOf } from '../support/outsider.js'
import { createList, revokedIn, served, startReplica } from './load.js'

const isDatedNow = (jwt) => Math.abs(partOf(jwt, 1).iat - nowSeconds()) < 300

async function setUp(engine) {
  const [database, folder] = [await emptyDatabase(engine), temporaryFolder()]
  const env = { NODE_OPTIONS: `--import=${new URL('wrong-clock.js', import.meta.url)}` }
  const replica = await startReplica(database, ['--publish-dir', folder], undefined, env)
  const listId = await createList(replica)
  return {
    database,
    replica,
    listId,
    setClock: (state) => (void replica.kill('SIGUSR2'), replica.written('stdout', new RegExp(`clock ${state}`))),
    revoke: async (idx) => (await replica.operator.post('/entries/revoke', { listId, idx })).body,
    fetched: async (query = '') => (await fetch(`${replica.address}/status/${listId}${query}`)).text(),
    published: () => readFileSync(path.join(folder, listId), 'utf8'),
  }
}

describe('a clock that is a year ahead', { timeout: 300_000 }, () => {
  it("signs nothing beside PostgreSQL's, and still serves lists and takes revocations", async () => {
    const { database, replica, listId, setClock, revoke, fetched, published } = await setUp('postgres')
    const healthy = await startReplica(database)
    const { body: slot } = await replica.operator.post('/entries', {
      listId,
      expiresAt: new Date(Date.now() + 3_600_000),
    })
    const before = await fetched()
    await setClock('ahead')

    expect(await fetched()).toBe(before)
    expect(await (await fetch(`${replica.address}/health`)).json()).toMatchObject({
      status: 503,
      detail: expect.stringMatching(/clock/),
    })
    expect((await replica.operator.post('/lists', { type: 'TokenStatusList' })).status).toBe(503)
    expect((await replica.operator.post(`/lists/${listId}/retire`)).status).toBe(409)
    expect(await revoke(slot.idx)).toMatchObject({ changed: 1 })
    expect(await served(healthy, listId)).toEqual(new Set([slot.idx]))
    await replica.written('stderr', /clock says/)
    const [{ at }] = (await healthy.operator.get(`/lists/${listId}/entries/${slot.idx}`)).body.history
    expect(Date.parse(at)).toBeLessThanOrEqual(Date.now())

    await setClock('right')
    expect(await revoke(slot.idx ^ 1)).toMatchObject({ changed: 1 })
    await expect.poll(() => revokedIn(published()).size, PATIENTLY).toBe(2)
    expect([await fetched(), published()].map(isDatedNow)).toEqual([true, true])
  })

  it('leaves nothing behind on SQLite, which has no other clock, once it is right again', async () => {
    const { setClock, revoke, fetched, published } = await setUp('sqlite')
    await setClock('ahead')
    await revoke(1)
    await expect.poll(() => isDatedNow(published()), PATIENTLY).toBe(false)
    await setClock('right')
    const moment = new Date().toISOString()

    // Nobody asks for the list, and nothing changes in it.
    await expect.poll(() => isDatedNow(published()), PATIENTLY).toBe(true)
    await revoke(2)
    expect([isDatedNow(await fetched()), revokedIn(await fetched())]).toEqual([true, new Set([1, 2])])
    expect(revokedIn(await fetched(`?timestamp=${moment}`))).toEqual(new Set([1]))
  })
})
