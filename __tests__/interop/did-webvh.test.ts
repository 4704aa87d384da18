import { expect, it } from 'vitest'
import { controller, service } from '../did/webvh/controller.js'
import { newKey as newOutsideKey, privateKeyHexOf } from '../did/webvh/log-builder.js'
import { resolveLog } from '../did/webvh/resolving.js'
import { createWithPeer, resolveWithPeer } from './did-webvh-peer.js'

async function setUp() {
  const own = await controller()
  // The peer refuses an IP address as a host, so both sides are handed the files.
  const create = (options) => own.create({ url: 'issuer.example', ...options })
  async function expectAgreement(did, versionNumber) {
    const { log, witnessProofs } = await own.agent.didWebvhGet({ did })
    const { doc, meta } = await resolveWithPeer(log, witnessProofs)
    const { didDocument, didDocumentMetadata: ours } = await resolveLog({ did, text: log, witnessFile: witnessProofs })
    expect(ours.versionNumber).toBe(versionNumber)
    expect(meta).toMatchObject({
      versionId: ours.versionId,
      updateKeys: ours.updateKeys,
      deactivated: ours.deactivated,
    })
    if (didDocument) expect({ ...doc, service: [] }).toEqual({ ...didDocument, service: [] })
  }
  const witnesses = async (count) => {
    const dids = []
    while (dids.length < count) dids.push((await own.agent.didManagerCreate({ provider: 'did:key' })).did)
    return dids
  }
  return { ...own, create, expectAgreement, witnesses }
}

it.each([
  ['plain', false, false],
  ['pre-rotated', true, false],
  ['witnessed', false, true],
  ['pre-rotated and witnessed', true, true],
])('didwebvh-ts resolves every version of a %s log', async (_name, preRotation, isWitnessed) => {
  const { agent, create, update, newKey, expectAgreement, witnesses } = await setUp()
  const witness = async () => (isWitnessed ? { witness: { threshold: 2, witnesses: await witnesses(3) } } : {})
  let { did } = await create({ portable: true, preRotation, ...(await witness()) })
  const steps = [
    async () => agent.didManagerAddKey({ did, key: await newKey('Secp256r1') }),
    () => agent.didManagerAddService({ did, service: service('a') }),
    () => update(did, { rotateUpdateKey: true }),
    async () => update(did, { ttl: 60, ...(await witness()) }),
    async () => ({ did } = await update(did, { moveTo: 'moved.example' })),
    () => update(did, { preRotation: false }),
    () => agent.didManagerRemoveService({ did, id: '#a' }),
    () => update(did, { deactivate: true }),
  ]
  await expectAgreement(did, 1)
  for (const [at, step] of steps.entries()) {
    await step()
    await expectAgreement(did, at + 2)
  }
})

it("didwebvh-ts refuses our witnessed log without its witnesses' proofs", async () => {
  const { agent, create, witnesses } = await setUp()
  const { did } = await create({ witness: { threshold: 1, witnesses: await witnesses(1) } })
  await expect(resolveWithPeer((await agent.didWebvhGet({ did })).log)).rejects.toThrow(/threshold not met/)
})

it('takes over a log of didwebvh-ts, which resolves what is added to it', async () => {
  const { agent, expectAgreement } = await setUp()
  const key = newOutsideKey()
  const { did, log } = await createWithPeer('issuer.example', key)
  const { kid } = await agent.keyManagerImport({ kms: 'local', type: 'Ed25519', privateKeyHex: privateKeyHexOf(key) })
  const options = { log, updateKeyRefs: [kid], checkPublished: false }
  expect(await agent.didManagerCreate({ provider: 'did:webvh', options })).toMatchObject({ did, keys: [{ kid }] })
  await agent.didManagerAddService({ did, service: service('a') })
  await expectAgreement(did, 2)

  const next = await agent.keyManagerCreate({ kms: 'local', type: 'Ed25519' })
  await agent.didManagerAddKey({ did, key: next, options: { replaces: kid } })
  await expectAgreement(did, 3)
  const { log: text } = await agent.didWebvhGet({ did })
  expect((await resolveWithPeer(text)).meta.updateKeys).not.toContain(key.multikey)
})
