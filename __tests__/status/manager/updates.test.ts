import { beforeAll, describe, expect, it } from 'vitest'
import { createIssuer, createVerifier, verdictOf } from '../../support/agents.js'
import { ENGINES } from '../../support/database.js'
import { outsider, tampered } from '../../support/outsider.js'

const BOTH = ['revocation', 'suspension']

describe.each(ENGINES)('updates on %s', (engine) => {
  const verifier = createVerifier()
  let agent, did, issue, setStatus
  beforeAll(async () => void ({ agent, did, issue, setStatus } = await createIssuer({ engine })))
  const statusesOf = async (selector) =>
    (await agent.statusListGetEntries(selector)).entries.map(({ status }) => status)

  describe.each(['BitstringStatusList', 'TokenStatusList', 'StatusList2021'])('in a %s', (type) => {
    it('lifts a suspension and never a revocation, and records each change', async () => {
      const correlationId = `life-${type}`
      const [credential, bystander] = [
        await issue({ type, purposes: BOTH, correlationId }),
        await issue({ type, purposes: BOTH }),
      ]
      const started = new Date().toISOString()
      for (const [status, changed, verdict] of [
        ['valid', 0, 'verified'],
        ['suspended', 1, 'suspended'],
        ['suspended', 0, 'suspended'],
        ['valid', 1, 'verified'],
        ['suspended', 1, 'suspended'],
        ['revoked', 1, 'revoked'],
        ['revoked', 0, 'revoked'],
      ]) {
        expect(await agent.statusListUpdate({ updates: [{ correlationId, status, reason: `now ${status}` }] })).toEqual(
          { changed },
        )
        expect(await verdictOf(verifier, credential)).toBe(verdict)
      }
      await expect(setStatus({ correlationId }, 'valid')).rejects.toMatchObject({ code: 'status_final' })
      expect([await verdictOf(verifier, credential), await verdictOf(verifier, bystander)]).toEqual([
        'revoked',
        'verified',
      ])

      const history = (await agent.statusListGetEntries({ correlationId })).entries.flatMap((entry) => entry.history)
      expect(history.every(({ at, status, reason }) => at >= started && reason === `now ${status}`)).toBe(true)
      expect(
        history
          .sort((a, b) => a.at.localeCompare(b.at))
          .map(({ status }) => status)
          .join(),
      ).toBe('suspended,valid,suspended,revoked')
    })

    it('selects by credential id, by the credential, and by list and index', async () => {
      const credentials = await Promise.all(
        [1, 2, 3].map((at) => issue({ type }, { credential: { id: `urn:${type}:${at}` } })),
      )
      const [{ listId, index }] = (await agent.statusListGetEntries({ credentialId: credentials[2].id })).entries
      const updates = [{ credentialId: credentials[0].id }, { credential: credentials[1].proof.jwt }, { listId, index }]
      expect(
        await agent.statusListUpdate({ updates: updates.map((selector) => ({ ...selector, status: 'revoked' })) }),
      ).toEqual({ changed: 3 })
      for (const credential of credentials) expect(await verdictOf(verifier, credential)).toBe('revoked')
    })
  })

  it('makes refresh final without rejecting, and leaves it alone when reinstating', async () => {
    const correlationId = 'refreshed'
    const credential = await issue({ type: 'BitstringStatusList', purposes: ['suspension', 'refresh'], correlationId })
    await expect(setStatus({ correlationId }, 1)).rejects.toThrow(/give purpose/)
    await setStatus({ correlationId, purpose: 'refresh' }, 1)
    await expect(setStatus({ correlationId, purpose: 'refresh' }, 0)).rejects.toMatchObject({ code: 'status_final' })
    expect(await setStatus({ correlationId }, 'valid')).toEqual({ changed: 0 })
    const { verified, status } = await verifier.verifyCredential({ credential, statusOptions: { maxAgeSeconds: 0 } })
    expect([verified, status.entries[1]]).toMatchObject([true, { purpose: 'refresh', status: 1, valid: false }])
  })

  it('refuses a state that a credential has no entry for, also when only one of a batch lacks it', async () => {
    const type = 'BitstringStatusList'
    await issue({ type, purposes: BOTH, correlationId: 'mixed' })
    expect(await setStatus({ correlationId: 'mixed' }, 'suspended')).toEqual({ changed: 1 })
    await issue({ type, correlationId: 'mixed' })
    await expect(setStatus({ correlationId: 'mixed' }, 'suspended')).rejects.toThrow(/no entry that can be "suspended"/)
    expect(await setStatus({ correlationId: 'mixed' }, 'revoked')).toEqual({ changed: 2 })

    const { id: listId } = await agent.statusListCreate({
      issuer: did,
      type: 'TokenStatusList',
      bits: 1,
      length: 8,
      owner: 'apart',
    })
    await expect(setStatus({ listId, index: 0 }, 'suspended')).rejects.toThrow(/needs 2 bits/)
  })

  it('tells the credentials of a key apart, however they were allocated', async () => {
    const type = 'BitstringStatusList'
    for (const purpose of BOTH) await issue({ type, purpose, correlationId: 'apart' })
    await expect(setStatus({ correlationId: 'apart' }, 'revoked')).rejects.toThrow(/no entry that can be "revoked"/)

    const allocate = (purpose) => agent.statusListAllocate({ issuer: did, type, purpose, correlationId: 'loose' })
    for (const purpose of BOTH) await allocate(purpose)
    expect(await setStatus({ correlationId: 'loose' }, 'suspended')).toEqual({ changed: 1 })
    await allocate('suspension')
    await expect(setStatus({ correlationId: 'loose' }, 'revoked')).rejects.toThrow(/no entry that can be "revoked"/)
  })

  it.each(['BitstringStatusList', 'TokenStatusList'])("goes on with a key's new credential in a %s", async (type) => {
    const status = { type, purposes: BOTH, correlationId: `again-${type}` }
    const selector = { correlationId: status.correlationId }
    const { id: listId } = await agent.statusListCreate({ issuer: did, type, owner: 'apart' })
    await agent.statusListAllocate({ listId, ...selector, expiresAt: '2001-01-01T00:00:00Z' })
    await agent.statusListRetire({ listId })
    const first = await issue(status)
    await setStatus(selector, 'revoked')
    const second = await issue(status)
    for (const [state, verdict] of [
      ['suspended', 'suspended'],
      ['valid', 'verified'],
      ['revoked', 'revoked'],
    ]) {
      expect(await setStatus(selector, state)).toEqual({ changed: 1 })
      expect([await verdictOf(verifier, first), await verdictOf(verifier, second)]).toEqual(['revoked', verdict])
    }
    await expect(setStatus(selector, 'valid')).rejects.toMatchObject({ code: 'status_final' })
  })

  it('applies a bulk update in order, and all or not at all', async () => {
    const { id: listId } = await agent.statusListCreate({
      issuer: did,
      type: 'TokenStatusList',
      length: 16,
      owner: 'apart',
    })
    const good = [
      { listId, index: 1, status: 'suspended' },
      { listId, index: 1, status: 'revoked' },
      { listId, index: 2, status: 3 },
    ]
    for (const [bad, code] of [
      [{ listId, index: 16, status: 1 }, 'RANGE_ERROR'],
      [{ listId, index: 2 ** 40, status: 1 }, 'RANGE_ERROR'],
      [{ listId, index: -1, status: 1 }, 'invalid_argument'],
      [{ listId, index: 3, status: 4 }, 'invalid_argument'],
      [{ listId, index: 1, status: 'valid' }, 'status_final'],
      [{ listId, correlationId: 'x', status: 1 }, 'invalid_argument'],
      [{ listId: 'none', index: 0, status: 1 }, 'not_found'],
      [{ correlationId: 'none', status: 1 }, 'not_found'],
    ]) {
      await expect(agent.statusListUpdate({ updates: [...good, bad] })).rejects.toMatchObject({ code })
      expect(await agent.statusListGet({ listId })).toMatchObject({ version: 0, allocated: 0 })
      expect(await statusesOf({ listId, index: 1 })).toEqual(['valid'])
    }
    expect(await agent.statusListUpdate({ updates: good })).toEqual({ changed: 3 })
    expect([await statusesOf({ listId, index: 1 }), await statusesOf({ listId, index: 2 })]).toEqual([['revoked'], [3]])
  })

  it('revokes a batch that is larger than one statement takes', async () => {
    const request = { issuer: did, type: 'BitstringStatusList', count: 1700, correlationId: 'batch' }
    const { entries } = await agent.statusListAllocate(request)
    const updates = entries.slice(0, 1200).map(({ listId, index }) => ({ listId, index, status: 'revoked' }))
    expect(await agent.statusListUpdate({ updates })).toEqual({ changed: 1200 })
    expect(await setStatus({ correlationId: 'batch' }, 'revoked')).toEqual({ changed: 500 })
    expect(await statusesOf({ correlationId: 'batch' })).toEqual(Array(1700).fill('revoked'))
  })

  it('lets a default of revoked be lifted until the entry is really revoked', async () => {
    const settings = { issuer: did, type: 'TokenStatusList', length: 8, defaultStatus: 'revoked' }
    const { id: listId } = await agent.statusListCreate(settings)
    expect(await setStatus({ listId, index: 0 }, 'valid')).toEqual({ changed: 1 })
    for (const index of [0, 1]) {
      await setStatus({ listId, index }, 'revoked')
      await expect(setStatus({ listId, index }, 'valid')).rejects.toMatchObject({ code: 'status_final' })
    }
  })

  it('needs issuer when a key matches several', async () => {
    const other = (await agent.didManagerCreate({})).did
    const status = { type: 'TokenStatusList', correlationId: 'shared' }
    const [ours, theirs] = [await issue(status), await issue(status, { credential: { issuer: other } })]
    await expect(setStatus({ correlationId: 'shared' }, 'revoked')).rejects.toThrow(/2 issuers.*give issuer/)
    await setStatus({ correlationId: 'shared', issuer: other }, 'revoked')
    expect([await verdictOf(verifier, ours), await verdictOf(verifier, theirs)]).toEqual(['verified', 'revoked'])
  })

  it("does not let an edited or a stranger's credential revoke somebody else", async () => {
    const [own, victim] = [await issue({ type: 'BitstringStatusList' }), await issue({ type: 'BitstringStatusList' })]
    const { credentialStatus } = victim
    const edited = tampered(own.proof.jwt, ({ vc }) => (vc.credentialStatus = credentialStatus))
    for (const credential of [
      edited,
      outsider().credential({ vc: { credentialStatus } }),
      { issuer: did, credentialStatus },
    ]) {
      await expect(setStatus({ credential }, 'revoked')).rejects.toMatchObject({ code: 'invalid_argument' })
    }
    await setStatus({ credential: { ...own, credentialStatus } }, 'revoked')
    expect([await verdictOf(verifier, own), await verdictOf(verifier, victim)]).toEqual(['revoked', 'verified'])
  })
})
