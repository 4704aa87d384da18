import { createAgent } from '@veramo/core'
import { DIDManager, MemoryDIDStore } from '@veramo/did-manager'
import { DIDResolverPlugin } from '@veramo/did-resolver'
import { KeyManager, MemoryKeyStore, MemoryPrivateKeyStore } from '@veramo/key-manager'
import { KeyManagementSystem } from '@veramo/kms-local'
import { DataSource } from 'typeorm'
import {
  DataIntegrityCredentialProvider,
  getResolvers,
  JoseCredentialProvider,
  KeyDIDProvider,
  StatusAwareCredentialPlugin,
  StatusListManager,
  StatusVerifier,
} from 'veramo-did-status'
import { JsonLdCredentialProvider } from 'veramo-did-status/json-ld'
import { Entities, migrations, StatusListStore } from 'veramo-did-status/store'

/** An issuer and verifier that keeps its keys and lists in memory. `validation` is `'strict'` or `'compat'`. */
export function createIssuerAgent(baseUrl, validation = 'strict') {
  const dataSource = new DataSource({
    type: 'better-sqlite3',
    database: ':memory:',
    entities: Entities,
    migrations,
    migrationsRun: true,
  })
  return createAgent({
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
      // It reads this agent's own lists from the manager, so it needs no access to loopback.
      new StatusVerifier(),
      new StatusAwareCredentialPlugin(
        [new JsonLdCredentialProvider(), new DataIntegrityCredentialProvider(), new JoseCredentialProvider()],
        { validation },
      ),
    ],
  })
}
