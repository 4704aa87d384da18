import { decodeProtectedHeader } from 'jose'
import { describe, expect, it } from 'vitest'
import { publicKeyOf } from '../../../src/keys/managed-key.js'
import { createIssuer, createVerifier, verdictOf } from '../../support/agents.js'
import { stopClock } from '../../support/clock.js'
import { service } from '../webvh/controller.js'
import { issuerOfEveryMethod, METHODS } from './issuer.js'

const kidIn = (credential) => decodeProtectedHeader(credential.proof.jwt).kid

describe('a list is signed again', () => {
  const changes = {
    'its key is left with authentication only': ({ agent }, did, key) =>
      agent.didManagerAddKey({ did, key, options: { purposes: ['authentication'] } }),
    'assertionMethod is updated': async ({ agent, newVerifier }, did, _key, keyId) => {
      const { assertionMethod } = (await newVerifier().resolveDid({ didUrl: did })).didDocument
      const document = { assertionMethod: assertionMethod.filter((id) => id !== keyId) }
      // Veramo's schema refuses a list in `document`.
      await agent.methods.didManagerUpdate({ did, document }, { agent })
    },
    'its key gets another id': async ({ agent }, did, key, keyId) => {
      if (did.startsWith('did:dht')) return agent.didManagerAddKey({ did, key, options: { id: 'renamed' } })
      const { document } = await agent.didWebvhGet({ did })
      const renamed = JSON.parse(JSON.stringify(document).replaceAll(keyId, `${did}#renamed`))
      await agent.didManagerUpdate({ did, document: {}, options: { document: renamed } })
    },
  }

  describe.each(['webvh', 'dht'])('for a did:%s', (method) => {
    it.each(Object.keys(changes))('when %s', async (name) => {
      const issuer = await issuerOfEveryMethod()
      const { agent, create, newKey, issue, verdict, listOf } = issuer
      const { did, keys } = await create(method, method === 'dht' ? { keys: [{}] } : {})
      const next = await newKey()
      await agent.didManagerAddKey({ did, key: next })
      const credential = await issue(did, { keyRef: next.kid })
      const { kid } = decodeProtectedHeader(await listOf(credential))
      expect(kid).not.toBe(kidIn(credential))

      await changes[name](issuer, did, keys.at(-1), kid)
      expect(await verdict(credential)).toBe('verified')
    })
  })

  it.each([
    ['has the plugins', undefined],
    ['has only the provider', []],
  ])('by a replica that %s, when another one changes the key', async (_name, plugins) => {
    const issuer = await issuerOfEveryMethod()
    const { agent, create, newKey, issue, verdict } = issuer
    const [{ did, keys }, next] = [await create('webvh'), await newKey()]
    await agent.didManagerAddKey({ did, key: next })
    const credential = await issue(did, { keyRef: next.kid })
    issuer.restart(plugins)
    expect(await verdict(credential)).toBe('verified')
    await agent.didManagerAddKey({ did, key: keys[0], options: { purposes: ['authentication'] } })
    expect(await verdict(credential)).toBe('verified')
  })

  it('when its key is removed after a move', async () => {
    const { agent, create, newKey, issue, verdict, update, server } = await issuerOfEveryMethod()
    const [{ did, keys }, next] = [await create('webvh', { portable: true }), await newKey()]
    await agent.didManagerAddKey({ did, key: next })
    const credential = await issue(did, { keyRef: next.kid })
    const moved = await update(did, { moveTo: `${server.origin}/moved` })
    expect(await verdict(credential)).toBe('verified')
    await agent.didManagerRemoveKey({ did: moved.did, kid: keys[0].kid })
    expect(await verdict(credential)).toBe('verified')
  })

  it('not while replicas with and without the plugins take turns', async () => {
    const { agent, create, issue, newAgent } = await issuerOfEveryMethod()
    const uri = (await issue((await create('webvh')).did)).credentialStatus.statusListCredential
    const bodies = new Set()
    for (const replica of [agent, newAgent([]), newAgent(), newAgent([])]) {
      bodies.add((await replica.statusListGetSigned({ uri })).body)
    }
    expect(bodies.size).toBe(1)
  })
})

describe('a did:dht with an assertion key', () => {
  it.each([
    ['with the plugins', undefined],
    ['with only the provider', []],
  ])('signs with it, and not with the identity key, %s', async (_name, plugins) => {
    const issuer = await issuerOfEveryMethod({ plugins })
    const { create, issue, signerOf, listOf } = issuer
    const { did, keys } = await create('dht', { keys: [{ purposes: ['authentication'] }, { type: 'Secp256r1' }] })
    issuer.restart()
    const credential = await issue(did)
    expect([await signerOf(credential), await signerOf(await listOf(credential))]).toEqual([keys[2].kid, keys[2].kid])
    expect(kidIn(await issue(did, { keyRef: '#0' }))).toBe(`${did}#0`)
    await issuer.agent.didManagerRemoveKey({ did, kid: keys[2].kid })
    expect(kidIn(await issue(did))).toBe(`${did}#0`)
  })
})

describe('while nothing answers for the DID', () => {
  it.each([
    ...METHODS.map((method) => [method, 'DIDKeyRotationPlugin']),
    ['web', 'no plugin'],
    ['webvh', 'WebvhDIDPlugin'],
    ['dht', 'DhtDIDPlugin'],
  ])('a did:%s with %s signs credentials and lists under a kid', async (method, plugin) => {
    const issuer = await issuerOfEveryMethod({ plugins: plugin === 'no plugin' ? [] : [plugin] })
    const { create, issue, verdict, listOf, hang, server, gateway } = issuer
    const { did } = await create(method)
    issuer.restart()
    const release = hang()
    const requests = () =>
      [...server.requests, ...gateway.requests].filter((path) => !path.startsWith('/status')).length
    const before = requests()
    const credentials = [await issue(did), await issue(did), await issue(did, { proofFormat: 'eddsa-jcs-2022' })]
    for (const jwt of [credentials[0].proof.jwt, await listOf(credentials[0])]) {
      expect(decodeProtectedHeader(jwt).kid).toContain(`${did}#`)
    }
    // A did:web may be hosted under other key ids, so its host is asked, once.
    expect(requests() - before).toBe(method === 'web' ? 1 : 0)
    release()
    expect(await Promise.all(credentials.map(verdict))).toEqual(Array(3).fill('verified'))
  })

  it('a did:web that is hosted by hand keeps the id that its key was last seen under', async () => {
    const { agent, app, server, issue } = await createIssuer()
    const { did, keys } = await agent.didManagerCreate({ provider: 'did:web', alias: `localhost%3A${server.port}` })
    const method = { id: '#by-hand', type: 'JsonWebKey2020', controller: did, publicKeyJwk: publicKeyOf(keys[0]).jwk }
    let answers = false
    app.get('/.well-known/did.json', (_request, response) => {
      if (!answers) return response.status(503).end()
      response.set('cache-control', 'no-store').json({ id: did, assertionMethod: [method] })
    })
    const advance = stopClock()
    const credentials = []
    for (answers of [false, true, false]) {
      credentials.push(await issue(undefined, { credential: { issuer: did } }))
      advance(60)
    }
    expect(credentials.map(kidIn)).toEqual([undefined, `${did}#by-hand`, `${did}#by-hand`])
    answers = true
    for (const credential of credentials) expect(await verdictOf(createVerifier(), credential)).toBe('verified')
  })
})

describe.each(['webvh', 'dht'])('a key of a did:%s that is retired with localOnly', (method) => {
  async function withTwoKeys() {
    const issuer = await issuerOfEveryMethod()
    const { did, keys } = await issuer.create(method, method === 'dht' ? { keys: [{}] } : {})
    // Veramo's schema refuses the answer to this call.
    const retire = (kid) => issuer.agent.methods.didManagerRemoveKey({ did, kid, options: { localOnly: true } })
    const touch = (name) => issuer.agent.didManagerAddService({ did, service: service(name) })
    return { ...issuer, issuer, did, old: keys.at(-1), next: await issuer.newKey(), retire, touch }
  }

  it.each(['before', 'after'])('%s its successor is added stays retired, and its credentials verify', async (when) => {
    const { issuer, agent, did, old, next, retire, touch, issue, verdict, signerOf, kidsOf } = await withTwoKeys()
    const early = await issue(did)
    if (when === 'before') await retire(old.kid)
    await agent.didManagerAddKey({ did, key: next })
    if (when === 'after') await retire(old.kid)
    for (const name of ['a', 'b']) {
      await touch(name)
      issuer.restart()
    }
    expect(await kidsOf(did)).not.toContain(old.kid)
    expect([await signerOf(await issue(did)), await verdict(early)]).toEqual([next.kid, 'verified'])

    await issuer.agent.didManagerAddKey({ did, key: old })
    expect(await signerOf(await issue(did, { keyRef: old.kid }))).toBe(old.kid)
  })

  it('stays retired when it is the newest key', async () => {
    const advance = stopClock()
    const { agent, did, next, retire, touch, kidsOf } = await withTwoKeys()
    await agent.didManagerAddKey({ did, key: next })
    advance(600)
    await retire(next.kid)
    await touch('a')
    await touch('b')
    expect(await kidsOf(did)).not.toContain(next.kid)
  })
})
