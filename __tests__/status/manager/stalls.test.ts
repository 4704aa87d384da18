import { setTimeout as sleep } from 'node:timers/promises'
import { describe, expect, it } from 'vitest'
import { createIssuer, createVerifier, verdictOf } from '../../support/agents.js'
import { releaseLater } from '../../support/cleanup.js'
import { dataSourceFor, emptyDatabase, ENGINES } from '../../support/database.js'
import { listen } from '../../support/http.js'
import { nowSeconds, partOf } from '../../support/outsider.js'

const PATIENTLY = { timeout: 20_000 }
const YEAR_MS = 365 * 86_400_000

/** A publisher that uploads to a server on loopback, which leaves uploads unanswered while `isHung` is set. */
async function uploader() {
  const [host, unanswered] = [{ versions: [], isHung: false }, []]
  const { origin } = await listen(({ url }, response) => {
    const answer = () => (host.versions.push(Number(url.slice(1))), response.end())
    if (host.isHung) unanswered.push(answer)
    else answer()
  })
  return Object.assign(host, {
    unanswered,
    publish: ({ version, body }, { signal }) => fetch(`${origin}/${version}`, { method: 'PUT', body, signal }),
    recover() {
      host.isHung = false
      for (const answer of unanswered.splice(0)) answer()
    },
  })
}

async function withList(options) {
  const issuer = await createIssuer(options)
  const { id: listId, uri } = await issuer.agent.statusListCreate({ issuer: issuer.did, type: 'TokenStatusList' })
  return { ...issuer, listId, uri, revoke: (index) => issuer.setStatus({ listId, index }, 'revoked') }
}

describe('a publisher that hangs', () => {
  it('holds up neither the caller nor the other publishers, whichever replica takes the next change', async () => {
    const [hung, healthy] = [await uploader(), await uploader()]
    const manager = { publishers: [hung, healthy] }
    const { dataSource, listId, revoke } = await withList({ manager })
    const replica = await createIssuer({ dataSource, manager })
    hung.isHung = true
    const began = performance.now()
    expect(await revoke(1)).toEqual({ changed: 1, warnings: [expect.stringMatching(/^publish_failed.*goes on/)] })
    await revoke(2)
    // By now the lease has had to be prolonged.
    await sleep(6000)
    await replica.setStatus({ listId, index: 3 }, 'revoked')
    await expect.poll(() => healthy.versions, PATIENTLY).toEqual([0, 1, 2, 3])
    expect([hung.unanswered.length, performance.now() - began < 29_000]).toEqual([1, true])
    hung.recover()
    await expect.poll(() => [...new Set(hung.versions)], PATIENTLY).toEqual([0, 1, 3])
  })

  it('is given a bounded number of lists, so that the others get them all', async () => {
    const [hung, healthy] = [await uploader(), await uploader()]
    const { agent, did, dataSource } = await createIssuer()
    for (let made = 0; made < 40; made++)
      await agent.statusListCreate({ issuer: did, type: 'TokenStatusList', length: 8 })
    hung.isHung = true
    const replica = await createIssuer({ dataSource, manager: { publishers: [hung, healthy] } })
    releaseLater(hung.recover)
    replica.manager.startPublishing(replica.agent, { intervalMs: 50 })
    await expect.poll(() => healthy.versions.length, { timeout: 28_000 }).toBeGreaterThanOrEqual(40)
    expect(hung.unanswered.length).toBeLessThanOrEqual(20)
  })
})

it('two replicas come to rest after one has lost its lease during a delivery', async () => {
  const host = await uploader()
  // It ignores the signal, as many do.
  const manager = { publishers: [{ publish: (list) => host.publish(list, {}).then(() => sleep(host.delayMs)) }] }
  const first = await withList({ manager })
  const second = await createIssuer({ dataSource: first.dataSource, manager })
  host.delayMs = 3000
  const revoking = first.revoke(1)
  await expect.poll(() => host.versions, PATIENTLY).toEqual([0, 1])
  await first.dataSource.query('UPDATE status_list SET lease_until = 1')
  await sleep(1000)
  await Promise.all([revoking, second.agent.statusListPublish({})])
  const isAtRest = async () =>
    (await first.dataSource.query('SELECT delivered_at FROM status_list'))[0].delivered_at > 0
  await expect.poll(isAtRest, PATIENTLY).toBe(true)
  expect(host.versions.length).toBeLessThan(7)
})

it('statusListPublish returns while slow publishers are given one change after another', async () => {
  let isSlow = false
  const publishers = [700, 1200, 1700].map((delayMs) => ({ publish: () => sleep(isSlow ? delayMs : 0) }))
  const { agent, listId, revoke } = await withList({ manager: { publishers } })
  isSlow = true
  let index = 0
  const changing = setInterval(() => revoke(index++), 200)
  const outcome = await Promise.race([agent.statusListPublish({ listId }), sleep(25_000, 'waiting', { ref: false })])
  clearInterval(changing)
  isSlow = false
  expect(outcome).toEqual({ published: 1, failed: [] })
})

it('a list that cannot be delivered is retried at growing intervals', async () => {
  const attempts = []
  const publishers = [
    { publish: () => (attempts.push(performance.now()), Promise.reject(new Error('The bucket is gone.'))) },
  ]
  const { agent, manager } = await withList({ manager: { publishers } })
  manager.startPublishing(agent, { intervalMs: 20 })
  await expect.poll(() => attempts.length, PATIENTLY).toBeGreaterThan(2)
  expect([attempts[1] - attempts[0] >= 1000, attempts[2] - attempts[1] >= 2000]).toEqual([true, true])
})

it('a failing KMS is not called for each request, and is tried again by itself', async () => {
  const { kms, uri, revoke } = await withList({})
  kms.failing = true
  await revoke(1)
  for (let request = 0; request < 100; request++) expect((await fetch(uri)).status).toBe(503)
  expect(kms.refusals).toBeLessThan(10)
  kms.failing = false
  await expect.poll(async () => (await fetch(uri)).status, PATIENTLY).toBe(200)
})

it("the sqlite driver reads while a write of its own waits for another connection's lock", async () => {
  const database = { ...(await emptyDatabase('sqlite3')), enableWAL: true, busyTimeout: 600_000 }
  const { agent, dataSource, listId, revoke } = await withList({
    dataSource: await dataSourceFor(database).initialize(),
  })
  const other = await dataSourceFor(database).initialize()
  await other.query('BEGIN IMMEDIATE')
  const waiting = revoke(1)
  await sleep(300)
  const read = await Promise.race([agent.statusListGetSigned({ listId }), sleep(20_000, 'stalled', { ref: false })])
  await other.query('ROLLBACK')
  expect([read.version, await waiting]).toEqual([0, { changed: 1 }])
  expect(await dataSource.query('PRAGMA busy_timeout')).toEqual([{ timeout: 600_000 }])
})

it.each(ENGINES)('dates that a wrong clock has left in a database on %s do not last', async (engine) => {
  const received = []
  const publishers = [{ publish: async ({ body }) => received.push(body) }]
  const { agent, dataSource, listId, issue, manager } = await withList({ engine, manager: { publishers } })
  const credential = await issue({ listId })
  await manager.stopPublishing()
  const ahead = (...columns) => columns.map((column) => `${column} = ${column} + ${YEAR_MS}`).join()
  await dataSource.query(`UPDATE status_list_signed SET ${ahead('issued_at', 'expires_at')}`)
  await dataSource.query(
    `UPDATE status_list SET ${ahead('created_at', 'delivered_at')}, lease_until = ${Date.now() + YEAR_MS}`,
  )

  manager.startPublishing(agent, { intervalMs: 50 })
  await expect.poll(() => received.length, PATIENTLY).toBe(2)
  expect(partOf(received[1], 1).iat).toBeLessThanOrEqual(nowSeconds())
  expect(await verdictOf(createVerifier(), credential)).toBe('verified')
})
