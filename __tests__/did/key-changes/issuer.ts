import express from 'express'
import { decodeProtectedHeader } from 'jose'
import * as ours from '../../../src/index.js'
import { DIDDocumentRouter, StatusListRouter } from '../../../src/server/index.js'
import { DIDRecordStore, StatusListStore } from '../../../src/store/index.js'
import { createVerifier, verdictOf } from '../../support/agents.js'
import { releaseLater } from '../../support/cleanup.js'
import { openDatabase } from '../../support/database.js'
import { listen, LOOPBACK } from '../../support/http.js'
import { agentWith, identityPlugins, resolverPlugin } from '../../support/identity.js'
import { startGateway } from '../dht/support.js'

export const METHODS = ['web', 'webvh', 'dht']

const credentialProviders = () => [
  new ours.JoseCredentialProvider(LOOPBACK),
  new ours.DataIntegrityCredentialProvider(LOOPBACK),
]

/**
 * An issuer with every DID method, whose documents and lists are hosted on loopback. `restart` replaces the agent and
 * all its plugins. `hang` stops the answers about DIDs until the function that it gives is called.
 */
export async function issuerOfEveryMethod({
  engine = 'sqlite',
  inMemory = false,
  plugins = ['WebvhDIDPlugin', 'DhtDIDPlugin', 'DIDKeyRotationPlugin'],
  providers = [],
  publishers = [],
} = {}) {
  const [dataSource, gateway] = [await openDatabase(engine), await startGateway()]
  const dht = { gateways: [gateway.origin] }
  let agent, app, gate
  const server = await listen(async (request, response) => {
    if (!request.url.startsWith('/status')) await gate
    app(request, response)
  })

  function newAgent(names = plugins) {
    const store = new DIDRecordStore(dataSource)
    const options = { WebvhDIDPlugin: LOOPBACK, DhtDIDPlugin: { ...LOOPBACK, dht } }
    const didProviders = {
      'did:webvh': new ours.WebvhDIDProvider({ store, ...LOOPBACK }),
      'did:dht': new ours.DhtDIDProvider({ store, dht, ...LOOPBACK }),
    }
    const lists = { store: new StatusListStore(dataSource), baseUrl: `${server.origin}/status`, publishers }
    const manager = new ours.StatusListManager({ ...lists, ...LOOPBACK })
    releaseLater(() => manager.stopPublishing())
    return agentWith(
      identityPlugins({ dataSource: inMemory ? undefined : dataSource, providers: didProviders }),
      resolverPlugin({ dht }),
      names.map((name) => new ours[name]({ store, ...options[name] })),
      manager,
      new ours.StatusVerifier(LOOPBACK),
      new ours.StatusAwareCredentialPlugin([...providers, ...credentialProviders()]),
    )
  }
  function restart(names = plugins) {
    agent = newAgent(names)
    const store = new DIDRecordStore(dataSource)
    app = express().use('/status', StatusListRouter({ agent })).use(DIDDocumentRouter({ agent, store }))
  }
  restart()

  let count = 0
  const newVerifier = () => createVerifier({ dht, providers: [...credentialProviders(), ...providers] })
  return {
    get agent() {
      return agent
    },
    dataSource,
    gateway,
    server,
    restart,
    newAgent,
    newVerifier,
    create(method, options = {}) {
      const alias = method.startsWith('web') ? { alias: `localhost%3A${server.port}:${++count}` } : {}
      const keyType = method === 'web' && { keyType: 'Ed25519' }
      return agent.didManagerCreate({ provider: `did:${method}`, ...alias, options: { ...keyType, ...options } })
    },
    newKey: (type = 'Ed25519') => agent.keyManagerCreate({ kms: 'local', type }),
    update: (did, options) => agent.didManagerUpdate({ did, document: {}, options }),
    kidsOf: async (did) => (await agent.didManagerGet({ did })).keys.map(({ kid }) => kid).sort(),
    issue: (issuer, more = {}) =>
      agent.createVerifiableCredential({
        credential: { issuer, credentialSubject: { id: 'did:example:holder', role: 'pilot' } },
        proofFormat: 'jwt',
        status: { type: 'BitstringStatusList' },
        ...more,
      }),
    listOf: async ({ credentialStatus }) => (await fetch(credentialStatus.statusListCredential)).text(),
    /** As a stranger with nothing cached sees it. */
    verdict: (credential) => verdictOf(newVerifier(), credential),
    /** The `kid` in the KMS of the key that a JWT names, by the document that a stranger resolves. */
    async signerOf(signed) {
      const { kid } = decodeProtectedHeader(signed.proof?.jwt ?? signed)
      const { didDocument } = await newVerifier().resolveDid({ didUrl: kid.split('#')[0] })
      const { publicKeyJwk } = didDocument.verificationMethod.find(({ id }) => id.split('#')[1] === kid.split('#')[1])
      if (!publicKeyJwk) return kid.split('#')[1]
      const x = Buffer.from(publicKeyJwk.x, 'base64url').toString('hex')
      return (await dataSource.getRepository('key').find()).find(({ publicKeyHex }) => publicKeyHex.includes(x)).kid
    },
    hang() {
      let release
      gate = gateway.fault.gate = new Promise((resolve) => (release = resolve))
      releaseLater(release)
      return release
    },
  }
}
