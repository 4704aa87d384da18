import { DIDStore } from '@veramo/data-store'
import { describe, expect, it, vi } from 'vitest'
import { DIDKeyRotationPlugin } from '../../../src/index.js'
import { ENGINES } from '../../support/database.js'
import { countKeys } from '../dht/support.js'
import { entriesOf, service } from '../webvh/controller.js'
import { issuerOfEveryMethod, METHODS } from './issuer.js'

/** A DID that has issued with a key that can be removed. */
async function issuing(method, options = {}, didOptions = {}) {
  const issuer = await issuerOfEveryMethod(options)
  const { did, keys } = await issuer.create(method, { ...(method === 'dht' && { keys: [{}] }), ...didOptions })
  const rotate = (args = {}) => issuer.agent.didRotateSigningKey({ did, ...args })
  const early = await issuer.issue(did)
  const signers = async () => {
    const credential = await issuer.issue(did)
    return [await issuer.signerOf(credential), await issuer.signerOf(await issuer.listOf(credential))]
  }
  return { ...issuer, issuer, did, old: keys.at(-1), rotate, early, signers }
}

describe.each(METHODS)('rotating the key of a did:%s', (method) => {
  it.each(ENGINES)('has the new key sign from then on, and the old one verify, on %s', async (engine) => {
    const { issuer, did, old, rotate, early, signers, verdict, newKey, issue } = await issuing(method, { engine })
    expect(await signers()).toEqual([old.kid, old.kid])
    const { kid, ...result } = await rotate()
    expect(result).toEqual({ did, previousKid: old.kid, pending: false })
    expect(await signers()).toEqual([kid, kid])

    issuer.restart()
    const { agent } = issuer
    await agent.didManagerAddService({ did, service: service('a') })
    await agent.didManagerAddKey({ did, key: await newKey() })
    const purposes = ['assertionMethod', 'authentication']
    if (method !== 'web')
      await agent.didManagerAddKey({ did, key: await agent.keyManagerGet({ kid }), options: { purposes } })
    expect(await signers()).toEqual([kid, kid])

    const proven = await issue(did, { proofFormat: 'eddsa-jcs-2022' })
    expect([await verdict(early), await verdict(proven)]).toEqual(['verified', 'verified'])
    await agent.statusListUpdate({ updates: [{ credential: early, status: 'revoked' }] })
    expect(await verdict(early)).toBe('revoked')
  })

  it('removes a compromised key, and no earlier one', async () => {
    const { agent, did, rotate, early, signers, verdict, issue } = await issuing(method)
    const leaked = await rotate()
    const suspect = await issue(did)
    expect((await agent.verifyCredential({ credential: suspect })).verified).toBe(true)
    const { kid, previousKid } = await rotate({ compromised: true })
    expect([previousKid, ...(await signers())]).toEqual([leaked.kid, kid, kid])
    expect([await verdict(early), await verdict(suspect)]).toEqual(['verified', 'invalid_signature'])
    expect((await agent.verifyCredential({ credential: suspect })).verified).toBe(false)
    await expect(issue(did, { keyRef: leaked.kid })).rejects.toThrow(/has no managed key/)
  })

  it('keeps the type of the key, unless it is given another', async () => {
    const { agent, did, rotate, verdict, issue, signers } = await issuing(method)
    for (const [args, type] of [
      [{}, 'Ed25519'],
      [{ keyType: 'Secp256r1' }, 'Secp256r1'],
      [{}, 'Secp256r1'],
      [{ keyType: 'Secp256k1', compromised: true }, 'Secp256k1'],
    ]) {
      const { kid } = await rotate(args)
      expect([(await agent.keyManagerGet({ kid })).type, ...(await signers())]).toEqual([type, kid, kid])
      expect(await verdict(await issue(did))).toBe('verified')
    }
  })

  it('takes a key that was published in advance, and can be repeated with it', async () => {
    const { agent, did, old, rotate, signers, newKey, newVerifier } = await issuing(method)
    const key = await newKey()
    await agent.didManagerAddKey({ did, key, options: method === 'dht' ? { id: 'next' } : {} })
    const ids = async () => (await newVerifier().resolveDid({ didUrl: did })).didDocument.assertionMethod.toSorted()
    const published = await ids()
    expect(await signers()).toEqual([old.kid, old.kid])
    expect(await rotate({ keyRef: key.kid })).toMatchObject({ kid: key.kid, previousKid: old.kid })
    expect(await rotate({ keyRef: key.kid })).toEqual({ did, kid: key.kid, pending: false })
    expect([await signers(), await ids()]).toEqual([[key.kid, key.kid], published])
  })

  it('signs with the new key while nothing answers for the DID', async () => {
    const { issuer, did, rotate, hang, issue, signerOf } = await issuing(method)
    const { kid } = await rotate()
    issuer.restart()
    const release = hang()
    const credential = await issue(did)
    release()
    expect(await signerOf(credential)).toBe(kid)
  })

  it('applies rotations that come at once one after another', async () => {
    const { old, rotate, signers } = await issuing(method)
    const results = await Promise.all([rotate(), rotate({ compromised: true }), rotate()])
    expect(results.map(({ previousKid }) => previousKid)).toEqual([old.kid, results[0].kid, results[1].kid])
    expect(await signers()).toEqual([results[2].kid, results[2].kid])
  })

  it('goes back to the key before when the new one is removed', async () => {
    const { agent, did, rotate, signers } = await issuing(method)
    const [second, third] = [await rotate(), await rotate()]
    await agent.didManagerRemoveKey({ did, kid: third.kid })
    await expect.poll(signers).toEqual([second.kid, second.kid])
  })

  it('refuses bad arguments, and changes nothing', async () => {
    const { old, rotate, signers, newKey, dataSource } = await issuing(method)
    const [agreeing, signing] = [await newKey('X25519'), await newKey()]
    const before = await countKeys(dataSource)
    for (const [args, message] of [
      [{ keyType: 'X25519' }, /cannot sign/],
      [{ keyRef: agreeing.kid }, /cannot sign/],
      [{ keyRef: 'absent' }, /must name a key in the KMS/],
      [{ keyRef: signing.kid, keyType: 'Secp256r1' }, /is Ed25519/],
      [{ keyRef: old.kid, compromised: true }, /names the new key/],
      [{ compromise: true }, /compromised/],
    ]) {
      await expect(rotate(args)).rejects.toThrow(message)
    }
    expect([await signers(), await countKeys(dataSource)]).toEqual([[old.kid, old.kid], before])
  })
})

it.each(['webvh', 'dht'])(
  "a did:%s signs with its new key although Veramo's store failed to take it",
  async (method) => {
    const { old, rotate, signers, newKey, early, verdict, did, kidsOf } = await issuing(method)
    const args = { compromised: true, keyRef: (await newKey()).kid }
    const importDID = vi
      .spyOn(DIDStore.prototype, 'importDID')
      .mockRejectedValueOnce(new Error('The database is gone.'))
    await expect(rotate(args).finally(() => importDID.mockRestore())).rejects.toThrow(/database is gone/)
    expect([await verdict(early), ...(await signers())]).toEqual(['invalid_signature', args.keyRef, args.keyRef])
    await rotate(args)
    expect([await kidsOf(did), await signers()]).toEqual([
      expect.not.arrayContaining([old.kid]),
      [args.keyRef, args.keyRef],
    ])
  },
)

it('refuses a DID that cannot change, or that the agent does not manage', async () => {
  const { agent, create } = await issuerOfEveryMethod()
  await expect(agent.didRotateSigningKey({ did: (await create('key')).did })).rejects.toThrow(/^not_supported/)
  await expect(agent.didRotateSigningKey({ did: 'did:web:example.com' })).rejects.toThrow(/managed by this agent/)
  expect(() => new DIDKeyRotationPlugin({})).toThrow(/DIDRecordStore/)
})

it('takes no text for compromised, where the agent checks no schema', async () => {
  const { agent, did } = await issuing('web')
  await expect(agent.methods.didRotateSigningKey({ did, compromised: 'false' }, { agent })).rejects.toThrow(
    /true or false/,
  )
})

describe('a did:web', () => {
  it('finishes the removal of a compromised key that was cut short', async () => {
    const { agent, rotate, early, verdict, newKey, signers } = await issuing('web')
    const { didManagerRemoveKey } = agent.methods
    agent.methods.didManagerRemoveKey = () => Promise.reject(new Error('The database is gone.'))
    const args = { compromised: true, keyRef: (await newKey()).kid }
    await expect(rotate(args)).rejects.toThrow(/database is gone/)
    agent.methods.didManagerRemoveKey = didManagerRemoveKey
    expect(await verdict(early)).toBe('verified')
    await rotate(args)
    expect([await verdict(early), ...(await signers())]).toEqual(['invalid_signature', args.keyRef, args.keyRef])
  })

  it('does not take the key of another did:web', async () => {
    const { create, rotate, kidsOf, signers } = await issuing('web')
    const [web, webvh] = [await create('web'), await create('webvh')]
    await expect(rotate({ keyRef: web.controllerKeyId })).rejects.toThrow(/would take it away/)
    expect(await kidsOf(web.did)).toEqual([web.controllerKeyId])
    const { kid } = await rotate({ keyRef: webvh.controllerKeyId })
    expect(await signers()).toEqual([kid, kid])
  })
})

describe('a did:webvh', () => {
  it('replaces a compromised key in one entry, and makes the new one its controller key', async () => {
    const { agent, did, rotate, kidsOf } = await issuing('webvh', {}, { preRotation: true })
    const { kid } = await rotate({ compromised: true })
    expect([entriesOf((await agent.didWebvhGet({ did })).log).length, await kidsOf(did)]).toEqual([2, [kid]])
    const next = await rotate()
    expect((await agent.didManagerGet({ did })).controllerKeyId).toBe(next.kid)
  })

  it('keeps its new key through a move', async () => {
    const { rotate, update, did, server, issue, signerOf, signers } = await issuing('webvh', {}, { portable: true })
    const { kid } = await rotate()
    const moved = await update(did, { moveTo: `${server.origin}/moved` })
    expect([await signerOf(await issue(moved.did)), ...(await signers())]).toEqual([kid, kid, kid])
  })

  it.each([false, true])(
    'signs with the old key until the witnesses approve (compromised: %s)',
    async (compromised) => {
      const { agent, did, old, rotate, signers, update, dataSource } = await issuing('webvh')
      const other = await issuerOfEveryMethod()
      const witness = (await other.create('key')).did
      await update(did, { witness: { threshold: 1, witnesses: [witness] } })
      async function approve() {
        const { pending, witnessProofs } = await agent.didWebvhGet({ did })
        if (!pending) return
        const { proof } = await other.agent.didWebvhWitness({ witness, log: pending.log, witnessProofs })
        await agent.didWebvhAddWitnessProofs({ did, proofs: [proof] })
      }
      await approve()

      const { kid, pending } = await rotate({ compromised })
      expect([pending, ...(await signers())]).toEqual([true, old.kid, old.kid])
      const keys = await countKeys(dataSource)
      await expect(rotate()).rejects.toThrow(/awaits its witnesses/)
      expect(await countKeys(dataSource)).toBe(keys)
      await approve()
      expect(await signers()).toEqual([kid, kid])
    },
  )

  it('rotates away from the key of the did:web that it succeeds', async () => {
    const { agent, create, issue, verdict, signerOf } = await issuerOfEveryMethod()
    const web = await create('web')
    const { did } = await create('webvh', { keyRef: web.controllerKeyId })
    const early = [await issue(web.did), await issue(did)]
    const { kid } = await agent.didRotateSigningKey({ did, compromised: true })
    expect(await signerOf(await issue(did))).toBe(kid)
    expect(await Promise.all(early.map(verdict))).toEqual(['verified', 'invalid_signature'])
  })
})

describe('a did:dht', () => {
  it('rotates away from its identity key, which cannot be removed', async () => {
    const { did, old, rotate, signers, early, verdict, newVerifier } = await issuing('dht', {}, { keys: [] })
    await expect(rotate({ compromised: true })).rejects.toThrow(/identity key.*didDhtRotate/)
    expect(await signers()).toEqual([old.kid, old.kid])
    const { kid } = await rotate()
    expect([...(await signers()), await verdict(early)]).toEqual([kid, kid, 'verified'])
    const { didDocument } = await newVerifier().resolveDid({ didUrl: did })
    expect(didDocument.capabilityInvocation).toEqual([`${did}#0`])
  })

  it('keeps a rotation that could not be published, for didDhtRepublish', async () => {
    const { agent, did, old, rotate, gateway, signers, early, verdict } = await issuing('dht')
    gateway.fault.status = 500
    await expect(rotate({ compromised: true })).rejects.toThrow(/^publish_failed/)
    gateway.fault.status = undefined
    await agent.didDhtRepublish({ did })
    expect(await signers()).not.toContain(old.kid)
    expect(await verdict(early)).toBe('invalid_signature')
  })

  it('leaves no key behind when its packet is full', async () => {
    const { rotate, dataSource, signers } = await issuing('dht')
    let last, keys
    await expect(async () => {
      for (let count = 0; count < 30; count++) [last, keys] = [await rotate(), await countKeys(dataSource)]
    }).rejects.toThrow(/bytes/)
    expect([await countKeys(dataSource), await signers()]).toEqual([keys, [last.kid, last.kid]])
    const { kid } = await rotate({ compromised: true })
    expect(await signers()).toEqual([kid, kid])
  })
})
