import { DIDResolverPlugin } from '@veramo/did-resolver'
import { describe, expect, it } from 'vitest'
import { DataIntegrityCredentialProvider } from '../../src/credential/data-integrity/provider.js'
import { createVerifier, verdictOf } from '../support/agents.js'
import { hostFiles } from '../support/http.js'
import { bitstringEntry, inSeconds, V1, V2 } from '../support/outsider.js'
import { jcsSigner } from './jcs-signer.js'

const verifierWith = (options = {}) =>
  createVerifier({ providers: [new DataIntegrityCredentialProvider(options)], ...options })
const verifier = verifierWith()
const [issuer, stranger] = [jcsSigner(), jcsSigner()]
const unsigned = { '@context': [V2], type: ['VerifiableCredential'], issuer: issuer.did, credentialSubject: { a: 1 } }
const faultOf = async (credential, agent = verifier) => (await agent.verifyCredential({ credential })).error?.message

describe('a Data Integrity proof', () => {
  it.each(['EdDSA', 'ES256', 'ES384'])('verifies with an %s key, and not once its options change', async (alg) => {
    const signer = jcsSigner(alg)
    const credential = signer.sign({ ...unsigned, issuer: { id: signer.did, name: 'Authority' } })
    expect(await verifier.verifyCredential({ credential })).toMatchObject({ verified: true, issuer: signer.did })
    const proof = { ...credential.proof, created: inSeconds(0) }
    expect(await faultOf({ ...credential, proof })).toMatch(/^invalid_signature: The signature was not made/)
  })

  it.each([
    [{ proofPurpose: undefined }, /proofPurpose is missing/],
    [{ proofPurpose: 'authentication' }, /it must be assertionMethod/],
    [{ verificationMethod: undefined }, /verificationMethod is missing/],
    [{ verificationMethod: '#0' }, /the DID URL of a key/],
    [{ verificationMethod: { id: issuer.kid } }, /the DID URL of a key/],
    [{ verificationMethod: `${issuer.did}#1` }, /is not one of the assertionMethod keys/],
    [{ cryptosuite: 'ecdsa-jcs-2019' }, /The signature was not made/],
    [{ cryptosuite: undefined }, /^invalid_setup/],
    [{ type: 'eddsa-jcs-2022' }, /^invalid_setup/],
    [{ id: 'first' }, /id is "first"; it must be a URL/],
    [{ created: '2024-02-30T00:00:00Z' }, /created is .* it must be a time/],
    [{ created: '2024-01-01T00:00:00' }, /no zone. Set validation: 'compat'/],
    [{ expires: 5 }, /expires is 5/],
    [{ expires: inSeconds(-1) }, /the proof has expired/],
    [{ domain: [1] }, /domain is \[1\]/],
    [{ challenge: 1 }, /challenge is 1/],
    [{ nonce: 1 }, /nonce is 1/],
    [{ previousProof: 1 }, /previousProof is 1/],
    [{ '@context': [V2, 'https://example.org/more'] }, /must start with the proof's/],
    [{ '@context': [] }, /must start with the proof's/],
  ])('is refused with %j', async (options, message) => {
    expect(await faultOf(issuer.sign(unsigned, options))).toMatch(message)
  })

  it.each([
    { id: 'urn:uuid:1', created: inSeconds(0), expires: inSeconds(3600), domain: ['a'], challenge: 'b', nonce: 'c' },
    { '@context': undefined },
    { '@context': V2 },
  ])('is accepted with %j', async (options) => {
    const document = { ...unsigned, '@context': options['@context'] ?? [V2] }
    expect(await faultOf(issuer.sign(document, options))).toBeUndefined()
  })

  it("reads a time with no zone under 'compat'", async () => {
    const credential = issuer.sign(unsigned, { created: '2024-01-01T00:00:00' })
    const result = await verifierWith({ validation: 'compat' }).verifyCredential({ credential })
    expect(result).toMatchObject({ verified: true, warnings: [expect.stringMatching(/no zone/)] })
  })

  it.each([undefined, '', 'z', 'uAAAA', 'z0OIl', `z${'2'.repeat(1e5)}`])(
    'needs a proofValue (%#)',
    async (proofValue) => {
      const proof = { ...issuer.proofOf(unsigned), proofValue }
      expect(await faultOf(JSON.stringify({ ...unsigned, proof }))).toMatch(/^invalid_signature: proofValue is/)
    },
  )

  it('leaves out contexts that were appended after signing', async () => {
    const credential = { ...issuer.sign(unsigned), '@context': [V2, { a: 'https://example.org/b' }] }
    const { verifiableCredential, warnings } = await verifier.verifyCredential({ credential })
    expect(verifiableCredential['@context']).toEqual([V2])
    expect(warnings).toEqual([expect.stringMatching(/appended after signing/)])
  })

  it.each([
    [{ '@context': ['https://example.org/first', V2] }, /@context\/0/],
    [{ '@context': [V1] }, /issuanceDate is missing/],
    [{ type: ['PilotLicence'] }, /with VerifiableCredential/],
    [{ credentialSubject: undefined }, /credentialSubject is missing/],
    [{ vc: { issuer: issuer.did } }, /left to JWTs/],
    [{ iss: stranger.did }, /they must be equal/],
  ])('does not save a credential with %j', async (members, message) => {
    expect(await faultOf(JSON.stringify(issuer.sign({ ...unsigned, ...members })))).toMatch(message)
  })
})

describe('the key of a proof', () => {
  it("must be the issuer's", async () => {
    expect(await faultOf(stranger.sign(unsigned))).toMatch(/must be a key in the DID document of/)
    expect(await faultOf(stranger.sign(unsigned, { verificationMethod: issuer.kid }))).toMatch(/was not made by/)
  })

  it.each([
    [{}, 'verified'],
    [{ relationship: 'authentication' }, 'invalid_signature'],
    [{ metadata: { deactivated: true } }, 'invalid_signature'],
    [{ method: { revoked: inSeconds(-1) } }, 'invalid_signature'],
    [{ method: { expires: inSeconds(-1) } }, 'invalid_signature'],
    [{ method: { expires: inSeconds(3600) } }, 'verified'],
  ])('with %j gives %s', async ({ relationship = 'assertionMethod', metadata = {}, method = {} }, verdict) => {
    const did = 'did:example:issuer'
    const signer = jcsSigner('EdDSA', { did })
    const key = { id: signer.kid, type: 'JsonWebKey', controller: did, publicKeyJwk: signer.jwk, ...method }
    const didDocument = { id: did, [relationship]: [key] }
    const example = async () => ({ didDocument, didDocumentMetadata: metadata, didResolutionMetadata: {} })
    const agent = verifierWith({ plugins: [new DIDResolverPlugin({ example })] })
    expect(await verdictOf(agent, signer.sign({ ...unsigned, issuer: did }))).toBe(verdict)
  })
})

describe('proof sets and chains', () => {
  const first = issuer.proofOf(unsigned, { id: 'urn:uuid:1' })
  const second = stranger.proofOf({ ...unsigned, proof: [first] }, { id: 'urn:uuid:2', previousProof: first.id })
  const third = issuer.proofOf({ ...unsigned, proof: [first, second] }, { previousProof: [first.id, second.id] })
  const cosigned = stranger.proofOf(unsigned)

  it.each([
    ['a set of one', [first]],
    ['a co-signed set', [cosigned, first]],
    ['a chain in any order', [third, first, second]],
  ])('accepts %s', async (_name, proof) => {
    expect(await faultOf({ ...unsigned, proof })).toBeUndefined()
  })

  it.each([
    ['no proof of the issuer', [cosigned], /must be a key in the DID document of/],
    ['one bad proof', [first, { ...cosigned, nonce: 'x' }], /was not made by/],
    ['a missing link', [first, third], /previousProof is "urn:uuid:2"/],
    ['a replaced link', [issuer.proofOf(unsigned, { id: first.id, nonce: 'x' }), second], /was not made by/],
    ['a link to itself', [{ ...first, previousProof: first.id }], /exactly one other proof/],
    ['two proofs with one id', [first, { ...first }, second], /exactly one other proof/],
    ['a proof of an unknown suite', [{ ...first, cryptosuite: 'bbs-2023' }, first], /No provider verifies .*bbs-2023/],
    ['too many proofs', Array(9).fill(first), /^limit_exceeded/],
  ])('refuses %s', async (_name, proof, message) => {
    expect(await faultOf({ ...unsigned, proof })).toMatch(message)
  })

  it("refuses a status list to which a stranger has added a proof's date", async () => {
    const host = await hostFiles()
    const uri = `${host.origin}/list`
    const claims = issuer.bitstringClaims(uri)
    const credential = issuer.sign({ ...unsigned, credentialStatus: bitstringEntry(uri, 1) })
    host.put('/list', JSON.stringify({ ...claims, proof: [issuer.proofOf(claims)] }))
    expect(await verdictOf(verifier, credential)).toBe('verified')
    const proof = [issuer.proofOf(claims), stranger.proofOf(claims, { created: inSeconds(0) })]
    host.put('/list', JSON.stringify({ ...claims, proof }))
    expect(await verdictOf(verifier, credential)).toBe('STATUS_VERIFICATION_ERROR')
  })
})

describe("a presentation's proof", () => {
  const base = { '@context': [V2], type: ['VerifiablePresentation'] }
  const request = { challenge: 'n-1', domain: 'rp.example' }
  const verify = (members, options = {}) =>
    verifier.verifyPresentation({
      presentation: issuer.sign({ ...base, ...members }, { proofPurpose: 'authentication', ...request, ...options }),
      ...request,
    })

  it.each([{ holder: issuer.did }, {}])('authenticates its signer as the holder of %j', async (members) => {
    expect(await verify(members, { domain: [request.domain] })).toMatchObject({ verified: true, holder: issuer.did })
  })

  it.each([
    [{ holder: stranger.did }, {}, 'invalid_signature'],
    [{}, { proofPurpose: 'assertionMethod' }, 'invalid_signature'],
    [{}, { challenge: undefined }, 'auth_error'],
    [{}, { domain: undefined }, 'auth_error'],
    [{}, { domain: [request.domain, 'other.example'] }, 'auth_error'],
    [{ verifiableCredential: [unsigned] }, {}, 'invalid_credential'],
  ])('refuses %j with %j', async (members, options, errorCode) => {
    expect(await verify(members, options)).toMatchObject({ verified: false, error: { errorCode } })
  })

  it.each([
    ['n-1', true],
    ['n-0', false],
  ])("with a co-signer's answer to %s gives %s", async (challenge, verified) => {
    const options = { proofPurpose: 'authentication', ...request }
    const proof = [issuer.proofOf(base, options), stranger.proofOf(base, { ...options, challenge })]
    expect(await verifier.verifyPresentation({ presentation: { ...base, proof }, ...request })).toMatchObject({
      verified,
    })
  })
})
