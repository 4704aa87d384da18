import express from 'express'
import { DIDUrlPlugin } from '../../../src/did/url/plugin.js'
import { WebvhDIDPlugin } from '../../../src/did/webvh/manage/plugin.js'
import { WebvhDIDProvider } from '../../../src/did/webvh/manage/provider.js'
import { DIDDocumentRouter } from '../../../src/server/did-document-router.js'
import { DIDRecordStore } from '../../../src/store/index.js'
import { openDatabase } from '../../support/database.js'
import { listen, LOOPBACK } from '../../support/http.js'
import { agentWith, identityPlugins, resolverPlugin } from '../../support/identity.js'

/** An agent that manages did:webvh and did:tdw in a database, and hosts them on loopback. */
export async function controller({
  dataSource = undefined,
  identity = identityPlugins,
  plugins = [],
  ...options
} = {}) {
  dataSource ??= await openDatabase()
  const store = new DIDRecordStore(dataSource)
  const app = express()
  const server = await listen(app)
  const provider = new WebvhDIDProvider({ store, defaultKms: 'local', ...LOOPBACK, ...options })
  const agent = agentWith(
    identity({ dataSource, providers: { 'did:webvh': provider, 'did:tdw': provider } }),
    resolverPlugin(),
    new WebvhDIDPlugin({ store, ...LOOPBACK }),
    new DIDUrlPlugin(LOOPBACK),
    plugins,
  )
  app.use(DIDDocumentRouter({ agent }))

  let count = 0
  const create = (options = {}, provider = 'did:webvh') =>
    agent.didManagerCreate({ provider, options: { url: `${server.origin}/dids/${++count}`, ...options } })
  const update = (did, options) => agent.didManagerUpdate({ did, document: {}, options })
  const newKey = (type = 'Ed25519') => agent.keyManagerCreate({ kms: 'local', type })
  const keyCount = () => dataSource.getRepository('PrivateKey').count()
  return { ...server, app, agent, store, dataSource, create, update, newKey, keyCount }
}

/** Resolves as a stranger would, with nothing cached. */
export const resolveAnew = (didUrl) => agentWith(resolverPlugin()).resolveDid({ didUrl })

export const entriesOf = (log) =>
  log
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))

/** With a description, because Veramo's DIDStore reads a missing one as `null`, which its own schema refuses. */
export const service = (name) => ({
  id: `#${name}`,
  description: name,
  type: 'LinkedDomains',
  serviceEndpoint: `https://${name}.example/`,
})

/** The ids of services, less the implicit ones. */
export const idsOf = (items = []) => items.map(({ id }) => id).filter((id) => !/#(files|whois)$/.test(id))
