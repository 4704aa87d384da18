import { readFileSync } from 'node:fs'
import path from 'node:path'
import { DataSource } from 'typeorm'
import { describe, expect, it } from 'vitest'
import { PATIENTLY } from '../cli/command.js'
import { caller, clientKey } from '../server/admin-support.js'
import { releaseLater, temporaryFolder } from '../support/cleanup.js'
import { emptyDatabase, SERVICE_ENGINES } from '../support/database.js'
import { startPostgres } from '../support/postgres-server.js'
import { createList, PUBLIC_URL, revokedIn, served, startLoad, startReplica } from './load.js'

const startTogether = (count, database, args = []) =>
  Promise.all(Array.from({ length: count }, () => startReplica(database, args)))

async function inspect(database) {
  const dataSource = await new DataSource(database).initialize()
  releaseLater(() => dataSource.destroy())
  return (sql) => dataSource.query(sql)
}

describe.each(SERVICE_ENGINES)('replicas on %s', { timeout: 300_000 }, (engine) => {
  it('start together on an empty database, and share one list, one issuer and one memory of tokens', async () => {
    const [database, folder] = [await emptyDatabase(engine), temporaryFolder()]
    const replicas = await startTogether(3, database, ['--did-method', 'webvh', '--publish-dir', folder])
    const query = await inspect(database)
    const [{ did }, ...others] = await query('SELECT did FROM identifier')
    expect([others, replicas.map(({ issuer }) => issuer)]).toEqual([[], [did, did, did]])
    expect(await query('SELECT name FROM migrations GROUP BY name HAVING COUNT(*) > 1')).toEqual([])

    const listId = await createList(replicas[0])
    const load = startLoad(replicas, listId)
    await load.progress(60)
    const revoked = await load.finish()
    expect(load.failures).toEqual([])
    await expect.poll(() => revokedIn(readFileSync(path.join(folder, listId), 'utf8')), PATIENTLY).toEqual(revoked)

    // A list that is filled to the last index leaves no room for luck.
    const small = (await replicas[0].operator.post('/lists', { type: 'TokenStatusList', length: 48 })).body
    const answers = await Promise.all(
      Array.from({ length: 54 }, (_, at) => replicas[at % 3].operator.post('/entries', { listId: small.id })),
    )
    const indexes = answers.flatMap(({ body }) => body.idx ?? []).sort((a, b) => a - b)
    expect(indexes).toEqual([...Array(48).keys()])
    expect(answers.filter(({ status }) => status === 409)).toHaveLength(6)

    const key = clientKey('shop', { audience: `${PUBLIC_URL}/admin` })
    await replicas[0].operator.post('/clients', { id: 'shop', publicKey: key.pem, issuers: [did] })
    const token = await key.token()
    const replays = await Promise.all(replicas.map(({ base }) => caller(base, () => token).get('/lists')))
    expect(replays.map(({ status }) => status).sort()).toEqual([200, 401, 401])
    for (const replica of replicas) expect(await replica.kill('SIGTERM')).toMatchObject({ code: 0, stderr: '' })
  })

  it('lose nothing to kill -9 in mid-write', async () => {
    const database = await emptyDatabase(engine)
    const replicas = await startTogether(2, database)
    const load = startLoad(replicas, await createList(replicas[0]))
    await load.progress(15)
    await replicas[0].kill('SIGKILL')
    await load.progress(15)
    await replicas[1].kill('SIGKILL')
    const { issuer } = replicas[0]
    replicas.splice(0, 2, ...(await startTogether(2, database)))
    await load.progress(15)
    await load.finish()
    expect(load.failures).toContain('no answer')
    expect(replicas.map((replica) => replica.issuer)).toEqual([issuer, issuer])
    if (engine === 'sqlite') {
      expect(await (await inspect(database))('PRAGMA integrity_check')).toEqual([{ integrity_check: 'ok' }])
    }
  })

  it('serve no outdated list while the KMS fails, and catch up by themselves', async () => {
    const [database, folder] = [await emptyDatabase(engine), temporaryFolder()]
    const [first, second] = await startTogether(2, database, ['--publish-dir', folder])
    const [listId, unchanged] = [await createList(first), await createList(first)]
    const query = await inspect(database)
    const { idx } = (await first.operator.post('/entries', { listId })).body
    expect(await served(second, listId)).toEqual(new Set())

    await query('ALTER TABLE "private-key" RENAME TO unavailable')
    const answer = await first.operator.post('/entries/revoke', { listId, idx })
    expect(answer).toMatchObject({ status: 200, body: { changed: 1 } })
    for (const replica of [first, second]) {
      expect((await fetch(`${replica.address}/status/${listId}`)).status).toBe(503)
      expect(await served(replica, unchanged)).toEqual(new Set())
    }
    await first.kill('SIGTERM')
    await second.written('stderr', /signing_failed/)

    await query('ALTER TABLE unavailable RENAME TO "private-key"')
    await expect
      .poll(() => revokedIn(readFileSync(path.join(folder, listId), 'utf8')), PATIENTLY)
      .toEqual(new Set([idx]))
    expect(await served(second, listId)).toEqual(new Set([idx]))
  })
})

it('replicas wait for PostgreSQL, and recover from its restart', { timeout: 300_000 }, async () => {
  const postgres = await startPostgres()
  releaseLater(() => postgres.stop())
  const database = { url: `${postgres.url}/postgres` }
  const replicas = await startTogether(2, database)
  const health = () => Promise.all(replicas.map(async ({ address }) => (await fetch(`${address}/health`)).status))
  const load = startLoad(replicas, await createList(replicas[0]))
  await load.progress(15)

  await postgres.pause()
  expect(await health()).toEqual([503, 503])
  const refused = await replicas[0].operator.post('/lists', { type: 'TokenStatusList' })
  const late = startReplica(database, [], async (process) => {
    await process.written('stderr', /Waiting/)
    await postgres.resume()
  })
  replicas.push(await late)
  await load.progress(15)
  await load.finish()
  expect(await health()).toEqual([200, 200, 200])
  expect(new Set([...load.failures, refused.status])).toEqual(new Set([503]))
})
