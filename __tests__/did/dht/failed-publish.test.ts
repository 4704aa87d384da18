import { describe, expect, it } from 'vitest'
import { DhtDIDProvider } from '../../../src/did/dht/index.js'
import { agentWith, identityPlugins } from '../../support/identity.js'
import {
  agentOnGateway,
  countKeys,
  dhtAgent,
  fragments,
  newController,
  newKey,
  resolverOn,
  seqOf,
  service,
  startGateway,
} from './support.js'

describe('when publishing a did:dht fails', () => {
  it('keeps a change whose publish fails, and takes the same call again', async () => {
    const { agent, create, gateway, resolve } = await agentOnGateway()
    const [{ did }, key] = [await create(), await newKey(agent)]
    const add = () => agent.didManagerAddKey({ did, key, options: { id: 'sig' } })
    gateway.fault.status = 503
    await expect(add()).rejects.toThrow(/^publish_failed/)
    expect((await agent.didManagerGet({ did })).keys).toHaveLength(2)
    gateway.fault.status = undefined
    expect(await add()).toMatchObject({ did, accepted: [gateway.origin], failed: [] })
    expect(fragments((await resolve(did)).didDocument.verificationMethod)).toEqual(['0', 'sig'])
  })

  it('takes a removal again after its publish failed', async () => {
    const { agent, create, gateway, resolve } = await agentOnGateway()
    const { did, keys } = await create({ keys: [{ type: 'X25519' }], services: [service('home')] })
    const removals = [
      () => agent.didManagerRemoveKey({ did, kid: keys[1].kid }),
      () => agent.didManagerRemoveService({ did, id: '#home' }),
    ]
    for (const remove of removals) {
      gateway.fault.status = 503
      await expect(remove()).rejects.toThrow(/^publish_failed/)
      gateway.fault.status = undefined
      await remove()
    }
    const { didDocument } = await resolve(did)
    expect([didDocument.keyAgreement, didDocument.service]).toEqual([undefined, undefined])
    expect(await agent.didManagerGet({ did })).toMatchObject({ keys: [{ kid: keys[0].kid }], services: [] })
  })

  it("works with Veramo's memory stores, and lists nothing twice", async () => {
    const { gateway, providers } = await agentOnGateway()
    const agent = agentWith(identityPlugins({ providers }))
    gateway.fault.status = 500
    await expect(agent.didManagerCreate({ provider: 'did:dht' })).rejects.toThrow(/^publish_failed/)
    gateway.fault.status = undefined
    const [[{ did }], key] = [await agent.didManagerFind(), await newKey(agent)]
    for (const endpoint of ['urn:first', 'urn:second']) {
      await agent.didManagerAddKey({ did, key })
      await agent.didManagerAddService({ did, service: service('home', endpoint) })
    }
    const { keys, services } = await agent.didManagerGet({ did })
    expect([keys.length, services.map((it) => it.serviceEndpoint)]).toEqual([2, ['urn:second']])
  })

  it('succeeds if one destination takes the item, and reports the others', async () => {
    const [good, limited, hanging] = [await startGateway(), await startGateway(), await startGateway()]
    limited.fault.status = 429
    hanging.fault.gate = new Promise(() => {})
    const { agent, create } = await dhtAgent({
      gateways: [good, limited, hanging].map((it) => it.origin),
      graceMs: 200,
    })
    const { did } = await create()
    const { accepted, failed } = await agent.didManagerAddService({ did, service: service('home') })
    expect([accepted, failed.map((it) => it.destination)]).toEqual([[good.origin], [limited.origin, hanging.origin]])
  })

  it('with no destination stores only on request, and otherwise says what to set', async () => {
    const { create, store } = await dhtAgent({ gateways: [] })
    expect(await store.get((await create({ publish: false })).did)).toBeDefined()
    await expect(create()).rejects.toThrow(/^publish_failed.*dht\.gateways is empty/)
    expect(() => new DhtDIDProvider({ defaultKms: 'local' })).toThrow('DIDRecordStore')
  })

  it('deletes keys only once the deactivation is published, and goes on republishing it', async () => {
    const { agent, create, gateway, resolve, dataSource } = await agentOnGateway()
    const { did } = await create({ keys: [{ type: 'X25519' }], services: [service('home')] })
    gateway.fault.status = 500
    await expect(agent.didManagerDelete({ did })).rejects.toThrow(/^publish_failed/)
    expect(await countKeys(dataSource)).toBe(2)
    gateway.fault.status = undefined
    await agent.didManagerDelete({ did })
    expect([await countKeys(dataSource), await agent.didManagerFind()]).toEqual([0, []])
    gateway.forget()
    await agent.didDhtRepublish()
    expect((await resolve(did)).didDocumentMetadata.deactivated).toBe(true)
  })

  it('reports a newer version from elsewhere, and replaces it on request', async () => {
    const [ahead, behind, { did, privateKeyHex, version }] = [
      await startGateway(),
      await startGateway(),
      newController(),
    ]
    const { create, update } = await dhtAgent({ gateways: [ahead.origin, behind.origin], graceMs: 10_000 })
    await create({ privateKeyHex })
    const microseconds = BigInt(Date.now()) * 1000n
    ahead.hold(did, version(microseconds))
    await expect(update(did, { types: [1] })).rejects.toThrow(/^publish_failed.*signed elsewhere.*supersede/)
    await update(did, { supersede: true })
    expect(seqOf(ahead.latest(did))).toBe(microseconds + 1n)
    expect((await resolverOn([ahead])(did)).didDocumentMetadata.types).toEqual(['1'])
  })
})

it('does not replace the document of an imported DID while the gateway that may hold it is down', async () => {
  const [holder, empty] = [await startGateway(), await startGateway()]
  const { did, privateKeyHex, version } = newController()
  const { agent, update } = await dhtAgent({ gateways: [holder.origin, empty.origin] })
  holder.hold(did, version(1_700_000_000))
  const keys = [{ kid: 'id', kms: 'local', type: 'Ed25519', privateKeyHex }]
  await agent.didManagerImport({ did, provider: 'did:dht', controllerKeyId: 'id', keys })
  holder.fault.status = 503
  await expect(update(did, { types: [1] })).rejects.toThrow(/^network_error.*503/)
  holder.fault.status = undefined
  await update(did, { types: [1] })
  expect((await resolverOn([empty])(did)).didDocument.alsoKnownAs).toEqual(['urn:version:1700000000'])
})

it('publishes nothing under a misspelt option', async () => {
  const { agent, providers, create, update, gateway } = await agentOnGateway()
  await expect(create({ disclosible: true })).rejects.toThrow(/^invalid_argument: "disclosible" is no option/)
  const { did } = await create({ disclosable: true })
  const published = gateway.latest(did)
  await expect(update(did, { deactivated: true })).rejects.toThrow(/"deactivated" is no option/)
  const options = { localOnly: 'false', deactivate: true }
  await expect(providers['did:dht'].updateIdentifier({ did, options }, { agent })).rejects.toThrow(/true or false/)
  expect(gateway.latest(did)).toEqual(published)
})
