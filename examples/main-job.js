// Issues credentials in both list formats, hosts their lists, and has a second agent verify them after each change.
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import path from 'node:path'
import { createAgent } from '@veramo/core'
import { DIDManager, MemoryDIDStore } from '@veramo/did-manager'
import { DIDResolverPlugin } from '@veramo/did-resolver'
import { KeyManager, MemoryKeyStore, MemoryPrivateKeyStore } from '@veramo/key-manager'
import { KeyManagementSystem } from '@veramo/kms-local'
import express from 'express'
import { DataSource } from 'typeorm'
import {
  getResolvers,
  JoseCredentialProvider,
  KeyDIDProvider,
  StatusAwareCredentialPlugin,
  StatusListManager,
  StatusVerifier,
} from 'veramo-did-status'
import { StatusListRouter } from 'veramo-did-status/server'
import { Entities, migrations, StatusListStore } from 'veramo-did-status/store'

const folder = mkdtempSync(path.join(tmpdir(), 'veramo-did-status-'))
const database = path.join(folder, 'issuer.sqlite')
const dataSource = new DataSource({
  type: 'better-sqlite3',
  database,
  entities: Entities,
  migrations,
  migrationsRun: true,
})

const app = express()
const server = app.listen(0, '127.0.0.1')
await once(server, 'listening')
const baseUrl = `http://127.0.0.1:${server.address().port}/status`

const issuer = createAgent({
  plugins: [
    new KeyManager({
      store: new MemoryKeyStore(),
      kms: { local: new KeyManagementSystem(new MemoryPrivateKeyStore()) },
    }),
    new DIDManager({
      store: new MemoryDIDStore(),
      defaultProvider: 'did:key',
      providers: { 'did:key': new KeyDIDProvider({ defaultKms: 'local' }) },
    }),
    new DIDResolverPlugin(getResolvers()),
    new StatusListManager({ store: new StatusListStore(dataSource), baseUrl }),
    new StatusAwareCredentialPlugin([new JoseCredentialProvider()]),
  ],
})
app.use('/status', StatusListRouter({ agent: issuer }))

const verifier = createAgent({
  plugins: [
    new DIDResolverPlugin(getResolvers()),
    // The lists are on loopback, and each change is to show at once rather than after the list's ttl.
    new StatusVerifier({ network: { allowPrivate: true }, maxAgeSeconds: 0 }),
    new StatusAwareCredentialPlugin([new JoseCredentialProvider()]),
  ],
})

async function verify(credential, expected) {
  const { verified, error } = await verifier.verifyCredential({ credential: credential.proof.jwt })
  const verdict = verified ? 'verified' : error.errorCode
  console.log(`  verifier: ${verified ? 'verified' : `refused (${verdict})`}`)
  if (verdict !== expected) throw new Error(`Expected ${expected}. ${error?.message ?? ''}`)
}

try {
  const { did } = await issuer.didManagerCreate()
  console.log(`Issuer ${did}\nLists are kept in ${database} and served at ${baseUrl}`)

  for (const type of ['BitstringStatusList', 'TokenStatusList']) {
    const correlationId = `employee-42-${type}`
    const credential = await issuer.createVerifiableCredential({
      credential: { issuer: did, credentialSubject: { id: 'did:example:42', role: 'pilot' } },
      proofFormat: 'jwt',
      status: { type, purposes: ['revocation', 'suspension'], correlationId },
    })
    console.log(`\n${type}\n  issuer:   issued a credential`)
    for (const { uri, index } of (await issuer.statusListGetEntries({ correlationId })).entries) {
      console.log(`            with index ${index} of ${uri}`)
    }
    await verify(credential, 'verified')

    for (const [action, status, expected] of [
      ['suspended', 'suspended', 'suspended'],
      ['reinstated', 'valid', 'verified'],
      ['revoked', 'revoked', 'revoked'],
    ]) {
      await issuer.statusListUpdate({ updates: [{ correlationId, status }] })
      console.log(`  issuer:   ${action} it`)
      await verify(credential, expected)
    }
  }
} finally {
  server.close()
  server.closeAllConnections()
  if (dataSource.isInitialized) await dataSource.destroy()
  rmSync(folder, { recursive: true })
}
