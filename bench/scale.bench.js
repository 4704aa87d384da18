// Issuing under load, with PostgreSQL 2 ms away. Veramo's keys and DIDs are in that database too, as in `serve`.
import assert from 'node:assert/strict'
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import pg from 'pg'
import { startPostgres } from '../__tests__/support/postgres-server.js'
import { startIssuer, times } from './agents.js'
import { race, reportCost, reportSpeed } from './harness.js'

const type = 'BitstringStatusList'
const start = (file, args) => fork(new URL(file, import.meta.url), args)

/** `callers` each wait for one step before they take the next. */
const inParallel = (callers, operations, step) => ({
  operations,
  run(prepared) {
    let next = 0
    return Promise.all(
      times(callers, async () => {
        while (next < operations) await step(prepared, next++)
      }),
    )
  },
})

/** Revokes by business key, as applications do. A call returns once the list is signed and stored. */
function revoking({ agent }, listId, callers, operations) {
  let made = 0
  return {
    ...inParallel(callers, operations, async (keys, at) => {
      const result = await agent.statusListUpdate({ updates: [{ correlationId: keys[at], status: 'revoked' }] })
      assert.deepEqual(result, { changed: 1 })
    }),
    async prepare() {
      const keys = times(operations, () => `${listId}-${callers}-${Math.random()}-${made++}`)
      await Promise.all(keys.map((correlationId) => agent.statusListAllocate({ listId, correlationId })))
      return keys
    },
  }
}

const allocating = ({ agent, did }, callers, operations) =>
  inParallel(callers, operations, () => agent.statusListAllocate({ issuer: did, type }))

async function throughput(issuer) {
  const { id } = await issuer.createList(131_072)
  const measured = await race(
    {
      allocate: allocating(issuer, 1, 30),
      allocateMany: allocating(issuer, 64, 640),
      revoke: revoking(issuer, id, 1, 15),
      revokeMany: revoking(issuer, id, 64, 320),
    },
    7,
  )
  const { allocate, allocateMany, revoke, revokeMany } = measured
  reportSpeed({ work: 'Allocate, 64 callers', beside: 'one caller', ours: allocateMany, theirs: allocate }, 15)
  reportSpeed({ work: 'Revoke, 64 callers', beside: 'one caller', ours: revokeMany, theirs: revoke }, 10)
  reportCost(
    { work: 'Revoke one, signed and ready to serve', beside: 'one allocation', ours: revoke, theirs: allocate },
    3,
  )
}

/** Makes one list and copies its rows, which is much faster than signing 10,000. */
async function addLists({ agent, did, dataSource }, listType, count) {
  const { id } = await agent.statusListCreate({ issuer: did, type: listType })
  const copies = 'generate_series(2, $2) AS n WHERE'
  await dataSource.query(
    `INSERT INTO status_list (id, uri, issuer, type, purpose, settings, state, allocated, hand, version,
       published_version, created_at, due_at, delivered_at, lease_until)
     SELECT md5(id || n), uri || n, issuer, type, purpose, settings, state, 0, hand, 0, 0, created_at + n, 0, 0, 0
     FROM status_list, ${copies} id = $1`,
    [id, count],
  )
  await dataSource.query(
    `INSERT INTO status_list_bytes (list_id, kind, bytes)
     SELECT md5(list_id || n), kind, bytes FROM status_list_bytes, ${copies} list_id = $1`,
    [id, count],
  )
  await dataSource.query('ANALYZE')
}

async function openLists(crowded, plain) {
  await addLists(crowded, type, 10_000)
  const measured = await race({ ours: allocating(crowded, 1, 30), theirs: allocating(plain, 1, 30) }, 7)
  reportCost({ work: 'Allocate with 10,000 open lists', beside: 'one open list', ...measured }, 2)
}

/** Gives the URLs of the past versions of a list that has had 100,000 changes. */
async function pastVersions({ agent, createList }) {
  const { id: listId, uri } = await createList(131_072)
  const { entries } = await agent.statusListAllocate({ listId, count: 100_000 })
  const urls = []
  while (entries.length > 0) {
    urls.push(`${uri}?timestamp=${new Date().toISOString()}`)
    await agent.statusListUpdate({
      updates: entries.splice(0, 200).map(({ index }) => ({ listId, index, status: 'revoked' })),
    })
  }
  return urls
}

async function bursts(issuer) {
  const { agent, did, origin } = issuer
  const { id } = await issuer.createList(131_072)
  const history = await pastVersions(issuer)
  await addLists(issuer, 'TokenStatusList', 10_000)
  const readers = start('readers.js')
  const reading = (urls) => {
    readers.send({ urls })
    return async () => {
      readers.send({})
      assert.ok((await once(readers, 'message'))[0] > 0)
    }
  }
  function repeating(callers, args) {
    let isRunning = true
    const done = times(callers, async () => {
      while (isRunning) await agent.statusListAllocate({ issuer: did, type, ...args })
    })
    return () => ((isRunning = false), Promise.all(done))
  }
  // Each starts a load, and gives the function that ends it.
  const loads = {
    '500 callers allocate from the same list': () => repeating(500, { listId: id }),
    'a call allocates a million': () => repeating(1, { count: 1_000_000, owner: 'bulk' }),
    '20 readers ask for past versions': () => reading(history.splice(0, 60)),
    '20 readers ask for 10,000 aggregated lists': () =>
      reading([`${origin}/status/aggregation/${encodeURIComponent(did)}`]),
  }

  for (const [name, startLoad] of Object.entries(loads)) {
    const isLong = name.includes('million')
    const { prepare, ...revoke } = revoking(issuer, id, 1, isLong ? 100 : 10)
    let stop
    const stopped = async () => (await stop?.(), (stop = undefined), prepare())
    const loaded = async () => {
      const keys = await stopped()
      stop = startLoad()
      await sleep(100)
      return keys
    }
    const contenders = { theirs: { ...revoke, prepare: stopped }, ours: { ...revoke, prepare: loaded } }
    const measured = await race(contenders, isLong ? 1 : 5)
    await stop()
    reportCost({ work: `Revoke while ${name}`, beside: 'when idle', ...measured }, 5)
  }
  readers.kill()
}

const postgres = await startPostgres()
const network = start('delayed-database.js', [postgres.url, '2'])
const [delayedUrl] = await once(network, 'message')
let databases = 0
async function newIssuer() {
  const name = `scale_${++databases}`
  const client = new pg.Client(`${postgres.url}/postgres`)
  await client.connect()
  await client.query(`CREATE DATABASE ${name}`)
  await client.end()
  return startIssuer({ url: `${delayedUrl}/${name}`, storesKeys: true })
}

try {
  for (const measure of [throughput, openLists, bursts]) {
    const issuers = await Promise.all(times(measure.length, newIssuer))
    await measure(...issuers)
    for (const { stop } of issuers) await stop()
  }
} finally {
  network.kill()
  await postgres.stop()
}
