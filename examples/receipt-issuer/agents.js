import { createAgent } from '@veramo/core'
import { DIDStore, KeyStore, PrivateKeyStore } from '@veramo/data-store'
import { DIDManager } from '@veramo/did-manager'
import { WebDIDProvider } from '@veramo/did-provider-web'
import { DIDResolverPlugin } from '@veramo/did-resolver'
import { KeyManager } from '@veramo/key-manager'
import { KeyManagementSystem, SecretBox } from '@veramo/kms-local'
import {
  DIDUrlPlugin,
  getDidJwkResolver,
  getDidKeyResolver,
  getDidWebResolver,
  JoseCredentialProvider,
  StatusAwareCredentialPlugin,
  StatusListManager,
  StatusVerifier,
} from 'veramo-did-status'
import { StatusListStore } from 'veramo-did-status/store'

/** The DID methods that the parties may use, and `didVerifyJwt` for what they sign. */
const didPlugins = (network) => [
  new DIDResolverPlugin({ ...getDidWebResolver({ network }), ...getDidKeyResolver(), ...getDidJwkResolver() }),
  new DIDUrlPlugin({ network }),
]

export function createIssuerAgent({ dataSource, encryptionKey, baseUrl, network }) {
  const privateKeys = new PrivateKeyStore(dataSource, new SecretBox(encryptionKey))
  return createAgent({
    plugins: [
      new KeyManager({ store: new KeyStore(dataSource), kms: { local: new KeyManagementSystem(privateKeys) } }),
      new DIDManager({
        store: new DIDStore(dataSource),
        defaultProvider: 'did:web',
        providers: { 'did:web': new WebDIDProvider({ defaultKms: 'local' }) },
      }),
      ...didPlugins(network),
      new StatusListManager({ store: new StatusListStore(dataSource), baseUrl: `${baseUrl}/status` }),
      new StatusAwareCredentialPlugin([new JoseCredentialProvider()]),
    ],
  })
}

/** It needs no database and no keys. */
export function createVerifierAgent({ trustedIssuers, network, statusMaxAgeSeconds }) {
  return createAgent({
    plugins: [
      ...didPlugins(network),
      new StatusVerifier({ network, maxAgeSeconds: statusMaxAgeSeconds }),
      new StatusAwareCredentialPlugin([new JoseCredentialProvider()], { trustedIssuers }),
    ],
  })
}
