import { beforeAll, describe, expect, it } from 'vitest'
import { verdictOf } from '../support/agents.js'
import { hostFiles } from '../support/http.js'
import { bitstringEntry, nowSeconds, outsider, partOf, tampered } from '../support/outsider.js'
import { createStockApp } from './stock-veramo.js'
import { EIP712, ourProviders, veramoProviders } from './veramo-parties.js'

// "What changes" in docs/existing-apps.md, with stock Veramo beside each difference.

const [issuer, stranger] = [outsider(), outsider()]
const named = outsider('EdDSA', { did: 'did:example:issuer' })
const method = { id: named.kid, type: 'JsonWebKey2020', controller: named.did, publicKeyJwk: named.jwk }

let app, ours, host
beforeAll(async () => {
  app = await createStockApp()
  ours = app.upgraded([...ourProviders(), ...veramoProviders()])
  host = await hostFiles()
})

function withStatus(index, path = '/list') {
  host.put('/list', issuer.bitstringList(`${host.origin}/list`, { set: [1] }))
  return issuer.credential({ vc: { credentialStatus: bitstringEntry(host.origin + path, index) } })
}

describe('a credential that stock Veramo passes', () => {
  it.each([
    ['is sound', () => withStatus(0), 'verified'],
    ['is revoked', () => withStatus(1), 'revoked'],
    ['names a list that is missing', () => withStatus(0, '/gone'), 'STATUS_RETRIEVAL_ERROR'],
    [
      'has a status of an unknown type',
      () => issuer.credential({ vc: { credentialStatus: { id: 'urn:a', type: 'EthrStatusRegistry2019' } } }),
      'STATUS_VERIFICATION_ERROR',
    ],
    ['has an object as its status', () => issuer.credential({ status: { state: 'a' } }), 'STATUS_VERIFICATION_ERROR'],
    ['names another issuer', () => stranger.credential({ vc: { issuer: issuer.did } }), 'invalid_credential'],
    ['names a key that is not there', () => issuer.credential({}, { kid: `${issuer.did}#9` }), 'invalid_signature'],
    ['expired a minute ago', () => issuer.credential({ exp: nowSeconds() - 60 }), 'invalid_jwt'],
    ['is past its validUntil', () => issuer.credential({ vc: { validUntil: '2020-01-01T00:00:00Z' } }), 'invalid_jwt'],
  ])('and that %s', async (_case, make, verdict) => {
    expect([await verdictOf(app.stock, make()), await verdictOf(ours, make())]).toEqual(['verified', verdict])
  })

  it('passes a minute after its expiry with skewTime', async () => {
    expect(await verdictOf(ours, issuer.credential({ exp: nowSeconds() - 60 }), { skewTime: 300 })).toBe('verified')
  })

  it.each([
    ['an assertion key', { assertionMethod: [method.id] }, {}, 'verified'],
    ['an authentication key', { authentication: [method.id] }, {}, 'invalid_signature'],
    ['the key of a deactivated DID', { assertionMethod: [method.id] }, { deactivated: true }, 'invalid_signature'],
  ])('and that %s signed', async (_case, relationships, didDocumentMetadata, verdict) => {
    const didDocument = { id: named.did, verificationMethod: [method], ...relationships }
    const example = async () => ({ didDocument, didDocumentMetadata, didResolutionMetadata: {} })
    const { stock, upgraded } = await createStockApp({ example })
    const verdicts = [stock, upgraded(ourProviders())].map((agent) => verdictOf(agent, named.credential()))
    expect(await Promise.all(verdicts)).toEqual(['verified', verdict])
  })
})

describe('a presentation that stock Veramo passes', () => {
  async function verdicts(presentation, request = {}) {
    const results = [app.stock, ours].map((agent) => agent.verifyPresentation({ presentation, ...request }))
    return (await Promise.all(results)).map(({ error }) => error?.errorCode ?? 'verified')
  }

  it.each([
    ['sound', () => withStatus(0), 'verified'],
    ['revoked', () => withStatus(1), 'revoked'],
    ['forged', () => tampered(issuer.credential(), (claims) => (claims.sub = 'a')), 'invalid_signature'],
    ['expired', () => issuer.credential({ exp: 1e9 }), 'invalid_jwt'],
  ])('with a credential that is %s', async (_case, make, verdict) => {
    expect(await verdicts(stranger.presentation([make()]))).toEqual(['verified', verdict])
  })

  it('with an EIP-712 proof that does not cover the challenge', async () => {
    const unsigned = { holder: await app.createDid('ethr') }
    const presentation = await app.stock.createVerifiablePresentation({
      presentation: unsigned,
      proofFormat: EIP712,
      challenge: 'c-1',
    })
    expect(await verdicts(presentation)).toEqual(['verified', 'verified'])
    expect(await verdicts(presentation, { challenge: 'c-1' })).toEqual(['verified', 'auth_error'])
  })
})

it('gives a verdict where stock Veramo throws', async () => {
  const credential = { issuer: issuer.did, proof: { type: 'Unknown' } }
  await expect(app.stock.verifyCredential({ credential })).rejects.toThrow()
  expect(await verdictOf(ours, credential)).toBe('invalid_setup')
})

it("names the key in a JWT's header, and gives a did:key another type of method", async () => {
  const did = await app.createDid('key', 'Ed25519')
  async function seenBy(agent) {
    const credential = { issuer: did, credentialSubject: { role: 'pilot' } }
    const { proof } = await agent.createVerifiableCredential({ credential, proofFormat: 'jwt' })
    const { didDocument } = await agent.resolveDid({ didUrl: did })
    return [partOf(proof.jwt, 0).kid, didDocument.verificationMethod[0].type]
  }
  expect(await seenBy(app.stock)).toEqual([undefined, 'JsonWebKey2020'])
  expect(await seenBy(ours)).toEqual([`${did}#${did.slice('did:key:'.length)}`, 'Multikey'])
})
