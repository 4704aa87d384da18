import { copyFileSync, existsSync, readdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import Sqlite from 'better-sqlite3'
import { describe, expect, it } from 'vitest'
import { createList, served, startLoad, startReplica } from '../replicas/load.js'
import { temporaryFolder } from '../support/cleanup.js'
import { emptyDatabase } from '../support/database.js'
import { run, SECRETS, startService } from './command.js'

describe('backup', () => {
  it('has every revocation that was acknowledged before it, while the service goes on writing', async () => {
    const database = await emptyDatabase('sqlite')
    const service = await startReplica(database)
    const listId = await createList(service)
    const load = startLoad([service], listId)
    await load.progress(10)
    const before = await served(service, listId)
    const file = path.join(temporaryFolder(), "it's", 'copy.sqlite')
    const { code, stdout } = await run(['backup', file, '--database', database.database, '--json'])
    await load.progress(5)
    await load.finish()
    expect([code, JSON.parse(stdout).lists, load.failures]).toEqual([0, 1, []])
    expect([readdirSync(path.dirname(file)), statSync(file).mode & 0o077]).toEqual([['copy.sqlite'], 0])

    const restored = await startReplica({ database: file })
    const after = await served(restored, listId)
    expect([restored.issuer, [...before].filter((index) => !after.has(index))]).toEqual([service.issuer, []])
  })

  it('writes nothing unless it has a database to copy and a free name', async () => {
    const cwd = temporaryFolder()
    await (await startService([], { cwd })).kill('SIGTERM')
    writeFileSync(path.join(cwd, 'text'), 'This is not a database, however long it goes on. '.repeat(20))
    writeFileSync(path.join(cwd, 'empty'), '')
    new Sqlite(path.join(cwd, 'other')).exec('CREATE TABLE other (id)').close()
    const files = readdirSync(cwd)
    for (const [args, code, message, env] of [
      [[], 64, /one argument/],
      [['did-status.sqlite'], 64, /exists/],
      [['did-status.sqlite-wal'], 64, /choose another name/],
      [['copy', '--database', 'missing'], 65, /does not exist/],
      ...['text', 'empty', 'other'].map((name) => [
        ['copy', '--database', name],
        65,
        /not a database with status lists/,
      ]),
      [['text/copy'], 70, /No backup was written/],
      [['copy'], 78, /pg_dump/, { DATABASE_URL: 'postgres://127.0.0.1/status' }],
    ]) {
      expect(await run(['backup', ...args], { cwd, env })).toMatchObject({
        code,
        stderr: expect.stringMatching(message),
      })
    }
    expect(readdirSync(cwd)).toEqual(files)
    expect(await run(['backup', 'copy'], { cwd })).toMatchObject({ code: 0, stdout: expect.stringMatching(/0 lists/) })
  })
})

describe('serve beside a key secret that it made earlier', () => {
  it('makes no new issuer on a database that was copied without its log', async () => {
    const [cwd, elsewhere] = [temporaryFolder(), temporaryFolder()]
    const first = await startService([], { cwd, env: {} })
    for (const name of ['did-status.sqlite', 'did-status.sqlite.key-secret']) {
      copyFileSync(path.join(cwd, name), path.join(elsewhere, name))
    }
    const secretFile = path.join(elsewhere, 'did-status.sqlite.key-secret')
    for (const env of [{}, { DID_STATUS_KEY_SECRET: readFileSync(secretFile, 'utf8') }]) {
      const refusal = { code: 78, stderr: expect.stringMatching(/has no issuer.*key-secret.*-wal.*backup/) }
      expect(await run(['serve', '--port', '0'], { cwd: elsewhere, env })).toMatchObject(refusal)
    }
    expect(existsSync(path.join(elsewhere, 'did-status.sqlite-wal'))).toBe(false)
    renameSync(secretFile, `${secretFile}.old`)
    expect((await startService([], { cwd: elsewhere, env: {} })).issuer).not.toBe(first.issuer)
  })

  it('is not held back by a first start that failed, or by a secret that the operator put there', async () => {
    const cwd = temporaryFolder()
    expect((await run(['serve', '--port', '0', '--did-method', 'web'], { cwd })).code).toBe(78)
    expect(existsSync((await startService([], { cwd, env: {} })).keySecretFile)).toBe(true)

    const own = temporaryFolder()
    writeFileSync(path.join(own, 'did-status.sqlite.key-secret'), SECRETS.DID_STATUS_KEY_SECRET)
    const env = { DID_STATUS_KEY_SECRET_FILE: 'did-status.sqlite.key-secret' }
    expect((await startService([], { cwd: own, env })).issuer).toMatch(/^did:key:/)
  })
})

it('serve --no-history answers for the present list alone', async () => {
  for (const [args, status] of [
    [['--no-history'], 501],
    [[], 200],
  ]) {
    const service = await startService(args)
    const url = `${service.address}/status/${await createList(service)}`
    const past = await fetch(`${url}?timestamp=${new Date().toISOString()}`)
    expect([(await fetch(url)).status, past.status]).toEqual([200, status])
  }
})
