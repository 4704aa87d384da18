import { copyFileSync, readFileSync, rmSync } from 'node:fs'
import path from 'node:path'
import { describe, expect, it } from 'vitest'
import { PATIENTLY, run } from '../cli/command.js'
import { temporaryFolder } from '../support/cleanup.js'
import { emptyDatabase, SERVICE_ENGINES } from '../support/database.js'
import { runPostgresProgram } from '../support/postgres-server.js'
import { revokedIn, served, startReplica } from './load.js'

/** Backs a database up while it is in use, and gives the function that restores it. */
async function backUp({ url, database }) {
  const file = path.join(temporaryFolder(), 'backup')
  if (url) runPostgresProgram('pg_dump', ['--format=custom', '--file', file, url])
  else expect(await run(['backup', file, '--database', database])).toMatchObject({ code: 0 })
  return () => {
    if (url) return runPostgresProgram('pg_restore', ['--clean', '--dbname', url, file])
    for (const ending of ['-wal', '-shm']) rmSync(database + ending, { force: true })
    copyFileSync(file, database)
  }
}

describe.each(SERVICE_ENGINES)("the manual's restore procedure on %s", { timeout: 300_000 }, (engine) => {
  it('un-revokes nothing, and hands out no index again', async () => {
    const [database, folder] = [await emptyDatabase(engine), temporaryFolder()]
    let service = await startReplica(database, ['--publish-dir', folder])
    const type = 'BitstringStatusList'
    const allocate = async (body) => (await service.operator.post('/entries/batch', body)).body.entries
    const revoke = async (idx) => (await service.operator.post('/entries/revoke', { listId, idx })).body
    const [{ listId, idx: early }] = await allocate({ type })
    const published = () => readFileSync(path.join(folder, listId), 'utf8')
    await revoke(early)

    const restore = await backUp(database)
    const lost = (await allocate({ type, count: 100 })).map(({ idx }) => idx)
    for (const idx of lost.slice(0, 4)) await revoke(idx)
    const revoked = new Set([early, ...lost.slice(0, 4)])
    await expect.poll(() => revokedIn(published()), PATIENTLY).toEqual(revoked)
    await service.kill('SIGKILL')
    restore()
    service = await startReplica(database, ['--publish-dir', folder])
    expect(await served(service, listId)).toEqual(new Set([early]))

    // Before anyone has done anything about it, an index comes again only by chance.
    const again = (await allocate({ type, count: 100 })).filter(({ idx }) => lost.includes(idx))
    expect(again.length).toBeLessThan(8)
    const copy = published()
    const unrelated = [0, 1, 2, 3, 4, 5].find((idx) => !revoked.has(idx))
    expect(await revoke(unrelated)).toMatchObject({ changed: 1, warnings: [expect.any(String)] })
    await service.written('stderr', /has version 5, and the database only 2.*statusListRecover/)
    expect(published()).toBe(copy)

    for (const { id } of (await service.operator.get('/lists?state=open')).body.lists) {
      expect((await service.operator.patch(`/lists/${id}`, { state: 'closed' })).body.state).toBe('closed')
    }
    expect((await service.operator.post('/recover', { list: copy })).body).toMatchObject({ listId, changed: 4 })
    revoked.add(unrelated)
    expect(await served(service, listId)).toEqual(revoked)
    await expect.poll(() => revokedIn(published()), PATIENTLY).toEqual(revoked)

    expect((await allocate({ type }))[0].listId).not.toBe(listId)
    expect((await service.operator.post('/entries', { listId })).body.code).toBe('list_full')
    // A credential that the database has never heard of is revoked by its index.
    const last = lost.findLast((idx) => !revoked.has(idx))
    await revoke(last)
    await expect.poll(() => revokedIn(published()).has(last), PATIENTLY).toBe(true)
  })
})
