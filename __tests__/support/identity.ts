import { createAgent } from '@veramo/core'
import { DIDStore, KeyStore, PrivateKeyStore } from '@veramo/data-store'
import { DIDManager, MemoryDIDStore } from '@veramo/did-manager'
import { JwkDIDProvider } from '@veramo/did-provider-jwk'
import { WebDIDProvider } from '@veramo/did-provider-web'
import { DIDResolverPlugin } from '@veramo/did-resolver'
import { KeyManager, MemoryKeyStore, MemoryPrivateKeyStore } from '@veramo/key-manager'
import { KeyManagementSystem, SecretBox } from '@veramo/kms-local'
import { KeyDIDProvider } from '../../src/did/key/provider.js'
import { getResolvers } from '../../src/did/resolvers.js'
import { LOOPBACK } from './http.js'

const DATABASE_SECRET = '11'.repeat(32)

/** Veramo's own key and DID managers: in memory, or in `dataSource` if there is one. */
export function identityPlugins({ dataSource = undefined, providers = {} } = {}) {
  const secrets = dataSource
    ? new PrivateKeyStore(dataSource, new SecretBox(DATABASE_SECRET))
    : new MemoryPrivateKeyStore()
  const kms = { defaultKms: 'local' }
  return [
    new KeyManager({
      store: dataSource ? new KeyStore(dataSource) : new MemoryKeyStore(),
      kms: { local: new KeyManagementSystem(secrets) },
    }),
    new DIDManager({
      store: dataSource ? new DIDStore(dataSource) : new MemoryDIDStore(),
      defaultProvider: 'did:key',
      providers: {
        'did:key': new KeyDIDProvider(kms),
        'did:jwk': new JwkDIDProvider(kms),
        'did:web': new WebDIDProvider(kms),
        ...providers,
      },
    }),
  ]
}

/** Our resolvers, able to reach loopback. No did:dht gateway is set, because the default ones are public. */
export const resolverPlugin = (options = {}) =>
  new DIDResolverPlugin(getResolvers({ ...LOOPBACK, ...options, dht: { gateways: [], ...options.dht } }))

/** Every test agent checks its calls and answers against the plugins' schemas. */
export const agentWith = (...plugins) => createAgent({ plugins: plugins.flat(), schemaValidation: true })
