import { afterEach, describe, expect, it, vi } from 'vitest'
import { WebvhDIDProvider } from '../../../src/did/webvh/manage/provider.js'
import { multikeyOf } from '../../../src/did/webvh/manage/keyring.js'
import { controller, entriesOf, idsOf, resolveAnew, service } from './controller.js'
import { multihash } from './log-builder.js'

afterEach(() => vi.restoreAllMocks())

describe.each([
  ['did:webvh', 'did:webvh:1.0'],
  ['did:tdw', 'did:tdw:0.4'],
])('%s', (provider, method) => {
  it('adds and removes keys and services, each in an entry of its own', async () => {
    const { agent, create, newKey } = await controller()
    const { did, keys } = await create({}, provider)
    const [signing, agreement] = [await newKey('Secp256r1'), await newKey('X25519')]
    await agent.didManagerAddKey({ did, key: signing, options: { purposes: ['assertionMethod'] } })
    await agent.didManagerAddKey({ did, key: agreement })
    await agent.didManagerAddService({ did, service: service('a') })
    await agent.didManagerAddService({ did, service: { ...service('b'), id: 'b' } })
    await agent.didManagerRemoveKey({ did, kid: keys[0].kid })
    const last = await agent.didManagerRemoveService({ did, id: `${did}#a` })

    const { didDocument, didDocumentMetadata } = await resolveAnew(did)
    expect(didDocumentMetadata).toMatchObject({ method, versionNumber: 7, versionId: last.versionId })
    const relationships = {
      authentication: [],
      assertionMethod: [`${did}#${signing.kid}`],
      keyAgreement: [`${did}#${agreement.kid}`],
    }
    expect(didDocument).toMatchObject(relationships)
    expect(idsOf(didDocument.service)).toEqual(['#b'])
    const stored = await agent.didManagerGet({ did })
    expect(stored.keys.map(({ kid }) => kid).sort()).toEqual([signing.kid, agreement.kid].sort())
    expect(idsOf(stored.services)).toEqual(['#b'])
  })

  it('rotates the update key, which is never in the document or the identifier', async () => {
    const { agent, create, update } = await controller()
    const { did, keys } = await create({}, provider)
    const [before] = (await agent.didWebvhGet({ did })).updateKeyRefs
    expect((await update(did, { rotateUpdateKey: true })).keys).toEqual(keys)
    await agent.keyManagerDelete({ kid: before })
    await agent.didManagerAddService({ did, service: service('a') })

    const [kid] = (await agent.didWebvhGet({ did })).updateKeyRefs
    const key = await agent.keyManagerGet({ kid })
    const { didDocument, didDocumentMetadata } = await resolveAnew(did)
    expect(didDocumentMetadata).toMatchObject({ versionNumber: 3, updateKeys: [multikeyOf(key)] })
    expect(didDocument.assertionMethod).toEqual([`${did}#${keys[0].kid}`])
    await expect(agent.didManagerAddKey({ did, key })).rejects.toThrow(/separate key/)
    await expect(agent.didManagerRemoveKey({ did, kid })).rejects.toThrow(/is an update key/)
  })

  it('pre-rotates to the key that it committed to, and to no other', async () => {
    const { agent, create, update, newKey } = await controller()
    const { did } = await create({ preRotation: true }, provider)
    const { nextKeyRefs } = await agent.didWebvhGet({ did })
    await expect(update(did, { updateKeyRefs: [(await newKey()).kid] })).rejects.toThrow(/former nextKeyHashes/)
    await update(did, { rotateUpdateKey: true })
    expect((await agent.didWebvhGet({ did })).updateKeyRefs).toEqual(nextKeyRefs)
    await agent.didManagerAddService({ did, service: service('a') })
    expect((await resolveAnew(did)).didDocumentMetadata).toMatchObject({
      versionNumber: 3,
      nextKeyHashes: [expect.any(String)],
    })

    if (provider === 'did:tdw') return expect(update(did, { preRotation: false })).rejects.toThrow(/cannot switch/)
    await update(did, { preRotation: false })
    expect((await resolveAnew(did)).didDocumentMetadata.nextKeyHashes).toEqual([])
  })

  it('commits to a key that is kept elsewhere', async () => {
    const { create, update, newKey } = await controller()
    const offline = await newKey()
    const { did } = await create({}, provider)
    await update(did, { nextKeyHashes: [multihash(multikeyOf(offline))] })
    await expect(update(did, { rotateUpdateKey: true })).rejects.toThrow(/known only by its hash/)
    await update(did, { updateKeyRefs: [offline.kid] })
    expect((await resolveAnew(did)).didDocumentMetadata.updateKeys).toEqual([multikeyOf(offline)])
  })

  it('moves a portable DID, and answers at both addresses', async () => {
    const { agent, create, update, origin } = await controller()
    const old = await agent.didManagerCreate({
      provider,
      alias: 'issuer',
      options: { url: `${origin}/old`, portable: true },
    })
    const fixed = await create({ url: `${origin}/taken` }, provider)
    await expect(update(fixed.did, { moveTo: `${origin}/free` })).rejects.toThrow(/not portable/)
    await expect(update(old.did, { moveTo: `${origin}/taken` })).rejects.toThrow(/already hosts/)

    const { did } = await update(old.did, { moveTo: `${origin}/new` })
    expect(did).toBe(old.did.replace(':old', ':new'))
    expect(await agent.didManagerGetByAlias({ alias: 'issuer' })).toMatchObject({ did, keys: old.keys })
    await expect(update(old.did, { ttl: 1 })).rejects.toThrow(/has moved/)
    await agent.didManagerDelete({ did: old.did })
    await agent.didManagerAddService({ did, service: service('a') })
    for (const name of [old.did, did]) {
      const { didDocument, didDocumentMetadata } = await resolveAnew(name)
      expect(didDocumentMetadata.versionNumber).toBe(3)
      expect(didDocument).toMatchObject({ id: did, assertionMethod: [`${did}#${old.keys[0].kid}`] })
      expect(didDocument.alsoKnownAs).toContain(old.did)
    }
    expect(await agent.keyManagerSign({ keyRef: old.keys[0].kid, data: 'x' })).toBeTypeOf('string')
  })

  it.each([false, true])('deletes only after deactivation (pre-rotation %s)', async (preRotation) => {
    const { agent, create, update, keyCount, origin } = await controller()
    const { did } = await create({ preRotation, url: origin }, provider)
    const held = await keyCount()
    await expect(agent.didManagerDelete({ did })).rejects.toThrow(/^conflict: .*deactivate it first/)
    expect(await keyCount()).toBe(held)

    expect((await update(did, { deactivate: true })).keys).toEqual([])
    await expect(update(did, { ttl: 1 })).rejects.toThrow(/deactivated/)
    await expect(create({ url: origin })).rejects.toThrow(/already hosts/)
    await agent.didManagerDelete({ did })
    expect(await keyCount()).toBe(0)
    expect((await resolveAnew(did)).didDocumentMetadata.deactivated).toBe(true)
    const next = await create({ url: origin })
    expect((await resolveAnew(next.did)).didDocument.id).toBe(next.did)
  })
})

describe('creating', () => {
  it.each([
    ['example.com', 'example.com'],
    ['Example.com:users:alice', 'example.com:users:alice'],
    ['example.com%3a8443', 'example.com%3A8443'],
    ['https://example.com:8443/a/did.jsonl', 'example.com%3A8443:a'],
    ['localhost:3000', 'localhost%3A3000'],
    ['例.jp/用户', 'xn--fsq.jp:%E7%94%A8%E6%88%B7'],
  ])('takes the alias %s as the address', async (alias, address) => {
    const { agent } = await controller()
    const { did, keys, controllerKeyId } = await agent.didManagerCreate({ provider: 'did:webvh', alias })
    expect(did.replace(/^did:webvh:Qm\w{44}:/, '')).toBe(address)
    expect(keys).toMatchObject([{ type: 'Ed25519', kid: controllerKeyId }])
  })

  it('takes keys, services, members and parameters', async () => {
    const { agent, create, newKey } = await controller()
    const [signing, updating] = [await newKey('Secp256k1'), await newKey()]
    const { did } = await create({
      ...{ keyRef: signing.kid, updateKeyRefs: [updating.kid], services: [service('a')], parallelWeb: false },
      ...{ document: { controller: 'did:example:parent' }, ttl: 7, watchers: ['https://watcher.example'] },
    })
    const { didDocument, didDocumentMetadata } = await resolveAnew(did)
    expect(didDocument).toMatchObject({ controller: 'did:example:parent', assertionMethod: [`${did}#${signing.kid}`] })
    expect(didDocument).not.toHaveProperty('alsoKnownAs')
    expect(didDocumentMetadata).toMatchObject({
      ttl: '7',
      watchers: ['https://watcher.example'],
      updateKeys: [multikeyOf(updating)],
    })
    expect((await agent.didManagerGet({ did })).services).toMatchObject([service('a')])
    expect((await create({ method: 'did:tdw:0.4' })).did).toMatch(/^did:tdw:/)
  })

  it('refuses bad options, and leaves no key or record behind', async () => {
    const { create, keyCount, store } = await controller()
    const secret = { id: '#k', type: 'JsonWebKey', publicKeyJwk: { kty: 'OKP', crv: 'Ed25519', x: 'a', d: 'SECRET' } }
    for (const [options, message] of [
      [{ url: '' }, /needs the address/],
      [{ url: 'issuer' }, /fully qualified/],
      [{ url: 'example.com:8443' }, /port or a path/],
      [{ url: 'https://user:SECRET@example.com' }, /no user/],
      [{ portible: true }, /"portible" is no option/],
      [{ portable: 'yes' }, /true or false/],
      [{ method: 'did:tdw:0.3' }, /use did:webvh:1.0 or did:tdw:0.4/],
      [{ keyType: 'Bls12381G1' }, /keyType/],
      [{ updateKeyRefs: ['missing'] }, /must be in the agent's KMS/],
      [{ nextKeyHashes: ['abc'] }, /not a SHA-256 multihash/],
      [{ ttl: -1, preRotation: true }, /ttl is -1/],
      [{ witness: { threshold: 1, witnesses: ['did:web:example.com'] } }, /Ed25519 did:key/],
      [{ document: { id: 'did:example:a' } }, /document's id/],
      [{ document: { service: {} } }, /must be a list/],
      [{ document: { service: [service('a'), service('a')] } }, /twice/],
      [{ document: { verificationMethod: [secret] } }, /private key/],
    ]) {
      const error = await create(options).catch((thrown) => thrown)
      expect(error.message).toMatch(message)
      expect(error.message).not.toContain('SECRET')
    }
    expect([await keyCount(), await store.list('webvh', { limit: 1 })]).toEqual([0, []])
  })

  it('refuses localhost unless private hosts are allowed', async () => {
    const { create } = await controller({ network: {} })
    await expect(create()).rejects.toThrow(/allowPrivate/)
  })
})

describe('updating', () => {
  it('replaces the members that it is given, and writes nothing when nothing changes', async () => {
    const { agent, create, update } = await controller()
    const { did } = await create()
    await agent.didManagerUpdate({ did, document: { controller: did } })
    expect((await update(did, { document: { service: [service('a')] } })).services).toEqual([service('a')])
    await update(did, { document: { controller: did } })
    await agent.didManagerAddService({ did, service: service('a') })
    const other = { ...service('a'), type: 'Other' }
    await expect(agent.didManagerAddService({ did, service: other })).rejects.toThrow(/^conflict/)
    await expect(agent.didManagerRemoveService({ did, id: '#b' })).rejects.toThrow(/^not_found/)
    await expect(agent.didManagerRemoveKey({ did, kid: 'b' })).rejects.toThrow(/^not_found/)
    await expect(update(did, { deactivated: true })).rejects.toThrow(/is no option/)
    expect(await resolveAnew(did)).toMatchObject({
      didDocument: { controller: did },
      didDocumentMetadata: { versionNumber: 3 },
    })
    await update(did, { document: { controller: null } })
    expect((await resolveAnew(did)).didDocument).not.toHaveProperty('controller')
  })

  it("keeps Veramo's identifier in step with concurrent changes", async () => {
    const { agent, create } = await controller()
    const { did } = await create({ preRotation: true })
    const names = [...'abcdefgh']
    await Promise.all(names.map((name) => agent.didManagerAddService({ did, service: service(name) })))
    expect(idsOf((await agent.didManagerGet({ did })).services).sort()).toEqual(names.map((name) => `#${name}`))
    expect((await resolveAnew(did)).didDocumentMetadata.versionNumber).toBe(9)
  })

  it("shows a change to the agent's own resolver at once, which otherwise caches", async () => {
    const { agent, create, update, requests } = await controller()
    const { did } = await create()
    await agent.resolveDid({ didUrl: did })
    await agent.resolveDid({ didUrl: did })
    expect(requests).toHaveLength(1)
    await update(did, { document: { assertionMethod: [] } })
    expect((await agent.resolveDid({ didUrl: did })).didDocument.assertionMethod).toEqual([])
  })

  it.each([
    [false, ['00Z', '00.500Z', '00.501Z']],
    [true, ['00Z', '01Z', '02Z']],
  ])('keeps entries of one instant in order (wholeSeconds %s)', async (wholeSeconds, times) => {
    const { agent, create, update } = await controller({ wholeSeconds })
    vi.spyOn(Date, 'now').mockReturnValue(Date.parse('2025-01-01T00:00:00.500Z'))
    const { did } = await create()
    await update(did, { ttl: 1 })
    await update(did, { ttl: 2 })
    expect(entriesOf((await agent.didWebvhGet({ did })).log).map(({ versionTime }) => versionTime.slice(17))).toEqual(
      times,
    )
    expect((await resolveAnew(did)).didDocumentMetadata.versionNumber).toBe(3)
  })

  it('refuses an entry that resolvers would find over a limit', async () => {
    const { create, update } = await controller({ limits: { didLogEntries: 2 } })
    const { did } = await create()
    await update(did, { ttl: 1 })
    await expect(update(did, { ttl: 2 })).rejects.toThrow(/^limit_exceeded: .*didLogEntries/)
  })

  it("keeps a deleted DID's key that another DID uses", async () => {
    const { agent, create, update } = await controller()
    const ended = await create()
    const { updateKeyRefs } = await agent.didWebvhGet({ did: ended.did })
    const live = await create({ updateKeyRefs })
    await update(ended.did, { deactivate: true })
    await agent.didManagerDelete({ did: ended.did })
    await update(live.did, { ttl: 1 })
    expect((await resolveAnew(live.did)).didDocumentMetadata.ttl).toBe('1')
  })
})

it('does not rotate a did:tdw to a committed key that the KMS has lost', async () => {
  const { agent, create, update } = await controller()
  const { did } = await create({ preRotation: true }, 'did:tdw')
  await agent.keyManagerDelete({ kid: (await agent.didWebvhGet({ did })).nextKeyRefs[0] })
  await expect(update(did, { rotateUpdateKey: true })).rejects.toThrow(/^signing_failed/)
  await update(did, { deactivate: true })
  expect((await resolveAnew(did)).didDocumentMetadata).toMatchObject({ versionNumber: 2, deactivated: true })
})

it('gives back the identifier of a log that DIDManager never stored', async () => {
  const { agent, store, origin, update } = await controller()
  const provider = new WebvhDIDProvider({ store, network: { allowPrivate: true } })
  const { did, keys } = await provider.createIdentifier({ alias: origin }, { agent })
  await agent.didManagerImport({ did, provider: 'did:webvh', controllerKeyId: keys[0].kid, keys: [] })
  expect((await update(did, { localOnly: true })).keys).toMatchObject([{ kid: keys[0].kid }])
})
