import { beforeAll, describe, expect, it } from 'vitest'
import { publicKeyOf } from '../../src/keys/managed-key.js'
import { authority, certify } from '../proofs/x509-authority.js'
import { startAdmin } from './admin-support.js'

const TOKEN = { type: 'TokenStatusList' }
let admin, secondDid
beforeAll(async () => {
  admin = await startAdmin()
  secondDid = (await admin.agent.didManagerCreate()).did
})

const requestsAbout = (listId) => [
  ['get', `/lists/${listId}`],
  ['get', `/lists/${listId}/entries/0`],
  ['patch', `/lists/${listId}`, { ttlSeconds: 1 }],
  ['post', `/lists/${listId}/publish`],
  ['post', '/entries', { listId, expiresAt: '2020-01-01T00:00:00Z' }],
  ['post', '/entries/batch', { listId, expiresAt: '2020-01-01T00:00:00Z' }],
  ['post', '/entries/suspend', { listId, idx: 0 }],
  ['post', '/entries/suspend', { listId, idx: 0, issuer: admin.did }],
  ['patch', '/entries', { updates: [{ listId, idx: 0, status: 'valid' }] }],
  ['post', `/lists/${listId}/retire`],
]

async function answersTo(who, listId) {
  const answers = []
  for (const [method, path, body] of requestsAbout(listId)) {
    const answer = await who[method](path, body)
    answers.push([answer.status, answer.body.detail?.replace(listId, 'ID')])
  }
  return answers
}

describe('a client', () => {
  it("cannot tell another's list from one that does not exist", async () => {
    const [owner, other] = [await admin.register(), await admin.register()]
    const list = (await owner.post('/lists', TOKEN)).body
    const answers = await answersTo(other, list.id)
    expect(answers.map(([status]) => status)).toEqual(Array(10).fill(404))
    expect(answers).toEqual(await answersTo(other, 'f'.repeat(32)))
    expect((await other.get('/lists')).body).toEqual({ lists: [] })
    expect((await owner.get(`/lists/${list.id}`)).body).toEqual(list)
    const own = await answersTo(owner, list.id)
    expect(own.slice(0, -1).map(([status]) => status)).toEqual([200, 200, 200, 200, 201, 201, 200, 200, 200])
  })

  it('has business keys of its own', async () => {
    const clients = [await admin.register(), await admin.register()]
    const keys = { credentialId: 'same', correlationId: 'same' }
    for (const client of clients) {
      expect((await client.post('/lists', { ...TOKEN, correlationId: 'same' })).status).toBe(201)
      await client.post('/entries', { ...TOKEN, ...keys })
    }
    expect((await clients[0].post('/entries/revoke', { credentialId: 'same' })).body).toEqual({ changed: 1 })
    expect((await clients[1].get('/entries?correlationId=same')).body.entries).toMatchObject([{ status: 'valid' }])
    const { entries } = (await admin.operator.get(`/entries?correlationId=same&owner=${clients[0].id}`)).body
    expect(entries).toMatchObject([{ status: 'revoked' }])
  })

  it.each([{ id: 'wanted' }, { uri: 'https://status.example/wanted' }, { owner: 'someone' }])(
    'may not give %o, as the operator may',
    async (member) => {
      const client = await admin.register()
      const before = await client.post('/lists', { ...TOKEN, ...member })
      expect(before).toMatchObject({ status: 403, body: { code: 'forbidden' } })
      expect((await admin.operator.post('/lists', { ...TOKEN, issuer: admin.did, ...member })).status).toBe(201)
      expect((await client.post('/lists', { ...TOKEN, ...member })).body).toEqual(before.body)
    },
  )

  it("may not give a certificate, and the operator only one of the list's key", async () => {
    const [client, root] = [await admin.register(), await authority(undefined, 'CN=Root')]
    const [key] = (await admin.agent.didManagerGet({ did: admin.did })).keys
    const { pem } = await certify(root, 'CN=Issuer', { jwk: publicKeyOf(key).jwk })
    const list = { ...TOKEN, issuer: admin.did, certificateChain: pem }
    expect((await client.post('/lists', list)).status).toBe(403)
    const { status, body } = await admin.operator.post('/lists', list)
    expect(status).toBe(201)
    const wrong = { certificateChain: (await certify(root, 'CN=Other')).pem }
    expect((await admin.operator.post('/lists', { ...list, ...wrong })).status).toBe(400)
    expect((await admin.operator.patch(`/lists/${body.id}`, wrong)).status).toBe(400)
  })

  it('may not add to the header that the issuer signs, as the operator may', async () => {
    const client = await admin.register()
    const [list, header] = [{ ...TOKEN, issuer: admin.did }, { profile_version: '1' }]
    expect((await client.post('/lists', { ...list, header })).status).toBe(403)
    const { body } = await client.post('/lists', list)
    expect((await client.patch(`/lists/${body.id}`, { header })).status).toBe(403)
    expect(await admin.operator.patch(`/lists/${body.id}`, { header })).toMatchObject({ status: 200, body: { header } })
  })

  it('may not name an owner anywhere, or manage clients', async () => {
    const client = await admin.register()
    const answers = [
      await client.get('/lists?owner=x'),
      await client.get('/entries?correlationId=a&owner=x'),
      await client.post('/entries', { ...TOKEN, owner: 'x' }),
      await client.get('/clients'),
      await client.get(`/clients/${client.id}`),
      await client.post('/clients', { id: 'new', publicKey: client.key.pem, issuers: [secondDid] }),
      await client.put(`/clients/${client.id}`, { publicKey: client.key.pem, issuers: [secondDid] }),
      await client.delete(`/clients/${client.id}`),
    ]
    expect(answers.map(({ status }) => status)).toEqual(Array(8).fill(403))
  })

  it('has lists signed only as the issuers that it was granted', async () => {
    const [one, both] = [await admin.register(), await admin.register(undefined, { issuers: [admin.did, secondDid] })]
    const { signatures } = admin.kms
    for (const path of ['/lists', '/entries', '/entries/batch']) {
      for (const issuer of [secondDid, 'did:example:unmanaged', `${admin.did}#key`]) {
        expect((await one.post(path, { ...TOKEN, issuer })).status).toBe(403)
      }
    }
    expect(admin.kms.signatures).toBe(signatures)
    expect((await both.post('/lists', TOKEN)).body.detail).toContain('issuer is missing')
    expect((await both.post('/entries', { ...TOKEN, issuer: secondDid, credentialId: 'c' })).status).toBe(201)
    expect((await both.post('/entries/revoke', { credentialId: 'c' })).body).toEqual({ changed: 1 })
    expect((await both.post('/entries/revoke', { credentialId: 'none' })).status).toBe(404)
  })

  it('names only the keys that it was granted', async () => {
    const { kid: keyRef } = await admin.agent.keyManagerCreate({ kms: 'local', type: 'Ed25519' })
    const issuers = ['https://issuer.example']
    const [without, granted] = [
      await admin.register(undefined, { issuers }),
      await admin.register(undefined, { issuers, keyRefs: [keyRef] }),
    ]
    expect((await without.post('/lists', { ...TOKEN, keyRef })).status).toBe(403)
    const list = await granted.post('/lists', { ...TOKEN, keyRef })
    expect(list).toMatchObject({ status: 201, body: { keyRef } })
    const [{ kid }] = (await admin.agent.didManagerGet({ did: admin.did })).keys
    expect((await granted.patch(`/lists/${list.body.id}`, { keyRef: kid })).status).toBe(403)
  })

  it.each([0, 1, 2])('can no longer change a list once its grant is withdrawn, with %i others', async (others) => {
    const client = await admin.register()
    const { id: listId } = (await client.post('/lists', { ...TOKEN, publish: 'manual' })).body
    const { idx } = (await client.post('/entries', { listId, credentialId: 'c' })).body
    await client.post('/entries/suspend', { listId, idx })
    const issuers = [secondDid, 'did:example:third'].slice(0, others)
    await admin.operator.put(`/clients/${client.id}`, { publicKey: client.key.pem, issuers })

    const answers = [
      await client.post('/entries/revoke', { listId, idx }),
      await client.post('/entries/revoke', { credentialId: 'c', issuer: admin.did }),
      await client.post('/entries', { listId }),
      await client.patch(`/lists/${listId}`, { publish: 'immediate' }),
      await client.post(`/lists/${listId}/publish`),
      await client.post('/publish'),
    ]
    expect(answers.map(({ status }) => status)).toEqual(Array(6).fill(403))
    expect([403, 404]).toContain((await client.post('/entries/revoke', { credentialId: 'c' })).status)
    expect([403, 404]).toContain((await client.post('/entries/revoke', { listId, idx, issuer: secondDid })).status)
    expect((await client.get(`/lists/${listId}`)).body).toMatchObject({ version: 1, publishedVersion: 0 })
    expect((await admin.operator.post('/entries/revoke', { listId, idx })).body).toEqual({ changed: 1 })
  })

  it.each([
    [{ length: 1023 }, { length: 1024 }],
    [{ length: 2 ** 21 + 1 }, { length: 2 ** 21 }],
    [{ validForSeconds: 59 }, { validForSeconds: 60 }],
  ])('is refused a list with %o', async (refused, accepted) => {
    const client = await admin.register()
    expect((await client.post('/lists', { ...TOKEN, ...refused })).status).toBe(400)
    expect((await client.post('/lists', { ...TOKEN, ...accepted })).status).toBe(201)
  })
})

describe('a key that two clients and the operator each have', () => {
  it.each(['credentialId', 'correlationId'])('is refused as a %s until an owner is given', async (kind) => {
    const [first, second] = [await admin.register(), await admin.register()]
    const key = { [kind]: 'licence-7' }
    for (const who of [first, second, admin.operator])
      await who.post('/entries', { ...TOKEN, ...key, issuer: admin.did })
    const statuses = () =>
      Promise.all(
        [first.id, second.id, ''].map(async (owner) =>
          (await admin.operator.get(`/entries?${kind}=licence-7&owner=${owner}`)).body.entries
            .map(({ status }) => status)
            .join(),
        ),
      )
    for (const answer of [
      await admin.operator.post('/entries/revoke', key),
      await admin.operator.get(`/entries?${kind}=licence-7`),
    ]) {
      expect([answer.status, answer.body.detail]).toEqual([400, expect.stringMatching(/3 owners.*give owner/)])
    }
    const updates = [{ ...key, owner: second.id, status: 'revoked' }]
    expect([
      (await first.patch('/entries', { updates })).status,
      (await first.post('/entries/revoke', { ...key, owner: '' })).status,
    ]).toEqual([403, 403])
    await expect(admin.agent.statusListUpdate({ updates, owner: first.id })).rejects.toThrow(/^not_found/)
    expect(await statuses()).toEqual(['valid', 'valid', 'valid'])

    await admin.operator.post('/entries/suspend', { ...key, owner: '' })
    await admin.operator.patch('/entries', { updates })
    expect(await statuses()).toEqual(['valid', 'revoked', 'suspended'])
  })
})

describe('the size of what a client asks for', () => {
  const MESSAGES = { type: 'BitstringStatusList', purpose: 'message' }

  it.each([
    [{ bits: 9 }, 400],
    [{ messages: [{ status: '0xffff', message: 'last' }] }, 400],
    [{ messages: Array(257).fill('m') }, 400],
    [{ bits: 8 }, 201],
    [{ messages: [{ status: '0xff', message: 'last' }] }, 201],
  ])('is bounded for a list (%#)', async (layout, status) => {
    expect((await (await admin.register()).post('/lists', { ...MESSAGES, ...layout })).status).toBe(status)
  })

  it('is bounded for a batch, also in a list that it has already', async () => {
    const client = await admin.register()
    const { id: listId } = (
      await admin.operator.post('/lists', { ...MESSAGES, bits: 16, issuer: admin.did, owner: client.id })
    ).body
    for (const from of [{ listId }, MESSAGES]) {
      const { status, body } = await client.post('/entries/batch', { ...from, count: 1000 })
      expect([status, body.detail]).toEqual([413, expect.stringMatching(/ask for at most 1\./)])
    }
    expect((await client.post('/entries', { listId })).status).toBe(201)
    expect((await admin.agent.statusListGet({ listId })).allocated).toBe(1)
  })
})

it('lets a client close its own list, and only the operator recover one', async () => {
  const [client, other] = [await admin.register(), await admin.register()]
  const { id: listId } = (await client.post('/lists', TOKEN)).body
  const close = async (who) => (await who.patch(`/lists/${listId}`, { state: 'closed' })).status
  expect([await close(other), await close(client)]).toEqual([404, 200])
  const { body: list } = await admin.agent.statusListGetSigned({ listId })
  const recover = async (who, list) => (await who.post('/recover', { list })).status
  const forged = list.replace(/[^.]+$/, 'A'.repeat(86))
  expect([await recover(client, list), await recover(admin.operator, list)]).toEqual([403, 200])
  for (const bad of [forged, 'junk', '{', {}]) expect(await recover(admin.operator, bad)).toBe(400)
})
