import { createPublicKey, verify } from 'node:crypto'
import * as bitstringPeer from '@digitalbazaar/vc-bitstring-status-list'
import * as peer2021 from '@digitalbazaar/vc-status-list'
import { CoseKey } from '@owf/cose'
import * as tokenPeer from '@owf/token-status-list'
import { describe, expect, it } from 'vitest'
import { keyFromMultikey } from '../../src/keys/multikey.js'
import { createIssuer, createVerifier, verdictOf } from '../support/agents.js'
import { foreignIssuer } from '../support/hosted-lists.js'
import { nowSeconds, outsider, partOf } from '../support/outsider.js'

const SET = [0, 7, 8, 9, 70_001, 131_071]
const UNSET = [1, 6, 15, 70_000, 131_070]

describe.each([
  ['BitstringStatusList', bitstringPeer],
  ['StatusList2021', peer2021],
])("Digital Bazaar's %s", (type, peer) => {
  it('reads the lists that we write', async () => {
    const { agent, did } = await createIssuer()
    const { id: listId, uri } = await agent.statusListCreate({ issuer: did, type })
    await agent.statusListUpdate({ updates: SET.map((index) => ({ listId, index, status: 'revoked' })) })
    const claims = partOf(await (await fetch(uri)).text(), 1)
    const list = await peer.decodeList((claims.vc ?? claims).credentialSubject)
    expect(Array.from({ length: list.length }, (_, index) => index).filter((index) => list.getStatus(index))).toEqual(
      SET,
    )
  })

  it('writes lists that we read', async () => {
    const { issuer, uri, serve, w3cCredential } = await foreignIssuer()
    const list = await peer.createList({ length: 131_072 })
    for (const index of SET) list.setStatus(index, true)
    serve(
      issuer.jwt({
        ...(await peer.createCredential({ id: uri, list, statusPurpose: 'revocation' })),
        issuer: issuer.did,
      }),
    )
    const credentials = [...SET, ...UNSET].map((index) => w3cCredential(index, { type: `${type}Entry` }))
    const { results } = await createVerifier().checkCredentialStatuses({ credentials })
    expect(results.map(({ state }) => state)).toEqual([...SET.map(() => 'revoked'), ...UNSET.map(() => 'valid')])
  })
})

describe.each([1, 2, 4, 8])('@owf/token-status-list with %i bits', (bits) => {
  const values = Array.from({ length: 3000 }, (_, index) => (index * index + (index >> 3)) % 2 ** bits).fill(
    0,
    64,
    2900,
  )

  it('reads the JWT and the CWT that we write, and verifies the signature of the CWT', async () => {
    const { agent, did } = await createIssuer({ keyType: 'Secp256r1' })
    const { id: listId, uri } = await agent.statusListCreate({
      issuer: did,
      type: 'TokenStatusList',
      bits,
      length: values.length,
    })
    await agent.statusListUpdate({ updates: values.map((status, index) => ({ listId, index, status })) })
    const token = await (await fetch(uri)).text()
    expect(tokenPeer.getListFromStatusListJWT(token).statusList).toEqual(values)
    expect(tokenPeer.verifyStatus({ token, idx: 0, uri })).toBe(true)

    const response = await fetch(uri, { headers: { accept: 'application/statuslist+cwt' } })
    const cwt = tokenPeer.StatusListCwt.fromToken(new Uint8Array(await response.arrayBuffer()))
    expect(cwt.payload.statusList.statusList).toEqual(values)
    const { jwk } = keyFromMultikey(did.slice(8))
    const key = { key: createPublicKey({ key: jwk, format: 'jwk' }), dsaEncoding: 'ieee-p1363' }
    const sign1 = { verify: async ({ toBeVerified, signature }) => verify('sha256', toBeVerified, key, signature) }
    await cwt.verify({ key: CoseKey.fromJwk(jwk), idx: 0, uri }, { sign1 })
  })

  it('writes a JWT and a CWT that we read', async () => {
    const { issuer, uri, serve, tokenCredential } = await foreignIssuer(outsider('ES256'))
    const list = new tokenPeer.StatusList(values, bits)
    const { header, payload } = tokenPeer.createHeaderAndPayload(
      list,
      { iss: issuer.did, sub: uri, iat: nowSeconds() },
      { alg: 'ES256' },
    )
    const cwt = tokenPeer.StatusListCwt.createFromStatusListAndSubject(list, uri)
    cwt.protectedHeaders.headers.set(1, -7)
    const signer = { sign: async ({ toBeSigned }) => issuer.signBytes(toBeSigned) }
    const credentials = Array.from({ length: 64 }, (_, index) => tokenCredential(index))
    for (const body of [
      issuer.jwt(payload, header),
      await cwt.signAndEncode({ signingKey: CoseKey.fromJwk(issuer.jwk), algorithm: -7 }, signer),
    ]) {
      serve(body)
      expect(await verdictOf(createVerifier(), credentials[1])).toBe('revoked')
      const { results } = await createVerifier().checkCredentialStatuses({ credentials })
      expect(results.map(({ entries }) => entries[0].status)).toEqual(values.slice(0, 64))
    }
  })
})
