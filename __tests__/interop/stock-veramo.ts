import { createAgent } from '@veramo/core'
import { CredentialPlugin } from '@veramo/credential-w3c'
import { DIDManager, MemoryDIDStore } from '@veramo/did-manager'
import { getDidJwkResolver, JwkDIDProvider } from '@veramo/did-provider-jwk'
import { getDidKeyResolver, KeyDIDProvider } from '@veramo/did-provider-key'
import { getResolver as getDidPeerResolver, PeerDIDProvider } from '@veramo/did-provider-peer'
import { getDidPkhResolver, PkhDIDProvider } from '@veramo/did-provider-pkh'
import { WebDIDProvider } from '@veramo/did-provider-web'
import { DIDResolverPlugin } from '@veramo/did-resolver'
import { KeyManager, MemoryKeyStore, MemoryPrivateKeyStore } from '@veramo/key-manager'
import { KeyManagementSystem } from '@veramo/kms-local'
import { RequestWithAgentRouter, WebDidDocRouter } from '@veramo/remote-server'
import { getEthereumAddress } from '@veramo/utils'
import express from 'express'
import { getResolvers, StatusAwareCredentialPlugin, StatusVerifier } from '../../src/index.js'
import { listen, LOOPBACK } from '../support/http.js'
import { veramoProviders } from './veramo-parties.js'

const found = (didDocument) => ({ didDocument, didDocumentMetadata: {}, didResolutionMetadata: {} })

/** The document that the registry gives for an address that never changed it. */
async function ethr(did) {
  const id = `${did}#controller`
  const blockchainAccountId = `eip155:1:${did.split(':').at(-1)}`
  const verificationMethod = [{ id, type: 'EcdsaSecp256k1RecoveryMethod2020', controller: did, blockchainAccountId }]
  return found({ id: did, verificationMethod, authentication: [id], assertionMethod: [id] })
}

/** An application on stock Veramo 7, with none of our code, and the same application once it has our plugins. */
export async function createStockApp(moreResolvers = {}) {
  const app = express()
  const { origin, port } = await listen(app)
  // Veramo's did:web resolver insists on HTTPS.
  const web = async (_did, { id }) => found(await (await fetch(`${origin}/${id.split(':')[1]}/did.json`)).json())
  const others = { ...getDidPkhResolver(), ...getDidPeerResolver(), ethr, ...moreResolvers }
  const kms = { defaultKms: 'local' }
  const managers = [
    new KeyManager({
      store: new MemoryKeyStore(),
      kms: { local: new KeyManagementSystem(new MemoryPrivateKeyStore()) },
    }),
    new DIDManager({
      store: new MemoryDIDStore(),
      defaultProvider: 'did:key',
      providers: {
        'did:key': new KeyDIDProvider(kms),
        'did:jwk': new JwkDIDProvider(kms),
        'did:web': new WebDIDProvider(kms),
        'did:pkh': new PkhDIDProvider(kms),
        'did:peer': new PeerDIDProvider(kms),
      },
    }),
  ]
  const resolver = new DIDResolverPlugin({ ...others, ...getDidKeyResolver(), ...getDidJwkResolver(), web })
  const stock = createAgent({ plugins: [...managers, resolver, new CredentialPlugin(veramoProviders())] })
  app.use(RequestWithAgentRouter({ agent: stock }), WebDidDocRouter({}))

  /** A DID that Veramo's providers no longer make, or make only with a node of the chain. */
  async function imported(privateKeyHex, didOf) {
    const key = await stock.keyManagerImport({ type: 'Secp256k1', kms: 'local', privateKeyHex })
    const [did, keys] = [didOf(key), [{ ...key, privateKeyHex }]]
    return (await stock.didManagerImport({ did, provider: 'did:key', controllerKeyId: key.kid, keys })).did
  }
  let count = 0
  async function createDid(method, keyType, options = {}) {
    if (method === 'ethr') {
      const addressOf = ({ publicKeyHex }) =>
        getEthereumAddress({ type: 'EcdsaSecp256k1VerificationKey2019', publicKeyHex })
      const { privateKeyHex = (++count).toString(16).padStart(64, 'e') } = options
      return imported(privateKeyHex, (key) => `did:ethr:${addressOf(key)}`)
    }
    const alias = `127.0.0.1%3A${port}:${++count}`
    return (await stock.didManagerCreate({ provider: `did:${method}`, alias, options: { keyType, ...options } })).did
  }

  /** With our resolvers in place of Veramo's, as in the README, and default options. */
  const upgraded = (providers, resolvers = getResolvers({ ...LOOPBACK, dht: { gateways: [] } })) =>
    createAgent({
      plugins: [
        ...managers,
        new DIDResolverPlugin({ ...others, ...resolvers }),
        new StatusVerifier(LOOPBACK),
        new StatusAwareCredentialPlugin(providers),
      ],
    })
  return {
    stock,
    upgraded,
    createDid,
    imported,
    stockResolvers: { ...getDidKeyResolver(), ...getDidJwkResolver(), web },
  }
}
