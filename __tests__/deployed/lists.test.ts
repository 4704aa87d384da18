import { randomUUID } from 'node:crypto'
import { decode } from 'cborg'
import fc from 'fast-check'
import { compactVerify, importJWK } from 'jose'
import { describe, expect, it } from 'vitest'
import { listDocumentKeys } from '../../src/index.js'
import { createIssuer, createVerifier, verdictOf } from '../support/agents.js'
import { ENGINES } from '../support/database.js'
import { foreignIssuer } from '../support/hosted-lists.js'
import { hostFiles } from '../support/http.js'
import { bitstringEntry, outsider, partOf } from '../support/outsider.js'
import { cwtList, errorOf, expectDeparture, lsbFirstList } from './support.js'

const COMPAT = { validation: 'compat' }
const REFUSED = 'STATUS_VERIFICATION_ERROR'
const stranger = outsider('ES256')
const leniently = (credential) => verdictOf(createVerifier(COMPAT), credential)

describe('a signed list inside JSON', () => {
  describe.each([
    ['a member of any name', (list) => ({ statusListCredential: list, id: 7 })],
    ['a nested member', (list) => ({ result: { items: [{ jwt: list }] }, version: '1.2.3' })],
    ['an array', (list) => [list]],
    ['a string', (list) => list],
    ['an object with proof.jwt', (list) => ({ vc: { proof: { jwt: list } } })],
    ['JSON text in a member', (list) => ({ body: JSON.stringify({ proof: { jwt: list } }) })],
    ['a data: URL', (list) => ({ vc: `data:application/vc+jwt,${list}` })],
    [
      'an envelope',
      (list) => ({ data: { type: ['EnvelopedVerifiableCredential'], id: `data:application/vc+jwt,${list}` } }),
    ],
    ['two members', (list) => ({ token: list, credential: { proof: { jwt: list } } })],
    ['a member beside versions', (list) => ({ list, versions: Array.from({ length: 20 }, (_, at) => `1.0.${at}`) })],
    ['a member beside megabytes', (list) => ({ list, padding: `0o${'A'.repeat(6 << 20)}` })],
    ['a member beside another token', (list) => ({ token: stranger.credential(), list })],
  ])('as %s', (_name, wrap) => {
    it("is read under 'compat', unless it is a stranger's or another list", async () => {
      const { issuer, uri, serve, w3cCredential } = await foreignIssuer()
      serve(JSON.stringify(wrap(issuer.bitstringList(uri, { set: [1] }))))
      await expectDeparture(w3cCredential(0), /inside a JSON wrapper/)
      expect(await leniently(w3cCredential(1))).toBe('revoked')
      for (const list of [stranger.bitstringList(uri), issuer.bitstringList(`${uri}2`)]) {
        serve(JSON.stringify(wrap(list)))
        expect(await leniently(w3cCredential(0))).toBe(REFUSED)
      }
    })
  })

  it('decides by the signed list, and not by an unsigned one around it', async () => {
    const { issuer, uri, serve, w3cCredential } = await foreignIssuer()
    serve({ ...issuer.bitstringClaims(uri), signed: issuer.bitstringList(uri, { set: [1] }) })
    expect(await leniently(w3cCredential(1))).toBe('revoked')
  })

  it.each([0, 20])('is refused beside a second version, behind %i other tokens', async (count) => {
    const { issuer, uri, serve, w3cCredential } = await foreignIssuer()
    const others = Array.from({ length: count }, (_, jti) => stranger.credential({ jti }))
    serve({ before: issuer.bitstringList(uri), others, now: issuer.bitstringList(uri, { set: [1] }) })
    expect(await leniently(w3cCredential(1))).toBe(REFUSED)
  })

  it('is found in any JSON', async () => {
    const { issuer, uri, serve, tokenCredential } = await foreignIssuer(outsider('ES256'))
    const lists = fc.constantFrom(issuer.tokenList(uri), cwtList(issuer, uri).toString('base64url'))
    const path = fc.array(fc.stringMatching(/^[a-z]{1,8}$/), { minLength: 1, maxLength: 4 })
    const property = fc.asyncProperty(lists, path, fc.jsonValue({ maxDepth: 2 }), async (list, names, noise) => {
      serve(JSON.stringify(names.reduce((inner, name) => ({ Noise: noise, [name]: inner }), list)))
      expect(await leniently(tokenCredential(1))).toBe('revoked')
    })
    await fc.assert(property, { seed: 1, numRuns: 40 })
  })
})

describe('a CWT', () => {
  it.each([
    ['no tag', (signer, uri) => cwtList(signer, uri, []), /lacks the CBOR tag 18/],
    ['the tags 61 and 18', (signer, uri) => cwtList(signer, uri, [0xd8, 61, 0xd2]), /tag 61/],
    ['the tag 61 alone', (signer, uri) => cwtList(signer, uri, [0xd8, 61]), /tag 61/],
    ['base64url for bytes', (signer, uri) => cwtList(signer, uri).toString('base64url'), /base64url text/],
  ])("with %s needs 'compat', and its issuer's signature", async (_name, listOf, warning) => {
    const { issuer, uri, serve, tokenCredential } = await foreignIssuer(outsider('ES256'))
    serve(listOf(issuer, uri))
    await expectDeparture(tokenCredential(0), warning)
    expect(await leniently(tokenCredential(1))).toBe('revoked')

    const { stapled } = await createVerifier(COMPAT).getStapledStatusLists({ credential: tokenCredential(1) })
    for (const list of [listOf({ ...stranger, kid: issuer.kid }, uri), listOf(issuer, `${uri}2`)]) {
      serve(list)
      expect(await leniently(tokenCredential(0))).toBe(REFUSED)
    }
    const statusOptions = { stapled }
    expect(await verdictOf(createVerifier(COMPAT), tokenCredential(1), { statusOptions })).toBe('revoked')
  })

  it('may spell its tag in two bytes', async () => {
    const { issuer, uri, serve, tokenCredential } = await foreignIssuer(outsider('ES256'))
    serve(cwtList(issuer, uri, [0xd8, 18]))
    expect(await verdictOf(createVerifier(), tokenCredential(0))).toBe('verified')
  })

  it.each([
    [[0xd1], /has a MAC/],
    [[0xd8, 98], /tags \[98\]/],
    [[0xd2, 0xd2], /tags \[18,18\]/],
  ])('with the tag bytes %j is told what it is', async (tags, message) => {
    const { issuer, uri, serve, tokenCredential } = await foreignIssuer(outsider('ES256'))
    serve(cwtList(issuer, uri, tags))
    expect((await errorOf(tokenCredential(0), COMPAT)).message).toMatch(message)
  })
})

describe('a list that is named by the end of its URL', () => {
  const uuid = randomUUID()
  async function credentialFor(path, id) {
    const [issuer, host] = [outsider(), await hostFiles()]
    const uri = host.put(path, issuer.bitstringList(id))
    return issuer.credential({ vc: { credentialStatus: bitstringEntry(uri, 0) } })
  }

  it("needs 'compat' if that is a UUID", async () =>
    void (await expectDeparture(await credentialFor(`/lists/${uuid}`, uuid), /named by the UUID/)))

  it.each([
    ['another UUID', `/lists/${uuid}`, randomUUID()],
    ['a part of the last segment', `/lists/x${uuid}`, uuid],
    ['an earlier segment', `/${uuid}/2`, uuid],
    ['the query', `/lists/2?of=/${uuid}`, uuid],
    ['a name that other lists may have too', '/2024/1', '1'],
  ])('is refused if that is %s', async (_name, path, id) =>
    expect((await errorOf(await credentialFor(path, id), COMPAT)).message).toContain('It was made for'),
  )
})

it.each([
  ['not a BitstringStatusList, but a StatusList2021', (issuer, uri) => lsbFirstList(issuer, uri, [])],
  ['not a BitstringStatusList, but a TokenStatusList', (issuer, uri) => issuer.tokenList(uri)],
  ['but a document of the type ["VerifiableCredential"]', (issuer) => issuer.credential()],
  ['but JSON with the members ["error"]', () => ({ error: 'Unknown tenant' })],
  ['It is HTML', () => '\n<!doctype html>'],
  ['in hexadecimal text', (_issuer, uri) => cwtList(stranger, uri).toString('hex')],
  ['It is empty', () => ' '],
  ['JSON that holds no signed list', () => '[]'],
])('says what a wrong answer is: %s', async (message, answerOf) => {
  const { issuer, uri, serve, w3cCredential } = await foreignIssuer()
  serve(answerOf(issuer, uri))
  expect((await errorOf(w3cCredential(0))).message).toContain(message)
})

describe.each(ENGINES)('the setting header on %s', (engine) => {
  const header = { profile_version: 'swiss-profile-vc:1.0.0' }

  it('is signed into both forms of a list and of its successor, until it is changed', async () => {
    const { agent, did, issue } = await createIssuer({ engine, keyType: 'Secp256r1' })
    const { id: listId, uri } = await agent.statusListCreate({
      issuer: did,
      type: 'TokenStatusList',
      length: 1,
      header,
    })
    const [{ publicKeyJwk }] = listDocumentKeys(
      (await agent.resolveDid({ didUrl: did })).didDocument,
      'assertionMethod',
    )
    const headerAt = async (url) =>
      (await compactVerify(await (await fetch(url)).text(), await importJWK(publicKeyJwk, 'ES256'))).protectedHeader
    expect(await headerAt(uri)).toMatchObject({ ...header, alg: 'ES256', typ: 'statuslist+jwt' })
    const cwt = await (await fetch(uri, { headers: { accept: 'application/statuslist+cwt' } })).arrayBuffer()
    const [signedHeader] = decode(new Uint8Array(cwt, 1), { useMaps: true })
    expect(decode(signedHeader, { useMaps: true }).get('profile_version')).toBe(header.profile_version)

    await issue({ type: 'TokenStatusList' })
    const credential = await issue({ type: 'TokenStatusList' })
    const next = partOf(credential.proof.jwt, 1).status.status_list.uri
    expect(next).not.toBe(uri)
    expect(await headerAt(next)).toMatchObject(header)
    expect(await verdictOf(createVerifier(), credential)).toBe('verified')

    expect(await agent.statusListConfigure({ listId, ttlSeconds: 9 })).toMatchObject({ header })
    await agent.statusListConfigure({ listId, header: {} })
    expect(await headerAt(uri)).not.toHaveProperty('profile_version')
  })
})

it('gives lists that are made on first use the header in defaults', async () => {
  const { issue } = await createIssuer({ manager: { defaults: { header: { profile_version: '1' } } } })
  const { credentialStatus } = await issue({ type: 'BitstringStatusList' })
  expect(partOf(await (await fetch(credentialStatus.statusListCredential)).text(), 0).profile_version).toBe('1')
})

it.each([...['alg', 'typ', 'kid', 'x5c', 'crit', 'b64'].map((name) => ({ [name]: 'x' })), { long: 'x'.repeat(2048) }])(
  'refuses the header %#, and changes nothing',
  async (header) => {
    const { agent, did } = await createIssuer()
    const list = await agent.statusListCreate({ issuer: did, type: 'TokenStatusList' })
    const refusal = { code: 'invalid_argument' }
    await expect(agent.statusListCreate({ issuer: did, type: 'TokenStatusList', header })).rejects.toMatchObject(
      refusal,
    )
    await expect(agent.statusListConfigure({ listId: list.id, header })).rejects.toMatchObject(refusal)
    expect((await agent.statusListFind({})).lists).toEqual([list])
  },
)
