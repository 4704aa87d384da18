import { describe, expect, it } from 'vitest'
import { DhtDIDPlugin, DhtDIDProvider } from '../../../src/did/dht/index.js'
import { DIDRecordStore } from '../../../src/store/index.js'
import { openDatabase } from '../../support/database.js'
import { LOOPBACK } from '../../support/http.js'
import { agentWith, identityPlugins } from '../../support/identity.js'
import { agentOnGateway, countKeys, newController, service, startGateway } from './support.js'

describe('rotating a did:dht', () => {
  const options = {
    keys: [{ type: 'Secp256k1', id: 'sig', purposes: ['assertionMethod'] }],
    services: [service('home')],
    types: [1],
  }

  it('gives a linked DID with new keys in the same roles', async () => {
    const { agent, create, resolve } = await agentOnGateway()
    const old = await create(options)
    const { did } = await agent.didDhtRotate({ did: old.did, alias: 'next' })
    const [before, after] = [await resolve(old.did), await resolve(did)]
    expect(after.didDocumentMetadata).toMatchObject({ previousDid: old.did, types: ['1'] })
    expect(after.didDocument).toMatchObject({
      assertionMethod: [`${did}#0`, `${did}#sig`],
      service: [{ id: `${did}#home` }],
    })
    expect(after.didDocument.verificationMethod[1].publicKeyJwk).not.toEqual(
      before.didDocument.verificationMethod[1].publicKeyJwk,
    )
    expect(before.didDocument.controller).toBe(did)
    expect((await agent.didManagerGetByAlias({ alias: 'next' })).keys).toHaveLength(2)
    expect((await agent.didManagerGet({ did: old.did })).services).toHaveLength(1)
  })

  it('can deactivate the old DID or leave it alone, and stores both when the publish fails', async () => {
    const { agent, create, resolve, gateway } = await agentOnGateway()
    const { did: previousDid } = await create(options)
    const untouched = gateway.latest(previousDid)
    await create({ previousDid, previousAction: 'keep' })
    expect(gateway.latest(previousDid)).toEqual(untouched)
    gateway.fault.status = 500
    await expect(create({ previousDid, previousAction: 'deactivate' }, { alias: 'next' })).rejects.toThrow(
      'republish both',
    )
    gateway.fault.status = undefined
    expect(await agent.didDhtRepublish()).toMatchObject({ published: 3 })
    const { did } = await agent.didManagerGetByAlias({ alias: 'next' })
    expect((await resolve(did)).didDocumentMetadata.previousDid).toBe(previousDid)
    expect((await resolve(previousDid)).didDocumentMetadata.deactivated).toBe(true)
  })

  it('is refused whole if the link does not fit, or if the DID is not ours or not new', async () => {
    const { agent, create, dataSource } = await agentOnGateway()
    const { did, controllerKeyId } = await create({ services: [service('big', `urn:${'x'.repeat(650)}`)] })
    await expect(agent.didDhtRotate({ did })).rejects.toThrow(/^limit_exceeded/)
    await expect(agent.didDhtRotate({ did: newController().did })).rejects.toThrow(/^not_found/)
    await expect(agent.didDhtRotate({ did, options: { keyRef: controllerKeyId, services: [] } })).rejects.toThrow(
      'new identity key',
    )
    expect(await countKeys(dataSource)).toBe(1)
    expect((await agent.didDhtRotate({ did, options: { services: [] } })).previousDid).toBe(did)
  })
})

it.each(['link', 'keep', 'deactivate'])('gives one successor to rotations at the same time (%s)', async (action) => {
  const gateway = await startGateway()
  const store = new DIDRecordStore(await openDatabase())
  const options = { ...LOOPBACK, store, dht: { gateways: [gateway.origin] } }
  // In memory, because Veramo's SQL stores cannot run two transactions on one SQLite connection.
  const providers = { 'did:dht': new DhtDIDProvider(options) }
  const agent = agentWith(identityPlugins({ providers }), new DhtDIDPlugin(options))
  const { did } = await agent.didManagerCreate({ provider: 'did:dht' })
  const results = await Promise.allSettled([1, 2].map(() => agent.didDhtRotate({ did, previousAction: action })))
  expect(results.flatMap(({ reason }) => reason?.code ?? [])).toEqual(['conflict'])
  expect(await agent.didDhtRepublish()).toMatchObject({ published: 2 })
})
