// Allocating, revoking and serving, on SQLite (WAL, synchronous EXTRA) and on PostgreSQL.
import assert from 'node:assert/strict'
import { fork } from 'node:child_process'
import { once } from 'node:events'
import pg from 'pg'
import { startPostgres } from '../__tests__/support/postgres-server.js'
import { startIssuer, times } from './agents.js'
import { race, reportCost, reportSpeed } from './harness.js'

const repeated = (operations, step) => ({
  operations,
  async run() {
    for (let done = 0; done < operations; done++) await step()
  },
})

async function allocateOne(name, { agent, dataSource, createList }) {
  const [empty, full] = [await createList(2 ** 19), await createList(2 ** 19)]
  await agent.statusListAllocate({ listId: full.id, count: Math.floor(2 ** 19 * 0.99) })
  await dataSource.query('CREATE TABLE bare (id integer PRIMARY KEY, list text)')
  let id = 0
  const measured = await race({
    empty: repeated(256, () => agent.statusListAllocate({ listId: empty.id })),
    full: repeated(256, () => agent.statusListAllocate({ listId: full.id })),
    bare: repeated(256, () =>
      dataSource.transaction((manager) => manager.query(`INSERT INTO bare VALUES (${++id}, 'list')`)),
    ),
  })
  const work = `Allocate one index, ${name}`
  reportCost({ work, beside: 'one insert in a transaction', ours: measured.empty, theirs: measured.bare }, 3)
  reportCost({ work: `${work}, 99% full`, beside: 'an empty list', ours: measured.full, theirs: measured.empty }, 1.5)
}

async function allocateAndRevoke(name, { agent, createList }) {
  const bulk = (count) => ({
    prepare: () => createList(131_072),
    async run({ id: listId }) {
      const { entries } = await agent.statusListAllocate({ listId, count })
      const updates = entries.map(({ index }) => ({ listId, index, status: 'revoked' }))
      assert.equal((await agent.statusListUpdate({ updates })).changed, count)
    },
  })
  const measured = await race({ ours: bulk(100_000), theirs: bulk(10_000) }, 3)
  reportCost({ work: `Allocate 100,000 and revoke them, ${name}`, beside: 'the same with 10,000', ...measured }, 12)
}

const SIZE = {
  postgres: 'SELECT pg_database_size(current_database()) AS bytes',
  'better-sqlite3': 'SELECT page_count * page_size AS bytes FROM pragma_page_count(), pragma_page_size()',
}

async function revokeOne(name, large, small) {
  async function filled({ agent, did }, count) {
    for (let batch = 0; batch < count / 1000; batch++) {
      await agent.statusListAllocate({
        issuer: did,
        type: 'BitstringStatusList',
        count: 1000,
        correlationId: `batch-${batch}`,
      })
    }
    let next = 0
    const allocate = (at) =>
      agent.statusListAllocate({ issuer: did, type: 'BitstringStatusList', correlationId: `one-${at}` })
    const singles = await Promise.all(times(600, allocate))
    return repeated(50, async () => {
      assert.equal(
        (await agent.statusListUpdate({ updates: [{ correlationId: `one-${next}`, status: 'revoked' }] })).changed,
        1,
      )
      await agent.statusListGetSigned({ listId: singles[next++].entries[0].listId })
    })
  }
  const measured = await race({ ours: await filled(large, 1_000_000), theirs: await filled(small, 10_000) })
  reportCost(
    { work: `Revoke and get the signed list, a million stored, ${name}`, beside: 'ten thousand stored', ...measured },
    2,
  )
  const [{ bytes }] = await large.dataSource.query(SIZE[large.dataSource.options.type])
  reportCost({
    work: `Store an entry with a correlation id, ${name}`,
    beside: 'its list id and index',
    unit: 'bytes',
    ours: bytes / 1e6,
    theirs: 36,
  })
}

async function serve(name, { agent, app, origin, createList }) {
  const { id: listId } = await createList(131_072, 0.01)
  const { body, contentType } = await agent.statusListGetSigned({ listId })
  const bytes = Buffer.from(body)
  app.get('/constant', (_request, response) => response.type(contentType).send(bytes))
  const client = fork(new URL('http-load.js', import.meta.url))
  const getting = (path) => ({
    operations: 3000,
    run: () => (client.send({ origin, path, count: 3000 }), once(client, 'message')),
  })
  const measured = await race({ ours: getting(`/status/${listId}`), theirs: getting('/constant') })
  client.kill()
  reportSpeed({ work: `Serve an unchanged list, ${name}`, beside: 'Express sending a constant', ...measured }, 0.7)
}

const postgres = await startPostgres()
let databases = 0
async function onPostgres() {
  const client = new pg.Client(`${postgres.url}/postgres`)
  await client.connect()
  await client.query(`CREATE DATABASE bench_${++databases}`)
  await client.end()
  return startIssuer({ url: `${postgres.url}/bench_${databases}` })
}

try {
  for (const [name, start] of [
    ['SQLite', startIssuer],
    ['PostgreSQL', onPostgres],
  ]) {
    for (const measure of [allocateOne, allocateAndRevoke, revokeOne, serve]) {
      const issuers = [await start(), await start()]
      await measure(name, ...issuers)
      for (const { stop } of issuers) await stop()
    }
  }
} finally {
  await postgres.stop()
}
