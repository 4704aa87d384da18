import { beforeAll, describe, expect, it } from 'vitest'
import { createVerifier, verdictOf } from '../support/agents.js'
import { ENGINES } from '../support/database.js'
import { inSeconds, outsider } from '../support/outsider.js'
import { startAdmin } from './admin-support.js'

const TOKEN = { type: 'TokenStatusList' }

describe.each(ENGINES)('the management API on %s', (engine) => {
  let admin
  beforeAll(async () => void (admin = await startAdmin({ engine })))

  it("suspends, reinstates and revokes another issuer's credential by its id", async () => {
    const client = await admin.register()
    const credentialId = 'https://other.example/credentials/1?a=b#c'
    const slot = await client.post('/entries', { ...TOKEN, credentialId, expiresAt: inSeconds(3600) })
    expect(slot.status).toBe(201)
    const { uri, idx } = slot.body
    const credential = outsider().credential({ status: { status_list: { uri, idx } } })
    const verifier = createVerifier({ trustedStatusIssuers: [admin.did] })
    expect(await verdictOf(verifier, credential)).toBe('verified')

    for (const [action, verdict] of [
      ['suspend', 'suspended'],
      ['reinstate', 'verified'],
      ['revoke', 'revoked'],
    ]) {
      expect((await client.post(`/entries/${action}`, { credentialId, reason: action })).body).toEqual({ changed: 1 })
      expect(await verdictOf(verifier, credential)).toBe(verdict)
    }
    expect((await client.post('/entries/revoke', { credentialId })).body).toEqual({ changed: 0 })
    expect(await client.post('/entries/reinstate', { credentialId })).toMatchObject({
      status: 409,
      body: { code: 'status_final' },
    })
    const { body: entry } = await client.get(`/lists/${slot.body.listId}/entries/${idx}`)
    expect(entry).toMatchObject({ uri, idx, credentialId, status: 'revoked' })
    expect(entry.history.map(({ reason }) => reason)).toEqual(['suspend', 'reinstate', 'revoke'])
    expect((await client.get(`/entries?${new URLSearchParams({ credentialId })}`)).body).toEqual({ entries: [entry] })
  })

  it('creates, searches, pages and configures lists', async () => {
    const client = await admin.register()
    const made = []
    for (const list of [{ type: 'BitstringStatusList', correlationId: '2030' }, TOKEN, TOKEN]) {
      made.push((await client.post('/lists', list)).body)
    }
    expect(made[0]).toMatchObject({ issuer: admin.did, owner: client.id, length: 131_072 })
    expect((await client.get('/lists?correlationId=2030')).body).toEqual({ lists: [made[0]] })
    expect((await client.post('/lists', { ...TOKEN, correlationId: '2030' })).status).toBe(409)

    const first = (await client.get('/lists?type=TokenStatusList&limit=1')).body
    const second = (await client.get(`/lists?type=TokenStatusList&limit=1&cursor=${first.cursor}`)).body
    expect([...first.lists, ...second.lists].map(({ id }) => id)).toEqual([made[1].id, made[2].id].sort())
    expect(second.cursor).toBeUndefined()

    expect((await client.patch(`/lists/${made[1].id}`, { ttlSeconds: 7 })).body.ttlSeconds).toBe(7)
    expect((await fetch(made[1].uri)).headers.get('cache-control')).toBe('public, max-age=7')
  })

  it('updates in bulk, all or none', async () => {
    const client = await admin.register()
    const { entries } = (await client.post('/entries/batch', { ...TOKEN, count: 3, correlationId: 'batch' })).body
    const updates = entries.slice(1).map(({ listId, idx }) => ({ listId, idx, status: 'revoked' }))
    const statuses = async () =>
      (await client.get('/entries?correlationId=batch')).body.entries.map(({ status }) => status).sort()

    const unknown = { credentialId: 'unknown', status: 'revoked' }
    expect((await client.patch('/entries', { updates: [...updates, unknown] })).status).toBe(404)
    expect(await statuses()).toEqual(['valid', 'valid', 'valid'])
    expect((await client.patch('/entries', { updates })).body).toEqual({ changed: 2 })
    expect(await statuses()).toEqual(['revoked', 'revoked', 'valid'])
  })

  it('gives the same slot to a retry with the same Idempotency-Key, and only to its client', async () => {
    const [client, other] = [await admin.register(), await admin.register()]
    const allocate = (who, key, body = TOKEN) => who.post('/entries', body, { 'idempotency-key': key })
    const { body } = await allocate(client, 'k')
    expect((await allocate(client, '"k"')).body).toEqual(body)
    expect((await allocate(client, 'k2')).body.idx).not.toBe(body.idx)
    expect((await allocate(client, 'k', { ...TOKEN, credentialId: 'x' })).status).toBe(409)
    expect((await allocate(other, 'k')).body.listId).not.toBe(body.listId)
  })

  it.each(['one', 'all'])('holds a manual list back until %s is published', async (which) => {
    const [client, other] = [await admin.register(), await admin.register()]
    const list = (await client.post('/lists', { ...TOKEN, publish: 'manual' })).body
    const { uri, idx } = (await client.post('/entries', { listId: list.id })).body
    const credential = outsider().credential({ status: { status_list: { uri, idx } } })
    const verifier = createVerifier({ trustedStatusIssuers: [admin.did] })
    await client.post('/entries/revoke', { listId: list.id, idx })
    await other.post('/publish')
    expect(await verdictOf(verifier, credential)).toBe('verified')
    const published = await client.post(which === 'one' ? `/lists/${list.id}/publish` : '/publish')
    expect(published.body).toEqual({ published: 1, failed: [] })
    expect(await verdictOf(verifier, credential)).toBe('revoked')
  })

  it('never reuses an expired index, and retires a list once all have expired', async () => {
    const { operator, did } = admin
    const newList = async () => (await operator.post('/lists', { ...TOKEN, issuer: did, length: 8 })).body
    const [expired, live] = [await newList(), await newList()]
    const indexes = []
    for (let count = 0; count < 8; count++) {
      indexes.push((await operator.post('/entries', { listId: expired.id, expiresAt: inSeconds(-1) })).body.idx)
    }
    expect(indexes.sort()).toEqual([0, 1, 2, 3, 4, 5, 6, 7])
    expect(await operator.post('/entries', { listId: expired.id })).toMatchObject({
      status: 409,
      body: { code: 'list_full' },
    })
    await operator.post('/entries', { listId: live.id, expiresAt: inSeconds(3600) })
    expect((await operator.post(`/lists/${live.id}/retire`)).status).toBe(409)
    expect((await operator.post(`/lists/${expired.id}/retire`)).body.state).toBe('retired')
    expect([(await fetch(live.uri)).status, (await fetch(expired.uri)).status]).toEqual([200, 404])
  })

  it("stores a change while the KMS is down, and keeps the KMS's words from the client", async () => {
    const client = await admin.register()
    await client.post('/entries', { ...TOKEN, credentialId: 'c' })
    admin.kms.failing = true
    const answers = [
      await client.post('/entries/revoke', { credentialId: 'c' }),
      await client.post('/publish'),
      await client.post('/lists', TOKEN),
    ]
    admin.kms.failing = false
    expect(answers).toMatchObject([
      { status: 200, body: { changed: 1, warnings: [expect.stringContaining('stored')] } },
      { status: 200, body: { published: 0, failed: [{ errorCode: 'signing_failed' }] } },
      { status: 503, body: { code: 'signing_failed' } },
    ])
    expect(JSON.stringify(answers)).not.toContain('KMS is down')
    expect(admin.errors.filter(({ message }) => message.includes('KMS is down'))).toHaveLength(3)
    expect((await client.post('/publish')).body).toEqual({ published: 1, failed: [] })
  })
})
