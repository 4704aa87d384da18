import { describe, expect, it } from 'vitest'
import { DhtDIDProvider } from '../../src/did/dht/index.js'
import { KeyDIDProvider, WebvhDIDPlugin, WebvhDIDProvider } from '../../src/did/index.js'
import { DIDRecordStore } from '../../src/store/index.js'
import { dataSourceFor, emptyDatabase } from '../support/database.js'
import { LOOPBACK } from '../support/http.js'
import { agentWith, identityPlugins } from '../support/identity.js'
import { countKeys, service, startGateway } from './dht/support.js'

describe.each(['migrated', 'synchronized', 'memory'])("with Veramo's %s stores", (kind) => {
  /** The providers get no defaultKms. */
  async function setUp() {
    const dataSource = await dataSourceFor({
      ...(await emptyDatabase('sqlite')),
      ...(kind === 'synchronized' && { synchronize: true, migrationsRun: false }),
    }).initialize()
    const store = new DIDRecordStore(dataSource)
    const dht = { gateways: [(await startGateway()).origin] }
    const providers = {
      'did:key': new KeyDIDProvider(),
      'did:webvh': new WebvhDIDProvider({ store }),
      'did:dht': new DhtDIDProvider({ store, dht, ...LOOPBACK }),
    }
    const identity = identityPlugins({ dataSource: kind === 'memory' ? undefined : dataSource, providers })
    const agent = agentWith(identity, new WebvhDIDPlugin({ store }))
    let count = 0
    const create = (method, options = {}) =>
      agent.didManagerCreate({
        provider: `did:${method}`,
        options: method === 'webvh' ? { url: `example.com/${++count}`, ...options } : options,
      })
    const signs = (keyRef) => expect(agent.keyManagerSign({ keyRef, data: 'x' })).resolves.toBeTypeOf('string')
    return { agent, create, signs, dataSource }
  }

  const users = {
    'a did:key': (create, keyRef) => create('key', { keyRef }),
    'a did:dht': (create, keyRef) => create('dht', { keys: [{ keyRef }] }),
    'an unpublished did:webvh': (create, keyRef) =>
      create('webvh', {
        keyRef,
        witness: { threshold: 1, witnesses: ['did:key:z6MkhaXgBZDvotDkL5257faiztiGiC2QtKLGpbnnEGta2doK'] },
      }),
  }

  describe.each(Object.keys(users))('deleting %s', (user) => {
    it.each(['dht', 'webvh'])('keeps the key that controls a live did:%s', async (method) => {
      const { agent, create, signs } = await setUp()
      const { did, controllerKeyId } = await create(method)
      const kid = method === 'dht' ? controllerKeyId : (await agent.didWebvhGet({ did })).updateKeyRefs[0]
      await agent.didManagerDelete({ did: (await users[user](create, kid)).did })
      await signs(kid)
      await agent.didManagerAddService({ did, service: service('a') })
    })
  })

  it('keeps a key of a did:dht that a deleted did:webvh made', async () => {
    const { agent, create, signs } = await setUp()
    const { did, keys } = await create('webvh')
    await create('dht', { keys: [{ keyRef: keys[0].kid }] })
    await agent.didManagerAddService({ did, service: service('a') })
    await agent.didManagerUpdate({ did, document: {}, options: { deactivate: true } })
    await agent.didManagerDelete({ did })
    await signs(keys[0].kid)
  })

  it.each(['key', 'dht'])('deletes the keys that a did:%s alone uses', async (method) => {
    const { agent, create, dataSource } = await setUp()
    const { did, controllerKeyId: kid } = await create(method)
    await agent.didManagerDelete({ did })
    await expect(agent.keyManagerGet({ kid })).rejects.toThrow(/not.found/i)
    expect(await countKeys(dataSource)).toBe(0)
  })
})
