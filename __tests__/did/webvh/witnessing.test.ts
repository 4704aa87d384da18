import { describe, expect, it } from 'vitest'
import { hostFiles } from '../../support/http.js'
import { controller, resolveAnew, service } from './controller.js'
import { Log, newKey, V10, witnessParameter } from './log-builder.js'

async function witnessAgent(count: number) {
  const { agent } = await controller()
  const witnesses = []
  while (witnesses.length < count) witnesses.push((await agent.didManagerCreate({ provider: 'did:key' })).did)
  return { agent, witnesses }
}

const versionOf = async (did) => (await resolveAnew(did)).didDocumentMetadata.versionNumber

describe.each(['did:webvh', 'did:tdw'])('%s', (provider) => {
  async function witnessed(threshold: number, options = {}) {
    const [own, remote] = [await controller(), await witnessAgent(3)]
    const { did } = await own.create({ witness: { threshold, witnesses: remote.witnesses }, ...options }, provider)
    async function proofOf(at: number) {
      const { pending, witnessProofs } = await own.agent.didWebvhGet({ did })
      return (await remote.agent.didWebvhWitness({ witness: remote.witnesses[at], log: pending.log, witnessProofs }))
        .proof
    }
    const approve = async (...which) =>
      own.agent.didWebvhAddWitnessProofs({ did, proofs: await Promise.all(which.map(proofOf)) })
    return { ...own, did, witnesses: remote.witnesses, proofOf, approve }
  }

  it('publishes an entry only once the threshold has signed', async () => {
    const { agent, did, witnesses, proofOf, approve } = await witnessed(2)
    const stale = await proofOf(2)
    expect((await approve(0, 0)).pending).toMatchObject({ approvedBy: [witnesses[0]], missing: witnesses.slice(1) })
    expect((await resolveAnew(did)).didResolutionMetadata.error).toBe('notFound')
    expect(await approve(1)).not.toHaveProperty('pending')

    expect(await agent.didManagerAddService({ did, service: service('a') })).toMatchObject({ pending: true })
    await expect(agent.didManagerAddService({ did, service: service('b') })).rejects.toThrow(/awaits its witnesses/)
    await expect(agent.didWebvhAddWitnessProofs({ did, proofs: [stale] })).rejects.toThrow(/^invalid_signature/)
    expect(await versionOf(did)).toBe(1)
    await approve(1, 2)
    expect(await versionOf(did)).toBe(2)
  })

  it('has the former witnesses approve a change of witnesses', async () => {
    const { agent, did, update, approve } = await witnessed(1)
    await approve(0)
    const local = await agent.didManagerCreate({ provider: 'did:key' })
    await update(did, { witness: { threshold: 1, witnesses: [local.did] } })
    expect((await agent.didWebvhGet({ did })).pending.approvedBy).toEqual([local.did])
    await approve(1)
    await update(did, { witness: null })
    await update(did, { ttl: 1 })
    expect((await resolveAnew(did)).didDocumentMetadata).toMatchObject({ versionNumber: 4, witness: {} })
  })

  it('completes a move when it is approved', async () => {
    const { agent, did, update, approve, origin } = await witnessed(1, { portable: true })
    await approve(0)
    expect((await update(did, { moveTo: `${origin}/new` })).did).toBe(did)
    const moved = await approve(0)
    expect((await agent.didManagerGet({ did: moved.did })).keys).toHaveLength(1)
    expect((await resolveAnew(moved.did)).didDocument.id).toMatch(/:new$/)
  })

  it('discards a pending entry unless that would lock the DID', async () => {
    const { agent, did, update, approve } = await witnessed(3)
    await approve(0, 1, 2)
    await agent.didManagerAddService({ did, service: service('a') })
    await agent.didWebvhDiscardPending({ did })
    expect((await agent.didManagerGet({ did })).services).toEqual([])
    await update(did, { deactivate: true })
    await approve(0)
    await expect(agent.didWebvhDiscardPending({ did })).rejects.toThrow(/Too many witnesses have signed/)
    await expect(agent.didManagerDelete({ did })).rejects.toThrow(/is live/)
  })

  it('takes a discarded entry back when its witness turns out to have signed it', async () => {
    const { agent, did, witnesses, proofOf, approve, update } = await witnessed(3)
    await approve(0, 1, 2)
    await agent.didManagerAddService({ did, service: service('a') })
    const { versionId, log } = (await agent.didWebvhGet({ did })).pending
    // Signed, but the answers have not reached the controller.
    const proofs = [await proofOf(0), await proofOf(1), await proofOf(2)]
    const { discarded } = await agent.didWebvhDiscardPending({ did })
    await update(did, { ttl: 1 })
    await expect(proofOf(0)).rejects.toThrow(/signs no fork/)

    await expect(agent.didWebvhAddWitnessProofs({ did, proofs })).rejects.toThrow(/^invalid_signature/)
    await expect(agent.didWebvhAddWitnessProofs({ did, proofs, restore: '2-x' })).rejects.toThrow(/^not_found/)
    const { pending } = await agent.didWebvhAddWitnessProofs({ did, proofs: proofs.slice(0, 1), restore: versionId })
    expect(pending).toMatchObject({ versionId, approvedBy: [witnesses[0]] })
    expect(discarded).toMatchObject([{ versionId, log }])
    expect(await agent.didWebvhAddWitnessProofs({ did, proofs: proofs.slice(1) })).not.toHaveProperty('discarded')
    expect((await resolveAnew(did)).didDocumentMetadata.versionId).toBe(versionId)
    expect((await agent.didManagerGet({ did })).services).toMatchObject([{ id: '#a' }])
    await update(did, { ttl: 1 })
    await approve(0, 1, 2)
    expect(await versionOf(did)).toBe(3)
  })

  it('deletes a DID that was never published', async () => {
    const { agent, did, keyCount } = await witnessed(1)
    await agent.didManagerDelete({ did })
    expect(await keyCount()).toBe(0)
  })

  it('asks remote witnesses by itself, and does without one that fails', async () => {
    const remote = await witnessAgent(3)
    const requestWitnessProof = (request) =>
      request.witness === remote.witnesses[0]
        ? Promise.reject(new Error('down'))
        : remote.agent.didWebvhWitness(request)
    const { agent, create } = await controller({ requestWitnessProof })
    const { did } = await create({ witness: { threshold: 2, witnesses: remote.witnesses } }, provider)
    for (const name of ['a', 'b', 'c']) await agent.didManagerAddService({ did, service: service(name) })
    expect(await versionOf(did)).toBe(4)
    expect((await agent.didWebvhGet({ did })).witnessProofs).toHaveLength(provider === 'did:webvh' ? 2 : 0)
  })
})

describe('as a witness', () => {
  async function setUp() {
    const [{ agent, witnesses }, host, key, colleague] = [await witnessAgent(2), await hostFiles(), newKey(), newKey()]
    const witness = witnessParameter(V10, 1, [{ did: witnesses[0] }, colleague])
    const first = () =>
      new Log(V10, { key, address: `127.0.0.1%3A${host.port}`, parameters: { witness }, witnesses: [colleague] })
    const ask = (log, witness = witnesses[0]) =>
      agent.didWebvhWitness({ witness, log: log.text, witnessProofs: log.witnessFile })
    return { host, colleague, witnesses, first, ask }
  }

  it('signs an entry again, but never its sibling', async () => {
    const { first, ask } = await setUp()
    const log = first().add()
    expect((await ask(log)).versionId).toBe(log.versionId)
    expect((await ask(log)).versionId).toBe(log.versionId)
    await expect(ask(first().add({ document: { n: 1 } }))).rejects.toThrow(/signs no fork/)
  })

  it('refuses a log that does not continue the published one', async () => {
    const { host, colleague, first, ask } = await setUp()
    const published = first().add({ witnesses: [colleague] })
    host.put('/.well-known/did.jsonl', published.text)
    host.put('/.well-known/did-witness.json', JSON.stringify(published.witnessFile))
    await expect(ask(first().add({ document: { n: 1 } }))).rejects.toThrow(/lacks the published version/)
    expect((await ask(published.add())).versionId).toMatch(/^3-/)
  })

  it('refuses an invalid log, an unapproved history and a DID that does not name it', async () => {
    const { witnesses, first, ask } = await setUp()
    await expect(ask(first().add({ signer: newKey() }))).rejects.toThrow(/Entry 2 .*not an active update key/)
    await expect(ask(first().add().add())).rejects.toThrow(/Entry 2 .*threshold/)
    await expect(ask(first(), witnesses[1])).rejects.toThrow(/is not a witness/)
  })
})
