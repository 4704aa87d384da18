import { describe, expect, it } from 'vitest'
import { publicKeyOf } from '../../src/keys/managed-key.js'
import { createIssuer, createVerifier, verdictOf } from '../support/agents.js'
import { hostFiles } from '../support/http.js'
import { nowSeconds } from '../support/outsider.js'
import { peerParty, peerVerifier } from './sd-jwt-peer.js'

const CLAIMS = {
  vct: 'Pilot',
  name: 'Möbius',
  address: { city: 'Oslo', street: 'Storgata' },
  ratings: ['A320', 'B737'],
}
const disclosureFrame = {
  _sd: ['name', 'address'],
  _sd_decoy: 2,
  address: { _sd: ['city', 'street'] },
  ratings: { _sd: [0, 1] },
}
const presentationFrame = { address: { city: true }, ratings: { 1: true } }
const CHOSEN = { name: undefined, address: { city: 'Oslo' }, ratings: ['B737'] }
const REQUEST = { challenge: 'n-1', domain: 'https://verifier.example' }
const kb = () => ({ kb: { payload: { iat: nowSeconds(), aud: REQUEST.domain, nonce: REQUEST.challenge } } })
const chosenIn = ({ name, address, ratings }) => ({ name, address, ratings })

describe.each(['Ed25519', 'Secp256r1'])('@sd-jwt/sd-jwt-vc, with our %s credentials', (keyType) => {
  async function issued(holderKey = undefined) {
    const issuer = await createIssuer({ keyType })
    const { jwk } = publicKeyOf((await issuer.agent.didManagerGet({ did: issuer.did })).keys[0])
    const credential = await issuer.agent.createVerifiableCredential({
      ...{ credential: { iss: issuer.did, ...CLAIMS }, proofFormat: 'dc+sd-jwt', disclosureFrame },
      ...{ holderKey: holderKey ?? jwk, status: { type: 'TokenStatusList' } },
    })
    return { issuer, credential, peer: peerVerifier(jwk) }
  }

  it('accepts a valid one, and sees a suspended and a revoked one', async () => {
    const { issuer, credential, peer } = await issued()
    expect((await peer.verify(credential.proof.jwt)).payload).toMatchObject(CLAIMS)
    for (const [status, value] of Object.entries({ suspended: 2, revoked: 1 })) {
      await issuer.setStatus({ credential }, status)
      await expect(peer.verify(credential.proof.jwt)).rejects.toMatchObject({
        code: 'STATUS_INVALID',
        details: { status: value },
      })
    }
  })

  it('accepts our presentation', async () => {
    const { issuer, credential, peer } = await issued()
    const { proof } = await issuer.agent.createVerifiablePresentation({
      ...{ presentation: { verifiableCredential: [credential] }, proofFormat: 'dc+sd-jwt' },
      ...{ presentationFrame, ...REQUEST },
    })
    const { payload, kb } = await peer.verify(proof.jwt, { keyBindingNonce: REQUEST.challenge })
    expect([chosenIn(payload), kb.payload.aud]).toEqual([CHOSEN, REQUEST.domain])
    await expect(peer.verify(proof.jwt, { keyBindingNonce: 'n-2' })).rejects.toThrow(/nonce/i)
  })

  it('presents one to us', async () => {
    const holder = peerParty()
    const { credential } = await issued(holder.jwk)
    const presentation = await holder.sdJwt.present(credential.proof.jwt, presentationFrame, kb())
    expect(chosenIn((await createVerifier().verifyPresentation({ presentation, ...REQUEST })).payload)).toEqual(CHOSEN)
  })
})

describe("@sd-jwt/sd-jwt-vc's credentials", () => {
  it('are valid, revoked or suspended to us as their list says, alone and presented', async () => {
    const [issuer, holder, host, verifier] = [peerParty(), peerParty(), await hostFiles(), createVerifier()]
    const uri = host.put('/list', issuer.statusList(`${host.origin}/list`, [0, 1, 2, 0], 2))
    for (const [idx, verdict] of ['verified', 'revoked', 'suspended'].entries()) {
      const claims = {
        iss: issuer.did,
        iat: nowSeconds(),
        cnf: { jwk: holder.jwk },
        status: { status_list: { idx, uri } },
      }
      const credential = await issuer.sdJwt.issue({ ...claims, ...CLAIMS }, disclosureFrame)
      expect(await verdictOf(verifier, credential)).toBe(verdict)
      const presentation = await holder.sdJwt.present(credential, presentationFrame, kb())
      const { error, payload } = await verifier.verifyPresentation({ presentation, ...REQUEST })
      expect(error?.errorCode ?? chosenIn(payload)).toEqual(idx === 0 ? CHOSEN : verdict)
    }
  })

  it('are refused when their holder can withhold the status, which that library lets pass', async () => {
    const [issuer, host] = [peerParty(), await hostFiles()]
    const uri = host.put('/list', issuer.statusList(`${host.origin}/list`, [1], 8))
    const claims = { iss: issuer.did, vct: 'Pilot', status: { status_list: { idx: 0, uri } } }
    const credential = await issuer.sdJwt.issue(claims, { status: { _sd: ['status_list'] } })
    const withheld = await issuer.sdJwt.present(credential, {})
    expect((await peerVerifier(issuer.jwk).verify(withheld)).payload.status).toEqual({})
    for (const form of [credential, withheld])
      expect(await verdictOf(createVerifier(), form)).toBe('invalid_credential')
  })
})
