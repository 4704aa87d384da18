import { importJWK, jwtVerify } from 'jose'
import { describe, expect, it } from 'vitest'
import { keyFromMultikey } from '../../src/keys/multikey.js'
import { createIssuer, createVerifier, verdictOf } from '../support/agents.js'
import { bitstringEntry, inSeconds, outsider, partOf, V1, V2 } from '../support/outsider.js'

const verifier = createVerifier({ maxAgeSeconds: 0 })
const stranger = outsider()
const sound = {
  '@context': [V2],
  type: ['VerifiableCredential'],
  issuer: stranger.did,
  credentialSubject: { role: 'pilot' },
}
const envelope = (kind, jwt) => ({
  '@context': V2,
  type: `EnvelopedVerifiable${kind}`,
  id: `data:application/v${kind[0].toLowerCase()}+jwt,${jwt}`,
})

it.each(['BitstringStatusList', 'TokenStatusList'])(
  'issues a vc+jwt with a %s, and checks it in every wrapping',
  async (type) => {
    const { agent, did, issue, setStatus } = await createIssuer()
    const credential = await issue(
      { type, correlationId: 'it' },
      { proofFormat: 'vc+jwt', credential: { validUntil: inSeconds(600) } },
    )
    const presentation = await agent.createVerifiablePresentation({
      presentation: { holder: did, verifiableCredential: [credential] },
      proofFormat: 'vp+jwt',
      challenge: 'n',
      domain: 'shop',
    })
    const key = await importJWK(keyFromMultikey(did.slice(8)).jwk, 'EdDSA')
    const { payload } = await jwtVerify(credential.proof.jwt, key, {
      typ: 'vc+jwt',
      issuer: did,
      requiredClaims: ['exp'],
    })
    expect([payload['@context'], payload.vc, payload.issuanceDate]).toEqual([[V2], undefined, undefined])
    expect(
      (await jwtVerify(presentation.proof.jwt, key, { typ: 'vp+jwt', audience: 'shop' })).payload.verifiableCredential,
    ).toEqual([envelope('Credential', credential.proof.jwt)])

    async function verdicts() {
      const ofCredentials = [credential, credential.proof.jwt, envelope('Credential', credential.proof.jwt)].map(
        (each) => verdictOf(verifier, each),
      )
      const ofPresentations = [
        presentation,
        presentation.proof.jwt,
        envelope('Presentation', presentation.proof.jwt),
      ].map(
        async (each) =>
          (await verifier.verifyPresentation({ presentation: each, challenge: 'n', domain: 'shop' })).error
            ?.errorCode ?? 'verified',
      )
      return Promise.all([...ofCredentials, ...ofPresentations])
    }
    expect(await verdicts()).toEqual(Array(6).fill('verified'))
    await setStatus({ credential }, 'revoked')
    expect(await verdicts()).toEqual(Array(6).fill('revoked'))
  },
)

it('refuses unsigned members beside an enveloped credential', async () => {
  const plain = envelope('Credential', stranger.jwt(sound))
  expect(await verdictOf(verifier, plain)).toBe('verified')
  for (const forged of [{ issuer: 'did:example:trusted' }, { type: [plain.type, 'Licence'] }]) {
    expect(await verdictOf(verifier, { ...plain, ...forged })).toBe('MALFORMED_VALUE_ERROR')
  }
})

it('keeps the 2.0 context first when asked for jwt', async () => {
  const credential = await (await createIssuer()).issue(undefined, { credential: { '@context': [V2] } })
  expect([credential['@context'], partOf(credential.proof.jwt, 0).typ]).toEqual([[V2], 'vc+jwt'])
})

describe('the envelope', () => {
  it.each([
    [{ '@context': [V1, V2] }, '/@context/0'],
    [{ '@context': [V2, 7] }, '/@context/1'],
    [{ id: 'no url' }, '/id'],
    [{ type: ['VerifiableCredential', 7] }, '/type'],
    [{ issuer: { name: 'Acme' } }, '/issuer'],
    [{ credentialSubject: [] }, '/credentialSubject'],
    [{ credentialSubject: [{ a: 1 }, {}] }, '/credentialSubject/1'],
    [{ credentialSubject: { id: 'no url' } }, '/credentialSubject/id'],
    [{ validFrom: '2020-02-30T00:00:00Z' }, '/validFrom'],
    [{ validFrom: '2020-01-02T00:00:00Z', validUntil: '2020-01-01T00:00:00Z' }, '/validUntil'],
    [{ name: 7 }, '/name'],
    [{ credentialSchema: { type: 'JsonSchema' } }, '/credentialSchema/id'],
    [{ credentialStatus: [{ id: 'urn:1' }] }, '/credentialStatus/0'],
  ])('with %j has a fault at %s, and does not verify', async (members, path) => {
    const credential = { ...sound, ...members }
    expect(await verifier.validateCredential({ credential })).toMatchObject({ valid: false, errors: [{ path }] })
    expect(await verdictOf(verifier, stranger.jwt(credential), { policies: { expirationDate: false } })).toBe(
      'invalid_credential',
    )
  })

  it('passes when sound, and otherwise has every fault listed', async () => {
    expect(await verifier.validateCredential({ credential: sound })).toEqual({ valid: true, errors: [], warnings: [] })
    expect(await verdictOf(verifier, stranger.jwt(sound, { typ: 'vc+jwt' }))).toBe('verified')
    const { errors } = await verifier.validateCredential({
      credential: { credentialStatus: bitstringEntry('https://a.example/1', 'x') },
    })
    expect(errors.map(({ path }) => path)).toEqual([
      '/@context/0',
      '/type',
      '/issuer',
      '/credentialSubject',
      '/credentialStatus',
    ])
  })

  it.each([
    ['a vp claim', { vp: {} }, {}],
    ['the typ of an access token', {}, { typ: 'at+jwt' }],
    ['an iss that is not the issuer', { iss: 'did:example:other' }, {}],
  ])('is refused with %s', async (_name, claims, header) => {
    expect(await verdictOf(verifier, stranger.jwt({ ...sound, ...claims }, header))).toBe('invalid_credential')
  })

  it('is checked before it is signed', async () => {
    const { issue, kms } = await createIssuer()
    await expect(
      issue(undefined, { proofFormat: 'vc+jwt', credential: { id: 'x', validFrom: 'now' } }),
    ).rejects.toThrow(/id is "x".*validFrom is "now"/)
    expect(kms.signatures).toBe(0)
  })
})
