import { DIDManager, MemoryDIDStore } from '@veramo/did-manager'
import { KeyManager, MemoryKeyStore, MemoryPrivateKeyStore } from '@veramo/key-manager'
import { KeyManagementSystem } from '@veramo/kms-local'
import { describe, expect, it } from 'vitest'
import { dataSourceFor, emptyDatabase, ENGINES } from '../../support/database.js'
import { controller, idsOf, resolveAnew, service } from './controller.js'

describe.each(ENGINES)('two agents on one %s database', (engine) => {
  // Veramo's own SQL stores block each other when two SQLite connections share a process, so its part is in memory.
  async function twoAgents() {
    const options = await emptyDatabase(engine)
    const [keys, identifiers] = [new MemoryKeyStore(), new MemoryDIDStore()]
    const keyManager = new KeyManager({
      store: keys,
      kms: { local: new KeyManagementSystem(new MemoryPrivateKeyStore()) },
    })
    const identity = ({ providers }) => [
      keyManager,
      new DIDManager({ store: identifiers, defaultProvider: 'did:webvh', providers }),
    ]
    const open = async () => controller({ identity, dataSource: await dataSourceFor(options).initialize() })
    return { agents: [await open(), await open()], keyCount: async () => (await keys.listKeys({})).length }
  }

  it('lose no update and fork no log', async () => {
    const { agents, keyCount } = await twoAgents()
    const { did } = await agents[0].create({ preRotation: true })
    const names = Array.from({ length: 12 }, (_, at) => `s${at}`)
    await Promise.all(
      names.map((name, at) => agents[at % 2].agent.didManagerAddService({ did, service: service(name) })),
    )
    const { didDocument, didDocumentMetadata } = await resolveAnew(did)
    expect(didDocumentMetadata.versionNumber).toBe(13)
    expect(idsOf(didDocument.service).sort()).toEqual(names.map((name) => `#${name}`).sort())
    expect(await keyCount()).toBe(3 + 12)
  })

  it('give an address to only one DID', async () => {
    const { agents, keyCount } = await twoAgents()
    const results = await Promise.allSettled(agents.map(({ create }) => create({ url: agents[0].origin })))
    expect(results.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected'])
    expect(await keyCount()).toBe(2)
  })
})
