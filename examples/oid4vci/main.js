// A wallet redeems a pre-authorized offer for three credentials; one update then revokes them all.
import { once } from 'node:events'
import { createAgent } from '@veramo/core'
import { DIDManager, MemoryDIDStore } from '@veramo/did-manager'
import { DIDResolverPlugin } from '@veramo/did-resolver'
import { KeyManager, MemoryKeyStore, MemoryPrivateKeyStore } from '@veramo/key-manager'
import { KeyManagementSystem } from '@veramo/kms-local'
import express from 'express'
import { DataSource } from 'typeorm'
import * as didStatus from 'veramo-did-status'
import { StatusListRouter } from 'veramo-did-status/server'
import { Entities, migrations, StatusListStore } from 'veramo-did-status/store'
import { mountIssuer } from './issuer.js'
import { acceptOffer } from './wallet.js'

// Sphereon writes every offer and credential to console.info, and has no setting against it.
console.info = () => {}

const app = express()
const server = app.listen(0, '127.0.0.1')
await once(server, 'listening')
const origin = `http://127.0.0.1:${server.address().port}`

const agentWith = (...plugins) => {
  const resolver = new DIDResolverPlugin({ ...didStatus.getDidKeyResolver(), ...didStatus.getDidJwkResolver() })
  const credentials = new didStatus.StatusAwareCredentialPlugin([new didStatus.JoseCredentialProvider()])
  return createAgent({ plugins: [resolver, credentials, ...plugins] })
}
const database = { type: 'better-sqlite3', database: ':memory:', entities: Entities, migrations, migrationsRun: true }
const kms = { local: new KeyManagementSystem(new MemoryPrivateKeyStore()) }
const providers = { 'did:key': new didStatus.KeyDIDProvider({ defaultKms: 'local' }) }
const agent = agentWith(
  new KeyManager({ store: new MemoryKeyStore(), kms }),
  new DIDManager({ store: new MemoryDIDStore(), defaultProvider: 'did:key', providers }),
  new didStatus.StatusListManager({
    store: new StatusListStore(new DataSource(database)),
    baseUrl: `${origin}/status`,
  }),
)
// The lists are on loopback, and the revocation is to show at once rather than after their ttl.
const verifier = agentWith(new didStatus.StatusVerifier({ network: { allowPrivate: true }, maxAgeSeconds: 0 }))

async function verifyAll(wallet, expected) {
  for (const { name, credential } of wallet) {
    const { verified, error } = await verifier.verifyCredential({ credential })
    const verdict = verified ? 'verified' : error.errorCode
    console.log(`verifier: ${name} is ${verdict}`)
    if (verdict !== expected) throw new Error(`Expected ${expected}. ${error?.message ?? ''}`)
  }
}

try {
  const { did } = await agent.didManagerCreate()
  app.use('/status', StatusListRouter({ agent }))
  const issuer = mountIssuer({ app, origin, agent, did })
  const correlationId = 'employee-42'
  const uri = await issuer.offer({ claims: { name: 'Ada', rating: 'A320' } }, [
    { statusEntryCorrelationId: correlationId },
  ])

  const request = await acceptOffer(uri)
  const wallet = []
  for (const name of ['licence-jwt', 'licence-sd-jwt', 'licence-sd-jwt'])
    wallet.push({ name, ...(await request(name)) })
  for (const { uri, index } of (await agent.statusListGetEntries({ correlationId })).entries) {
    console.log(`issuer:   gave out index ${index} of ${uri}`)
  }
  await verifyAll(wallet, 'verified')

  const { changed } = await agent.statusListUpdate({ updates: [{ correlationId, status: 'revoked' }] })
  console.log(`issuer:   revoked the ${changed} credentials of ${correlationId}`)
  await verifyAll(wallet, 'revoked')
} finally {
  server.close()
  server.closeAllConnections()
}
