import express from 'express'
import {
  JoseCredentialProvider,
  StatusAwareCredentialPlugin,
  StatusListManager,
  StatusVerifier,
} from '../../src/index.js'
import { StatusListRouter } from '../../src/server/status-list-router.js'
import { StatusListStore } from '../../src/store/index.js'
import { releaseLater } from './cleanup.js'
import { openDatabase } from './database.js'
import { listen, LOOPBACK } from './http.js'
import { agentWith, identityPlugins, resolverPlugin } from './identity.js'

/** A relying party: no database and no keys. `options` go to the resolvers, the verifier, the hook and its provider. */
export function createVerifier({ providers = undefined, plugins = [], ...options } = {}) {
  const shared = { ...LOOPBACK, ...options }
  return agentWith(
    resolverPlugin(shared),
    new StatusVerifier(shared),
    new StatusAwareCredentialPlugin(providers ?? [new JoseCredentialProvider(shared)], shared),
    plugins,
  )
}

/** An issuer with a did:key, a database, and its lists served on loopback under `/status`. */
export async function createIssuer({
  engine = 'sqlite',
  dataSource = undefined,
  keyType = 'Ed25519',
  providers = [new JoseCredentialProvider(LOOPBACK)],
  didProviders = {},
  plugins = [],
  manager: managerOptions = {},
} = {}) {
  dataSource ??= await openDatabase(engine)
  const app = express()
  const server = await listen(app)
  const baseUrl = `${server.origin}/status`
  const errors = []
  const onError = (error) => errors.push(error)
  const manager = new StatusListManager({
    store: new StatusListStore(dataSource),
    baseUrl,
    onError,
    ...LOOPBACK,
    ...managerOptions,
  })
  releaseLater(() => manager.stopPublishing())

  const [keyManager, didManager] = identityPlugins({ dataSource, providers: didProviders })
  /** Counts signatures, refuses them while `failing` is set, and waits for `gate`. */
  const kms = { signatures: 0, refusals: 0, failing: false, gate: undefined }
  const sign = keyManager.methods.keyManagerSign
  keyManager.methods.keyManagerSign = async (args) => {
    if (kms.failing && ++kms.refusals) throw new Error('The KMS is down.')
    await kms.gate
    kms.signatures++
    return sign(args)
  }
  const agent = agentWith(
    [keyManager, didManager, resolverPlugin(), manager, new StatusVerifier(LOOPBACK)],
    new StatusAwareCredentialPlugin(providers),
    plugins,
  )
  app.use('/status', StatusListRouter({ agent, onError }))
  const { did } = await agent.didManagerCreate({ options: { keyType } })

  /** Issues a credential; `more` adds to or replaces the arguments, and `more.credential` the credential's members. */
  const issue = (status, { credential = {}, ...more } = {}) =>
    agent.createVerifiableCredential({
      credential: { issuer: did, credentialSubject: { id: 'did:example:holder', role: 'pilot' }, ...credential },
      proofFormat: 'jwt',
      ...(status && { status }),
      ...more,
    })
  const setStatus = (selector, status) => agent.statusListUpdate({ updates: [{ ...selector, status }] })
  return { agent, did, issue, setStatus, manager, dataSource, app, server, baseUrl, kms, errors }
}

/** `'verified'`, or the error code. It asks for the list again, so that a change shows at once. */
export async function verdictOf(verifier, credential, more = {}) {
  const { verified, error } = await verifier.verifyCredential({
    credential,
    statusOptions: { maxAgeSeconds: 0 },
    ...more,
  })
  return verified ? 'verified' : error.errorCode
}
