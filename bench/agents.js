import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import path from 'node:path'
import { createAgent } from '@veramo/core'
import * as veramo from '@veramo/data-store'
import { DIDManager, MemoryDIDStore } from '@veramo/did-manager'
import { DIDResolverPlugin } from '@veramo/did-resolver'
import { KeyManager, MemoryKeyStore, MemoryPrivateKeyStore } from '@veramo/key-manager'
import { KeyManagementSystem, SecretBox } from '@veramo/kms-local'
import express from 'express'
import { DataSource } from 'typeorm'
import * as ours from '../dist/index.js'
import { StatusListRouter } from '../dist/server/index.js'
import { Entities, migrations, StatusListStore } from '../dist/store/index.js'

export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index))

export function createVerifier() {
  return createAgent({
    plugins: [
      new DIDResolverPlugin(ours.getResolvers()),
      new ours.StatusVerifier({ network: { allowPrivate: true } }),
      new ours.StatusAwareCredentialPlugin([new ours.JoseCredentialProvider()]),
    ],
  })
}

/** An issuer on loopback, with its lists in PostgreSQL at `url` or else in a new SQLite file. `storesKeys` puts its keys there too. */
export async function startIssuer({ keyType = 'Ed25519', url, storesKeys = false } = {}) {
  const folder = mkdtempSync(path.join(tmpdir(), 'did-status-bench-'))
  const database = url
    ? { type: 'postgres', url }
    : { type: 'better-sqlite3', database: path.join(folder, 'lists.sqlite'), enableWAL: true }
  const dataSource = await new DataSource({
    ...database,
    entities: [...(storesKeys ? veramo.Entities : []), ...Entities],
    migrations: [...(storesKeys ? veramo.migrations : []), ...migrations],
    migrationsRun: true,
  }).initialize()
  const app = express()
  const server = app.listen(0, '127.0.0.1')
  await once(server, 'listening')
  const origin = `http://127.0.0.1:${server.address().port}`
  const [keys, privateKeys, dids] = storesKeys
    ? [
        new veramo.KeyStore(dataSource),
        new veramo.PrivateKeyStore(dataSource, new SecretBox('22'.repeat(32))),
        new veramo.DIDStore(dataSource),
      ]
    : [new MemoryKeyStore(), new MemoryPrivateKeyStore(), new MemoryDIDStore()]
  const agent = createAgent({
    plugins: [
      new KeyManager({
        store: keys,
        kms: { local: new KeyManagementSystem(privateKeys) },
      }),
      new DIDManager({
        store: dids,
        defaultProvider: 'did:key',
        providers: { 'did:key': new ours.KeyDIDProvider({ defaultKms: 'local' }) },
      }),
      new DIDResolverPlugin(ours.getResolvers()),
      new ours.StatusListManager({ store: new StatusListStore(dataSource), baseUrl: `${origin}/status` }),
      new ours.StatusAwareCredentialPlugin([new ours.JoseCredentialProvider()]),
    ],
  })
  app.use('/status', StatusListRouter({ agent }))
  const { did } = await agent.didManagerCreate({ options: { keyType } })

  /** A bitstring list in which a share of the entries is allocated and revoked. */
  async function createList(length, revokedShare = 0) {
    const list = await agent.statusListCreate({ issuer: did, type: 'BitstringStatusList', length })
    if (revokedShare === 0) return list
    await agent.statusListAllocate({
      listId: list.id,
      count: Math.round(length * revokedShare),
      correlationId: list.id,
    })
    await agent.statusListUpdate({ updates: [{ correlationId: list.id, status: 'revoked' }] })
    return list
  }

  async function stop() {
    server.close()
    server.closeAllConnections()
    await dataSource.destroy()
    rmSync(folder, { recursive: true })
  }
  return { agent, did, app, origin, dataSource, createList, stop }
}
