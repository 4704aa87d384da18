// One of an application's processes: node writer.js <TypeORM's driver> <file>. It revokes pairs of new entries while
// Veramo saves DIDs, and prints what was acknowledged, until its standard input ends.
import { writeSync } from 'node:fs'
import { createRequire } from 'node:module'
import { setTimeout as sleep } from 'node:timers/promises'
import { createAgent } from '@veramo/core'
import * as veramo from '@veramo/data-store'
import { DIDManager } from '@veramo/did-manager'
import { DIDResolverPlugin } from '@veramo/did-resolver'
import { KeyManager } from '@veramo/key-manager'
import { KeyManagementSystem, SecretBox } from '@veramo/kms-local'
import { DataSource } from 'typeorm'
import * as ours from '../../dist/index.js'
import { Entities, migrations, StatusListStore } from '../../dist/store/index.js'

const [type, database] = process.argv.slice(2)
const dataSource = new DataSource({
  type,
  database,
  ...(type === 'sqlite'
    ? { driver: createRequire(import.meta.url)('../interop/node_modules/sqlite3'), busyTimeout: 60_000 }
    : { timeout: 60_000 }),
  entities: [...veramo.Entities, ...Entities],
  migrations: [...veramo.migrations, ...migrations],
  migrationsRun: true,
})
const kms = { local: new KeyManagementSystem(new veramo.PrivateKeyStore(dataSource, new SecretBox('22'.repeat(32)))) }
const providers = { 'did:key': new ours.KeyDIDProvider({ defaultKms: 'local' }) }
const agent = createAgent({
  plugins: [
    new KeyManager({ store: new veramo.KeyStore(dataSource), kms }),
    new DIDManager({ store: new veramo.DIDStore(dataSource), defaultProvider: 'did:key', providers }),
    new DIDResolverPlugin(ours.getResolvers()),
    new ours.StatusListManager({ store: new StatusListStore(dataSource), baseUrl: 'https://issuer.example/status' }),
    new ours.StatusAwareCredentialPlugin([new ours.JoseCredentialProvider()]),
  ],
})

/** TypeORM's transactions take no lock at first, so one that a read falls into fails if another process is writing. */
async function createDid() {
  for (;;) {
    try {
      return { did: (await agent.didManagerCreate({})).did }
    } catch (error) {
      if (error.name !== 'QueryFailedError' || error.code !== 'SQLITE_BUSY') throw error
    }
  }
}

const listId = 'shared'
await agent.statusListFind({})
const { did } = await createDid()
await agent.statusListCreate({ id: listId, issuer: did, type: 'TokenStatusList' }).catch((error) => {
  if (error.code !== 'conflict') throw error
})

let isRunning = true
process.stdin.on('end', () => (isRunning = false)).resume()
async function repeat(step) {
  // SQLite's lock is not fair, so a process that never paused would starve the others.
  for (; isRunning; await sleep(200 * Math.random())) writeSync(1, `${JSON.stringify(await step())}\n`)
}
async function revokePair() {
  const pair = (await agent.statusListAllocate({ listId, count: 2 })).entries.map(({ index }) => index)
  await agent.statusListUpdate({ updates: pair.map((index) => ({ listId, index, status: 'revoked' })) })
  return { pair }
}
await Promise.all([repeat(revokePair), repeat(revokePair), repeat(createDid)])
await dataSource.destroy()
