import { setTimeout as sleep } from 'node:timers/promises'
import Sqlite from 'better-sqlite3'
import { describe, expect, it } from 'vitest'
import { PATIENTLY } from '../cli/command.js'
import { releaseLater } from '../support/cleanup.js'
import { connectTo, emptyDatabase } from '../support/database.js'
import { partOf } from '../support/outsider.js'
import { startPostgres } from '../support/postgres-server.js'
import { startProxy } from '../support/tcp-proxy.js'
import { createList, served, startReplica } from './load.js'

const times = (count, make) => Array.from({ length: count }, (_, at) => make(at))
const revoke = (replica, listId, idx) => replica.operator.post('/entries/revoke', { listId, idx })
const get = async ({ address }, path) => {
  const response = await fetch(address + path)
  return { status: response.status, text: await response.text() }
}

/** A list whose signature lasts for a few seconds. */
async function shortLived(replica) {
  const { id } = (await replica.operator.post('/lists', { type: 'BitstringStatusList', validForSeconds: 6 })).body
  await revoke(replica, id, 7)
  return { id, expiry: partOf((await get(replica, `/status/${id}`)).text, 1).exp * 1000 }
}

describe('on PostgreSQL', { timeout: 300_000 }, () => {
  it('a paused replica holds a revocation up for less than 15 s, and no read', async () => {
    const database = await emptyDatabase('postgres')
    const [paused, healthy] = await Promise.all(times(2, () => startReplica(database)))
    const [listId, other] = [await createList(healthy), await createList(healthy)]
    const [blocker, observer] = [await connectTo(database), await connectTo(database)]

    // Its transactions queue up behind ours, so that each in turn would get the lock and keep it.
    await blocker.query('BEGIN')
    await blocker.query('SELECT 1 FROM status_list WHERE id = $1 FOR UPDATE', [listId])
    const queued = times(8, (at) => [
      revoke(paused, listId, 100 + at),
      paused.operator.post('/entries', { listId }),
      paused.operator.patch(`/lists/${listId}`, { ttlSeconds: 60 + at }),
    ]).flat()
    const waiting = "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"
    await expect.poll(async () => (await observer.query(waiting)).rowCount, PATIENTLY).toBeGreaterThan(4)
    void paused.kill('SIGSTOP')
    await blocker.query('COMMIT')

    let answers
    const began = performance.now()
    void Promise.all(times(30, (idx) => revoke(healthy, listId, idx))).then((all) => (answers = all))
    const reads = []
    for (; !answers && performance.now() - began < 15_000; await sleep(100)) {
      const paths = [`/status/${listId}`, `/status/${other}`, '/health']
      reads.push(...(await Promise.all(paths.map(async (path) => (await get(healthy, path)).status))))
    }
    expect(answers?.map(({ body }) => body)).toEqual(Array(30).fill({ changed: 1 }))
    expect([new Set(reads), reads.length > 15]).toEqual([new Set([200]), true])

    void paused.kill('SIGCONT')
    expect(new Set((await Promise.all(queued)).map(({ status }) => status))).toEqual(new Set([200, 201]))
    expect((await served(paused, listId)).size).toBe(38)
  })

  it('a silent connection is logged and replaced, and a commit is never guessed at', async () => {
    const proxy = await startProxy((await emptyDatabase('postgres')).url)
    releaseLater(proxy.close)
    const replica = await startReplica(proxy)
    const listId = await createList(replica)
    await revoke(replica, listId, 1)

    proxy.silenceOnce(/LEFT JOIN "status_list_signed"/)
    expect(await Promise.all(times(3, () => served(replica, listId)))).toEqual(Array(3).fill(new Set([1])))
    await replica.written('stderr', /connection to the database was silent/)

    // Veramo's store is asked whether the issuer's keys have changed.
    await sleep(200)
    proxy.silenceOnce(/FROM "identifier"/)
    expect(await served(replica, listId)).toEqual(new Set([1]))
    await replica.written('stderr', /Veramo's store gave no answer/)

    // This one has the list's lock when it goes silent.
    proxy.silenceOnce(/INTO "status_list_change"/, 'after')
    expect((await revoke(replica, listId, 2)).body).toEqual({ changed: 1 })

    const allocate = () => replica.operator.post('/entries', { listId }, { 'Idempotency-Key': 'once' })
    proxy.silenceOnce(/COMMIT\b/, 'after')
    expect((await allocate()).status).toBe(503)
    await replica.written('stderr', /may or may not be stored/)
    expect((await allocate()).status).toBe(201)
    expect((await replica.operator.get(`/lists/${listId}`)).body.allocated).toBe(3)
    expect([proxy.silenced, await served(replica, listId)]).toEqual([4, new Set([1, 2])])
  })

  it('a KMS that hangs lets a revocation be answered, with a warning', async () => {
    const database = await emptyDatabase('postgres')
    const replica = await startReplica(database)
    const [listId, other] = [await createList(replica), await createList(replica)]
    const blocker = await connectTo(database)
    await blocker.query('BEGIN; LOCK TABLE "private-key"')

    const began = performance.now()
    expect((await revoke(replica, listId, 1)).body).toEqual({ changed: 1, warnings: [expect.any(String)] })
    expect(performance.now() - began).toBeLessThan(10_000)
    expect([await served(replica, listId), await served(replica, other)]).toEqual([undefined, new Set()])
    await blocker.query('COMMIT')
    await expect.poll(() => served(replica, listId), PATIENTLY).toEqual(new Set([1]))
  })

  it('a database that refuses writes is reported, and its lists are renewed', async () => {
    const database = await emptyDatabase('postgres')
    const replica = await startReplica(database)
    const { id, expiry } = await shortLived(replica)
    const admin = await connectTo(database)
    async function setReadOnly(value) {
      await admin.query(`ALTER DATABASE ${admin.database} SET default_transaction_read_only = ${value}`)
      const others = 'pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()'
      await admin.query(`SELECT pg_terminate_backend(pid) FROM ${others}`)
    }

    await setReadOnly('on')
    await expect.poll(async () => (await get(replica, '/health')).text, PATIENTLY).toMatch(/503.*refuses writes/)
    expect((await get(replica, '/health/reads')).status).toBe(200)
    expect((await revoke(replica, id, 8)).status).toBe(503)
    await sleep(expiry + 1000 - Date.now())
    const renewed = await get(replica, `/status/${id}`)
    expect([partOf(renewed.text, 1).exp * 1000 > expiry + 1000, await served(replica, id)]).toEqual([
      true,
      new Set([7]),
    ])

    await setReadOnly('off')
    await expect.poll(async () => (await get(replica, '/health')).status, PATIENTLY).toBe(200)
    await revoke(replica, id, 8)
    expect(await served(replica, id)).toEqual(new Set([7, 8]))
  })

  it("a standby's lists are left to expire, since it may lack a revocation", async () => {
    const postgres = await startPostgres()
    releaseLater(() => postgres.stop())
    const replica = await startReplica({ url: `${postgres.url}/postgres` })
    const lasting = await createList(replica)
    const { id } = await shortLived(replica)
    await postgres.pause()
    await postgres.resume({ asStandby: true })
    await expect.poll(async () => (await get(replica, '/health')).text, PATIENTLY).toMatch(/503.*refuses writes/)
    await expect.poll(async () => (await get(replica, `/status/${id}`)).status, PATIENTLY).toBe(503)
    expect(await served(replica, lasting)).toEqual(new Set())
  })
})

it("another process's write lock on SQLite holds up no read, not even one that needs a signature", async () => {
  const database = await emptyDatabase('sqlite')
  const replica = await startReplica(database)
  const listId = await createList(replica)
  const { id, expiry } = await shortLived(replica)
  const other = new Sqlite(database.database)
  releaseLater(() => other.close())
  other.exec('BEGIN IMMEDIATE')

  const waiting = revoke(replica, listId, 1)
  while (Date.now() < expiry + 1000) {
    // Waiting inside SQLite stops the process for five seconds at a time.
    const read = (listId) => fetch(`${replica.address}/status/${listId}`, { signal: AbortSignal.timeout(4000) })
    expect([(await read(listId)).status, (await read(id)).status]).toEqual([200, 200])
    await sleep(100)
  }
  other.exec('ROLLBACK')
  expect((await waiting).body).toEqual({ changed: 1 })
  expect(await served(replica, listId)).toEqual(new Set([1]))
})
