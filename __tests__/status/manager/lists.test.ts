import { gunzipSync, inflateSync } from 'node:zlib'
import { importJWK, jwtVerify } from 'jose'
import { beforeAll, describe, expect, it } from 'vitest'
import { keyFromMultikey } from '../../../src/keys/multikey.js'
import { createIssuer, createVerifier, verdictOf } from '../../support/agents.js'
import { ENGINES } from '../../support/database.js'
import { inSeconds, partOf } from '../../support/outsider.js'

describe.each(ENGINES)('lists on %s', (engine) => {
  let issuer, agent, did
  beforeAll(async () => void ({ agent, did } = issuer = await createIssuer({ engine })))
  const create = (more = {}) => agent.statusListCreate({ issuer: did, type: 'BitstringStatusList', ...more })

  async function verifiedByJose({ id }, typ) {
    const { body, contentType } = await agent.statusListGetSigned({ listId: id })
    const { payload, protectedHeader } = await jwtVerify(
      body,
      await importJWK(keyFromMultikey(did.slice(8)).jwk, 'EdDSA'),
      { typ },
    )
    expect([contentType, protectedHeader.kid]).toEqual([`application/${typ}`, `${did}#${did.slice(8)}`])
    return payload
  }

  it('publishes a bitstring list as a VC 2.0 with the defaults', async () => {
    const list = await create()
    expect(list).toMatchObject({
      uri: `${issuer.baseUrl}/${list.id}`,
      purpose: 'revocation',
      length: 131_072,
      bits: 1,
      allocated: 0,
    })
    expect(list).toMatchObject({
      ttlSeconds: 300,
      validForSeconds: 86_400,
      publish: 'immediate',
      defaultStatus: 'valid',
    })
    const { credentialSubject, ...credential } = await verifiedByJose(list, 'vc+jwt')
    expect(credential).toMatchObject({
      '@context': ['https://www.w3.org/ns/credentials/v2'],
      id: list.uri,
      issuer: did,
    })
    expect(credential.exp - credential.iat).toBe(86_400)
    expect(credentialSubject).toMatchObject({ type: 'BitstringStatusList', statusPurpose: 'revocation', ttl: 300_000 })
    expect(credentialSubject.encodedList[0]).toBe('u')
    expect(
      gunzipSync(Buffer.from(credentialSubject.encodedList.slice(1), 'base64url')).equals(Buffer.alloc(16_384)),
    ).toBe(true)
  })

  it.each([
    [1, 1, 0xff],
    [2, 'suspended', 0xaa],
    [4, 12, 0xcc],
    [8, 3, 0x03],
  ])('publishes a token list of %i bits with the default %s', async (bits, defaultStatus, byte) => {
    const list = await create({
      type: 'TokenStatusList',
      bits,
      length: 64,
      defaultStatus,
      ttlSeconds: 60,
      validForSeconds: 600,
    })
    const { status_list, ...claims } = await verifiedByJose(list, 'statuslist+jwt')
    expect(claims).toMatchObject({ sub: list.uri, ttl: 60, exp: claims.iat + 600 })
    expect(status_list.bits).toBe(bits)
    expect([...inflateSync(Buffer.from(status_list.lst, 'base64url'))]).toEqual(Array(8 * bits).fill(byte))
  })

  it('fixes messages and their reference in each entry', async () => {
    const reference = 'https://issuer.example/meanings'
    const list = await create({
      purpose: 'message',
      bits: 3,
      messages: ['new', { status: '0x5', message: 'shipped' }],
      reference,
    })
    const credential = await issuer.issue({ listId: list.id, correlationId: 'parcel' })
    expect(credential.credentialStatus).toMatchObject({
      statusPurpose: 'message',
      statusSize: 3,
      statusReference: reference,
    })
    expect(credential.credentialStatus.statusMessage.map(({ message }) => message).join()).toBe(
      'new,undefined,undefined,undefined,undefined,shipped,undefined,undefined',
    )
    await issuer.setStatus({ correlationId: 'parcel' }, 5)
    const { entries, revoked } = await createVerifier().checkCredentialStatus({ credential })
    expect([revoked, entries[0]]).toMatchObject([
      false,
      { purpose: 'message', status: 5, valid: false, message: 'shipped' },
    ])
  })

  it.each([
    [{ type: 'Other' }, /type is "Other"/],
    [{ length: 131_071 }, /length is 131071/],
    [{ length: 2 ** 29, bits: 2 }, /length is/],
    [{ type: 'TokenStatusList', bits: 3 }, /bits is 3/],
    [{ type: 'TokenStatusList', bits: 1, purpose: 'suspension' }, /needs 2/],
    [{ type: 'TokenStatusList', messages: ['a'] }, /only a BitstringStatusList/],
    [{ type: 'TokenStatusList', proofFormat: 'eddsa-jcs-2022' }, /proofFormat/],
    [{ type: 'StatusList2021', purpose: 'message' }, /purpose is "message"/],
    [{ bits: 1, messages: ['a', 'b', 'c'] }, /needs more/],
    [{ defaultStatus: 'suspended' }, /defaultStatus/],
    [{ ttlSeconds: 0 }, /ttlSeconds is 0/],
    [{ id: '../x' }, /id is/],
    [{ uri: 'https://a.example/x#y' }, /uri is/],
    [{ correlationId: 'a\0b' }, /no NUL/],
    [{ issuer: 'did:example:nobody' }, /managed by this agent/],
    [{ keyRef: 'unknown' }, /keyRef/],
    [{ proofFormat: 'unknown' }, /No provider/],
  ])('refuses %j and stores nothing', async (args, message) => {
    const before = await agent.statusListFind({ limit: 1000 })
    await expect(
      issuer.manager.methods.statusListCreate({ issuer: did, type: 'BitstringStatusList', ...args }, { agent }),
    ).rejects.toThrow(message)
    expect(await agent.statusListFind({ limit: 1000 })).toEqual(before)
  })

  it('gets a list by id, URI and correlation id, each of which is taken once', async () => {
    const names = {
      id: 'staff-2030',
      uri: 'https://cdn.example/staff',
      correlationId: "'; DROP TABLE status_list; -- ?",
    }
    const list = await create(names)
    for (const key of [{ listId: list.id }, { uri: names.uri }, { correlationId: names.correlationId }]) {
      expect(await agent.statusListGet(key)).toEqual(list)
    }
    for (const [name, value] of Object.entries(names))
      await expect(create({ [name]: value })).rejects.toMatchObject({ code: 'conflict' })
    await expect(agent.statusListGet({ listId: 'none' })).rejects.toMatchObject({ code: 'not_found' })
    await expect(agent.statusListGet({})).rejects.toMatchObject({ code: 'invalid_argument' })
  })

  it("pages through an owner's lists, which no other owner can reach", async () => {
    const made = await Promise.all([1, 2, 3].map(() => create({ type: 'TokenStatusList', length: 8, owner: 'alice' })))
    const first = await agent.statusListFind({ owner: 'alice', limit: 2 })
    const second = await agent.statusListFind({ owner: 'alice', limit: 2, cursor: first.cursor })
    expect([...first.lists, ...second.lists].map(({ id }) => id).sort()).toEqual(made.map(({ id }) => id).sort())
    expect(second.cursor).toBeUndefined()
    expect((await agent.statusListFind({ owner: 'alice', type: 'BitstringStatusList' })).lists).toEqual([])

    const listId = made[0].id
    const calls = (owner) => [
      () => agent.statusListGet({ listId, owner }),
      () => agent.statusListAllocate({ listId, owner }),
      () => agent.statusListGetEntries({ listId, index: 0, owner }),
      () => agent.statusListUpdate({ updates: [{ listId, index: 0, status: 1 }], owner }),
      () => agent.statusListPublish({ listId, owner }),
    ]
    for (const call of calls('bob')) await expect(call()).rejects.toMatchObject({ code: 'not_found' })
    for (const call of calls('alice')) await call()
  })

  it('signs again with changed settings, unless they cannot work', async () => {
    const { id: listId } = await create({ type: 'TokenStatusList' })
    await expect(agent.statusListConfigure({ listId, keyRef: 'unknown' })).rejects.toThrow(/keyRef/)
    expect(await agent.statusListConfigure({ listId, ttlSeconds: 7 })).toMatchObject({
      ttlSeconds: 7,
      validForSeconds: 86_400,
    })
    expect(partOf((await agent.statusListGetSigned({ listId })).body, 1).ttl).toBe(7)
  })

  it('retires a list only when every entry has expired, and never reuses its indexes', async () => {
    const [spent, live] = [
      await create({ type: 'TokenStatusList', length: 4 }),
      await create({ type: 'TokenStatusList' }),
    ]
    await agent.statusListAllocate({ listId: spent.id, count: 4, expiresAt: inSeconds(-1) })
    await expect(agent.statusListAllocate({ listId: spent.id })).rejects.toMatchObject({ code: 'list_full' })
    const credential = await issuer.issue({ listId: live.id }, { credential: { expirationDate: inSeconds(60) } })

    await expect(agent.statusListRetire({ listId: live.id })).rejects.toThrow(/1 entries that have not expired/)
    expect(await verdictOf(createVerifier(), credential)).toBe('verified')
    expect((await agent.statusListRetire({ listId: spent.id })).state).toBe('retired')
    expect((await fetch(spent.uri)).status).toBe(404)
    await expect(issuer.setStatus({ listId: spent.id, index: 0 }, 1)).rejects.toThrow(/retired/)
  })
})
