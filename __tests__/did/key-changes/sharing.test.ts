import { describe, expect, it } from 'vitest'
import { ENGINES } from '../../support/database.js'
import { service } from '../webvh/controller.js'
import { issuerOfEveryMethod } from './issuer.js'

// Veramo's SQL store gives each key and each service id to one identifier.

describe.each(ENGINES)('a key of two DIDs, on %s', (engine) => {
  it.each([
    ['web', 'webvh'],
    ['web', 'dht'],
    ['web', 'key'],
    ['key', 'webvh'],
    ['key', 'dht'],
    ['webvh', 'dht'],
    ['dht', 'webvh'],
    ['key', 'web'],
    ['webvh', 'web'],
    ['dht', 'web'],
  ])('signs for both a did:%s and a later did:%s', async (earlier, later) => {
    const issuer = await issuerOfEveryMethod({ engine })
    const { create, issue, verdict, kidsOf } = issuer
    const first = await create(earlier)
    const credentials = [await issue(first.did)]
    const second = await create(later, { keyRef: first.controllerKeyId })
    const dids = [first.did, second.did]
    for (const did of dids) credentials.push(await issue(did))

    issuer.restart()
    for (const did of dids.filter((did) => /^did:(webvh|dht)/.test(did))) {
      await issuer.agent.didManagerAddService({ did, service: service('a') })
    }
    for (const did of dids) credentials.push(await issue(did))
    // Veramo's did:web provider takes the key whatever we do, and its document needs it.
    expect(await kidsOf(later === 'web' ? second.did : first.did)).toEqual([first.controllerKeyId])
    expect(await Promise.all(credentials.map(verdict))).toEqual(Array(5).fill('verified'))

    await issuer.agent.statusListUpdate({ updates: [{ credential: credentials[2], status: 'revoked' }] })
    expect(await verdict(credentials[2])).toBe('revoked')
  })

  it.each(['webvh', 'dht'])('stays with a did:web when it is added to a did:%s', async (method) => {
    const { agent, create, issue, verdict, kidsOf, signerOf } = await issuerOfEveryMethod({ engine })
    const [web, { did }] = [await create('web'), await create(method)]
    const [key] = web.keys
    await agent.didManagerAddKey({ did, key })
    expect(await kidsOf(web.did)).toEqual([key.kid])
    const credential = await issue(did, { keyRef: key.kid })
    expect([await signerOf(credential), await verdict(credential)]).toEqual([key.kid, 'verified'])

    await agent.didManagerRemoveKey({ did, kid: key.kid })
    expect([await verdict(credential), await verdict(await issue(web.did))]).toEqual(['invalid_signature', 'verified'])
    await expect(issue(did, { keyRef: key.kid })).rejects.toThrow(/has no managed key/)
  })
})

describe.each(['webvh', 'dht'])('a did:%s with the key of a did:web', (method) => {
  async function migrated(options = {}) {
    const issuer = await issuerOfEveryMethod(options)
    const web = await issuer.create('web')
    const kid = web.controllerKeyId
    return { ...issuer, issuer, web, kid, ...(await issuer.create(method, { keyRef: kid })) }
  }

  it('lists the key too where the store allows that', async () => {
    const { did, web, kid, kidsOf } = await migrated({ inMemory: true })
    expect([await kidsOf(web.did), await kidsOf(did)]).toEqual([[kid], [kid]])
  })

  it('signs after a restart with only its provider', async () => {
    const { issuer, did, issue, verdict } = await migrated({ plugins: [] })
    issuer.restart()
    expect(await verdict(await issue(did))).toBe('verified')
  })

  it('signs presentations and Data Integrity proofs', async () => {
    const { agent, did, issue, verdict, newVerifier } = await migrated()
    expect(await agent.listUsableProofFormats(await agent.didManagerGet({ did }))).toContain('eddsa-jcs-2022')
    expect(await verdict(await issue(did, { proofFormat: 'eddsa-jcs-2022' }))).toBe('verified')
    const presentation = await agent.createVerifiablePresentation({ presentation: { holder: did }, proofFormat: 'jwt' })
    expect((await newVerifier().verifyPresentation({ presentation })).verified).toBe(true)
  })

  it('takes the key over once the did:web has let go of it', async () => {
    const { agent, did, web, kid, kidsOf, issue, verdict } = await migrated()
    await agent.didManagerRemoveKey({ did: web.did, kid })
    await agent.didManagerDelete({ did: web.did })
    expect(await verdict(await issue(did))).toBe('verified')
    await agent.didManagerAddService({ did, service: service('a') })
    expect(await kidsOf(did)).toEqual([kid])
  })

  it('leaves the key to the did:web when it is deleted', async () => {
    const { agent, did, web, update, issue, verdict } = await migrated()
    await update(did, { deactivate: true })
    await agent.didManagerDelete({ did })
    expect(await verdict(await issue(web.did))).toBe('verified')
  })

  it('gives back a key that it holds, and goes on signing', async () => {
    const { agent, create, issue, verdict, kidsOf } = await issuerOfEveryMethod()
    const [web, { did, keys }] = [await create('web'), await create(method)]
    await agent.didManagerAddKey({ did: web.did, key: keys[0] })
    expect(await verdict(await issue(did))).toBe('verified')
    await agent.didManagerAddService({ did, service: service('a') })
    expect([(await kidsOf(web.did)).length, await verdict(await issue(did))]).toEqual([2, 'verified'])
  })
})

it('publishes whois for a did:webvh whose only key is shared', async () => {
  const { agent, create, issue } = await issuerOfEveryMethod()
  const web = await create('web')
  const { did } = await create('webvh', { keyRef: web.controllerKeyId })
  const about = await issue(web.did, { credential: { issuer: web.did, credentialSubject: { id: did } } })
  expect((await agent.didWebvhPublishWhois({ did, credentials: [about] })).file.contentType).toBe('application/vp')
})

describe.each(ENGINES)('a service id of several DIDs, on %s', (engine) => {
  const home = (did, id) => ({ ...service('home'), id, serviceEndpoint: `https://example.com/${did.slice(-12)}` })

  it.each([
    ['#home', ['web', 'webvh', 'dht', 'webvh', 'dht']],
    ['#home', ['dht', 'webvh', 'web']],
    ['#home', ['webvh', 'webvh', 'dht']],
    ['home', ['web', 'webvh', 'dht', 'webvh']],
  ])('%s stays with each of %j', async (id, methods) => {
    const { agent, create, newKey } = await issuerOfEveryMethod({ engine })
    const dids = []
    for (const method of methods) dids.push((await create(method)).did)
    const endpoints = () =>
      Promise.all(dids.map(async (did) => (await agent.didManagerGet({ did })).services.map((s) => s.serviceEndpoint)))
    const expected = dids.map((did) => [home(did, id).serviceEndpoint])

    for (const did of dids) await agent.didManagerAddService({ did, service: Object.freeze(home(did, id)) })
    expect(await endpoints()).toEqual(expected)
    for (const did of dids) await agent.didManagerAddKey({ did, key: await newKey() })
    expect(await endpoints()).toEqual(expected)
    await agent.didManagerRemoveService({ did: dids[1], id })
    expect(await endpoints()).toEqual(expected.with(1, []))
  })

  it('stays with a did:web when another DID is created or updated with it', async () => {
    const { agent, create, update } = await issuerOfEveryMethod({ engine })
    const { did } = await create('web')
    const services = [service('home')]
    await agent.didManagerAddService({ did, service: services[0] })
    const others = [await create('webvh', { services }), await create('dht', { services })]
    others.push(await update((await create('webvh')).did, { document: { service: services } }))
    others.push(await update((await create('dht')).did, { services, localOnly: true }))
    expect((await agent.didManagerGet({ did })).services).toEqual(services)
    for (const { did } of others)
      expect((await agent.didManagerGet({ did })).services).toMatchObject([{ id: `${did}#home` }])
  })
})
