import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { dataSourceFor, emptyDatabase, ENGINES } from '../../support/database.js'
import {
  agentOnGateway,
  countKeys,
  dhtAgent,
  fragments,
  newController,
  newKey,
  resolverOn,
  service,
  startGateway,
} from './support.js'

describe.each(ENGINES)('DhtDIDProvider on %s', (engine) => {
  it('creates a DID with every kind of content, and stores no private key in its record', async () => {
    const { create, resolve, store } = await agentOnGateway({ engine })
    const { did: expected, privateKeyHex } = newController()
    const { did, keys, controllerKeyId } = await create({
      privateKeyHex,
      keys: [
        { type: 'Secp256k1', id: 'k1' },
        { type: 'Secp256r1', id: '#r1', purposes: ['assertionMethod'] },
        { type: 'X25519', id: 'x' },
      ],
      services: [{ ...service('dwn', ['https://a.example/?a=b', 'https://b.example']), sig: '#0' }],
      controller: 'did:example:boss',
      alsoKnownAs: ['https://example.com'],
      types: [1],
    })
    expect([did, controllerKeyId, keys.length]).toEqual([expected, keys[0].kid, 4])
    const { didDocument, didDocumentMetadata } = await resolve(did)
    expect(didDocument.verificationMethod.map((it) => it.publicKeyJwk.alg)).toEqual([
      'EdDSA',
      'ES256K',
      'ES256',
      'ECDH-ES+A256KW',
    ])
    expect(fragments(didDocument.authentication)).toEqual(['0', 'k1'])
    expect(fragments(didDocument.assertionMethod)).toEqual(['0', 'k1', 'r1'])
    expect(fragments(didDocument.keyAgreement)).toEqual(['x'])
    expect(didDocument).toMatchObject({ controller: 'did:example:boss', alsoKnownAs: ['https://example.com'] })
    expect(didDocument.service).toEqual([
      {
        id: `${did}#dwn`,
        type: 'LinkedDomains',
        serviceEndpoint: ['https://a.example/?a=b', 'https://b.example'],
        sig: '#0',
      },
    ])
    expect(didDocumentMetadata.types).toEqual(['1'])
    expect(Math.abs(Number(didDocumentMetadata.versionId) - Date.now() / 1000)).toBeLessThan(600)
    expect(JSON.stringify(await store.get(did))).not.toContain(privateKeyHex)
  })

  it('adds and removes keys and services with rising numbers in one second, and its own agent sees each', async () => {
    const { agent, create, update } = await agentOnGateway({ engine })
    const clock = vi.spyOn(Date, 'now').mockReturnValue(1_800_000_000_000)
    onTestFinished(() => clock.mockRestore())
    const [{ did }, key] = [await create(), await newKey(agent)]
    async function seen() {
      const { didDocument, didDocumentMetadata } = await agent.resolveDid({ didUrl: did })
      const { keys, services } = await agent.didManagerGet({ did })
      expect([keys.length, services.length]).toEqual([
        didDocument.verificationMethod.length,
        didDocument.service?.length ?? 0,
      ])
      const step = didDocumentMetadata.versionId - 1_800_000_000
      return [
        step,
        ...fragments(didDocument.assertionMethod),
        ...fragments(didDocument.service),
        ...(didDocumentMetadata.types ?? []),
      ]
    }
    expect(await seen()).toEqual([0, '0'])
    await agent.didManagerAddKey({ did, key, options: { id: 'sig' } })
    expect(await seen()).toEqual([1, '0', 'sig'])
    await agent.didManagerAddService({ did, service: service('home') })
    expect(await seen()).toEqual([2, '0', 'sig', 'home'])
    await update(did, { types: [7] })
    expect(await seen()).toEqual([3, '0', 'sig', 'home', '7'])
    await agent.didManagerRemoveKey({ did, kid: key.kid })
    await agent.didManagerRemoveService({ did, id: 'home' })
    await update(did, { types: [] })
    expect(await seen()).toEqual([6, '0'])
  })

  it('loses no change when two agents share a database', async () => {
    const [gateway, database] = [await startGateway(), await emptyDatabase(engine)]
    const open = async () =>
      dhtAgent({ gateways: [gateway.origin] }, { dataSource: await dataSourceFor(database).initialize() })
    const agents = [await open(), await open()]
    const identifier = await agents[0].create()
    const names = [...'abcdef']
    // Straight to the providers: Veramo's own store cannot take concurrent writes on SQLite.
    await Promise.all(
      names.map((name, at) => {
        const { agent, providers } = agents[at % 2]
        return providers['did:dht'].addService({ identifier: { ...identifier }, service: service(name) }, { agent })
      }),
    )
    expect(fragments((await resolverOn([gateway])(identifier.did)).didDocument.service).sort()).toEqual(names)
  })

  it('keeps key, record and identifier when the first publish fails', async () => {
    const { agent, create, gateway, resolve } = await agentOnGateway({ engine })
    gateway.fault.status = 500
    const error = await create({ services: [service('home')] }, { alias: 'issuer' }).catch((thrown) => thrown)
    const { did, keys, services } = await agent.didManagerGetByAlias({ alias: 'issuer' })
    expect(error.message).toMatch(new RegExp(`^publish_failed: "${did}".*HTTP 500.*didDhtRepublish`))
    expect([keys.length, fragments(services)]).toEqual([1, ['home']])
    gateway.fault.status = undefined
    await agent.didDhtRepublish({ did })
    expect(fragments((await resolve(did)).didDocument.service)).toEqual(['home'])
    await agent.didManagerAddService({ did, service: service('more') })
    expect(fragments((await resolve(did)).didDocument.service)).toEqual(['home', 'more'])
  })
})

describe('DhtDIDProvider', () => {
  it.each([
    [
      { services: [service('big', `urn:${'x'.repeat(900)}`)] },
      /^limit_exceeded.*takes 1\d{3} bytes.*the service "#big"/,
    ],
    [{ keys: Array(12).fill({ type: 'Secp256k1' }) }, /^limit_exceeded.*the key/],
    [{ keyType: 'Secp256k1' }, /must be Ed25519/],
    [{ keyRef: 'absent' }, /keyRef "absent"/],
    [{ keys: [{ type: 'Bls12381G1' }] }, /^not_supported/],
    [{ keys: [{ type: 'X25519', purposes: ['assertionMethod'] }] }, /use keyAgreement/],
    [{ keys: [{ id: '0' }] }, /Two keys/],
    [{ services: [service('a'), service('a')] }, /Two keys or services/],
    [{ services: [{ ...service('a'), id: 'did:example:other#a' }] }, /no other DID/],
    [{ services: [service('a', '')] }, /serviceEndpoint/],
    [{ services: service('a') }, /must be a list/],
    [{ publish: 'false' }, /publish is "false"/],
    [{ types: [1.5] }, /A type is 1.5/],
    [{ alsoKnownAs: ['not a URI'] }, /alsoKnownAs/],
    [{ gateways: ['ftp://a.example'] }, /gateways\[0\]/],
    [{ disclosable: { url: 'https://a.example/a;b' } }, /%3B/],
  ])('refuses case %# before it stores a key, a record or an identifier', async (options, message) => {
    const { agent, create, store, gateway, dataSource } = await agentOnGateway()
    await expect(create(options)).rejects.toThrow(message)
    const left = [await agent.didManagerFind(), await store.list('dht', { limit: 1 }), gateway.requests]
    expect([await countKeys(dataSource), ...left]).toEqual([0, [], [], []])
  })

  it('leaves everything as it was when a change is refused', async () => {
    const { agent, create, update, store } = await agentOnGateway()
    const identifier = await create()
    const { did, keys } = identifier
    const record = await store.get(did)
    const large = service('big', `urn:${'x'.repeat(900)}`)
    await expect(agent.didManagerAddService({ did, service: large })).rejects.toThrow(/^limit_exceeded/)
    await expect(agent.didManagerRemoveKey({ did, kid: keys[0].kid })).rejects.toThrow('didDhtRotate')
    await expect(agent.didManagerRemoveKey({ did, kid: 'typo' })).rejects.toThrow(/^not_found/)
    await expect(agent.didManagerRemoveService({ did, id: 'typo' })).rejects.toThrow(/^not_found/)
    await expect(update(did, {}, { id: 'did:example:other' })).rejects.toThrow('cannot change')
    await expect(update(did, { deactivate: 'true' })).rejects.toThrow('use true or false')
    await expect(update(did, {}, { note: 'x' })).rejects.toThrow('no record for the member "note"')
    expect([await store.get(did), await agent.didManagerGet({ did })]).toEqual([record, identifier])
  })

  it('replaces the members of a document, with keys in any shape', async () => {
    const { agent, create, resolve, providers } = await agentOnGateway()
    const { did } = await create({ keys: [{ type: 'X25519' }], alsoKnownAs: ['urn:kept'] })
    // Straight to the provider: Veramo's schema for didManagerUpdate admits no list in a document.
    const update = (document) => providers['did:dht'].updateIdentifier({ did, document }, { agent })
    const [identity] = (await resolve(did)).didDocument.verificationMethod
    const publicKeyHex = newController().bytes.toString('hex')
    const embedded = { id: '#guest', type: 'Ed25519VerificationKey2018', controller: 'did:example:guest', publicKeyHex }
    const changes = { verificationMethod: [identity], authentication: ['#0', embedded], service: [service('a')] }
    const identifier = await update({ '@context': 'https://www.w3.org/ns/did/v1', ...changes })
    const { didDocument } = await resolve(did)
    expect([identifier.keys.length, didDocument.keyAgreement, didDocument.alsoKnownAs]).toEqual([
      1,
      undefined,
      ['urn:kept'],
    ])
    expect(didDocument.verificationMethod[1]).toMatchObject({
      id: `${did}#guest`,
      type: 'JsonWebKey',
      controller: 'did:example:guest',
    })
    await expect(update({ assertionMethod: ['#guest'] })).rejects.toThrow('list it in assertionMethod')
    await expect(update({ keyAgreement: ['#absent'] })).rejects.toThrow('add that key')
  })

  it('publishes nothing for localOnly, and leaves such a service in place', async () => {
    const { create, update, resolve } = await agentOnGateway()
    const { did } = await create()
    await update(did, { localOnly: true, services: [service('private')] })
    expect(fragments((await update(did, { types: [1] })).services)).toEqual(['private'])
    expect((await resolve(did)).didDocument.service).toBeUndefined()
  })

  it('publishes to its authoritative gateway, which also hears of the deactivation', async () => {
    const [home, relay] = [await startGateway(), await startGateway()]
    const { agent, create } = await dhtAgent({ gateways: [relay.origin], graceMs: 10_000 })
    const { did } = await create({ gateways: [home.origin] })
    expect((await resolverOn([home])(did)).didDocumentMetadata.gateways).toEqual([home.origin])
    await agent.didDhtDeactivate({ did })
    expect((await resolverOn([home])(did)).didDocumentMetadata.deactivated).toBe(true)
    await expect(agent.didManagerAddService({ did, service: service('late') })).rejects.toThrow(/^conflict.*final/)
    expect((await agent.didManagerGet({ did })).keys).toHaveLength(1)
  })

  it('continues an imported DID from what the network has', async () => {
    const { agent, gateway, resolve } = await agentOnGateway()
    const { did, privateKeyHex, version } = newController()
    gateway.hold(did, version(4_000_000_000, { types: [2] }))
    await agent.didManagerImport({ did, provider: 'did:dht', keys: [{ kms: 'local', type: 'Ed25519', privateKeyHex }] })
    await agent.didManagerAddService({ did, service: service('home') })
    expect(await resolve(did)).toMatchObject({
      didDocument: { alsoKnownAs: ['urn:version:4000000000'], service: [{ id: `${did}#home` }] },
      didDocumentMetadata: { versionId: '4000000001', types: ['2'] },
    })
  })

  it('gives the identifier back for a key that has a record already', async () => {
    const { agent, create, providers } = await agentOnGateway()
    // As after a crash between our store and Veramo's.
    const options = { keys: [{ type: 'X25519' }], services: [service('home')] }
    const lost = await providers['did:dht'].createIdentifier({ options }, { agent })
    const found = await create({ keyRef: lost.controllerKeyId })
    expect([found.did, found.keys.length, fragments(found.services)]).toEqual([lost.did, 2, ['home']])
  })
})
