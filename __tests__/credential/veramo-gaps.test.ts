import { createAgent } from '@veramo/core'
import { CredentialProviderJWT } from '@veramo/credential-jwt'
import { CredentialPlugin, W3cMessageHandler } from '@veramo/credential-w3c'
import { JwtMessageHandler } from '@veramo/did-jwt'
import { DIDResolverPlugin } from '@veramo/did-resolver'
import { MessageHandler } from '@veramo/message-handler'
import { beforeAll, describe, expect, it } from 'vitest'
import {
  getResolvers,
  JoseCredentialProvider,
  StatusAwareCredentialPlugin,
  StatusAwareMessageHandler,
} from '../../src/index.js'
import { createIssuer, createVerifier, verdictOf } from '../support/agents.js'
import { agentWith, resolverPlugin } from '../support/identity.js'
import { inSeconds, outsider, tampered } from '../support/outsider.js'

const handlers = (last) => new MessageHandler({ messageHandlers: [new JwtMessageHandler(), last] })
const stock = createAgent({
  plugins: [resolverPlugin(), new CredentialPlugin([new CredentialProviderJWT()]), handlers(new W3cMessageHandler())],
})

describe.each([
  ['our provider', () => new JoseCredentialProvider()],
  ["Veramo's provider", () => new CredentialProviderJWT()],
])('with %s', (_name, provider) => {
  const verifier = createVerifier({
    providers: [provider()],
    // Last, so that its schema of a credential is the one that handleMessage is checked against.
    plugins: [handlers(new StatusAwareMessageHandler()), new StatusAwareCredentialPlugin([provider()])],
    maxAgeSeconds: 0,
  })

  describe.each([
    ['one entry', { type: 'BitstringStatusList' }],
    ['a status array', { type: 'BitstringStatusList', purposes: ['suspension', 'revocation'] }],
    ['a status claim', { type: 'TokenStatusList' }],
  ])('a revoked credential with %s is refused', (_shape, status) => {
    let issuer, valid, revoked
    beforeAll(async () => {
      issuer = await createIssuer({ providers: [provider()] })
      valid = await issuer.issue(status)
      revoked = await issuer.issue({ ...status, correlationId: 'it' })
      await issuer.setStatus({ correlationId: 'it' }, 'revoked')
    })
    const present = (...verifiableCredential) =>
      issuer.agent.createVerifiablePresentation({
        presentation: { holder: issuer.did, verifiableCredential },
        proofFormat: 'jwt',
      })

    it('as a string, which stock Veramo passes, and as an object', async () => {
      expect((await stock.verifyCredential({ credential: revoked.proof.jwt })).verified).toBe(true)
      for (const formOf of [
        (vc) => vc.proof.jwt,
        (vc) => vc,
        (vc) => `\ufeff${vc.proof.jwt}\r\n`,
        JSON.stringify,
        ({ proof }) => ({ proof }),
      ]) {
        expect([await verdictOf(verifier, formOf(valid)), await verdictOf(verifier, formOf(revoked))]).toEqual([
          'verified',
          'revoked',
        ])
      }
    })

    it.each(['JwtProof2020', 'Other', undefined])(
      'as an object with the proof type %s and its status edited',
      async (type) => {
        const { credentialStatus, status, ...bare } = revoked
        const proof = JSON.parse(JSON.stringify({ type, jwt: revoked.proof.jwt }))
        for (const outer of [bare, valid]) expect(await verdictOf(verifier, { ...outer, proof })).toBe('revoked')
        const ofValid = { ...proof, jwt: valid.proof.jwt }
        expect(await verdictOf(verifier, { ...valid, proof: ofValid })).toBe('verified')
        expect(await verdictOf(verifier, { ...valid, credentialSubject: { role: 'admin' }, proof: ofValid })).toBe(
          'invalid_credential',
        )
      },
    )

    it('inside a presentation, whatever the JSON around it holds', async () => {
      const [good, bad] = [await present(valid), await present(valid, revoked)]
      expect((await stock.verifyPresentation({ presentation: bad })).verified).toBe(true)
      for (const presentation of [good, good.proof.jwt])
        expect((await verifier.verifyPresentation({ presentation })).verified).toBe(true)
      for (const presentation of [bad, bad.proof.jwt, { ...good, proof: bad.proof }]) {
        const { error } = await verifier.verifyPresentation({ presentation })
        expect(error).toEqual({ errorCode: 'revoked', message: expect.stringContaining('Credential 2') })
      }
      expect((await verifier.verifyPresentation({ presentation: { ...bad, proof: good.proof } })).error.errorCode).toBe(
        'invalid_presentation',
      )
    })

    it("as a message, while a valid one comes out as from Veramo's handler", async () => {
      for (const [good, bad] of [
        [valid, revoked],
        [await present(valid), await present(revoked)],
      ]) {
        expect((await stock.handleMessage({ raw: bad.proof.jwt })).credentials).toEqual([revoked])
        await expect(verifier.handleMessage({ raw: bad.proof.jwt })).rejects.toThrow(/^revoked/)
        const [ours, theirs] = await Promise.all(
          [verifier, stock].map((agent) => agent.handleMessage({ raw: good.proof.jwt })),
        )
        expect({ ...ours }).toEqual({ ...theirs })
      }
      await expect(verifier.handleMessage({ raw: 'hello' })).rejects.toThrow(/Unsupported message type/)
    })

    it('and nothing is fetched before the signature holds', async () => {
      const forged = tampered(revoked.proof.jwt, ({ vc }) => (vc.credentialSubject.role = 'admin'))
      const before = issuer.server.requests.length
      expect(await verdictOf(verifier, forged)).toBe('invalid_signature')
      expect((await verifier.verifyPresentation({ presentation: await present(forged) })).error.errorCode).toBe(
        'invalid_signature',
      )
      expect(issuer.server.requests).toHaveLength(before)
    })

    it('unless the policy switches the check off; with no status plugin neither passes', async () => {
      expect(await verdictOf(verifier, revoked, { policies: { credentialStatus: false } })).toBe('verified')
      const blind = agentWith(resolverPlugin(), new StatusAwareCredentialPlugin([provider()]))
      expect((await blind.verifyCredential({ credential: valid })).error.message).toMatch(
        /^invalid_setup.*StatusVerifier/,
      )
    })
  })

  describe('the signer', () => {
    const did = 'did:example:issuer'
    const [asserting, authenticating] = ['assert', 'auth'].map((name) =>
      outsider('EdDSA', { did, kid: `${did}#${name}` }),
    )
    const methodOf = ({ kid, jwk }, type) => ({ id: kid, type, controller: did, publicKeyJwk: jwk })
    function verifierFor({ deactivated = false, type = 'JsonWebKey2020', members = {} } = {}) {
      const didDocument = {
        id: did,
        verificationMethod: [asserting, authenticating].map((key) => ({ ...methodOf(key, type), ...members })),
        assertionMethod: [asserting.kid],
        authentication: [authenticating.kid],
      }
      const example = async () => ({ didDocument, didDocumentMetadata: { deactivated }, didResolutionMetadata: {} })
      return agentWith(
        new DIDResolverPlugin({ ...getResolvers({ dht: { gateways: [] } }), example }),
        new StatusAwareCredentialPlugin([provider()]),
      )
    }

    it.each([
      ['its kid', () => asserting.credential(), 'verified'],
      ['a relative kid', () => asserting.credential({}, { kid: '#assert' }), 'verified'],
      ['no kid', () => asserting.credential({}, { kid: undefined }), 'verified'],
      ['an unknown kid', () => asserting.credential({}, { kid: `${did}#other` }), 'invalid_signature'],
      ["another key's kid", () => authenticating.credential({}, { kid: asserting.kid }), 'invalid_signature'],
      ['an authentication key', () => authenticating.credential(), 'invalid_signature'],
      [
        'an authentication key and no kid',
        () => authenticating.credential({}, { kid: undefined }),
        'invalid_signature',
      ],
      ["a stranger's key and kid", () => outsider().credential({ iss: did }), 'invalid_signature'],
      ['another issuer among the claims', () => outsider().credential({ issuer: did }), 'invalid_credential'],
      ['another issuer as an object', () => outsider().credential({ issuer: { id: did } }), 'invalid_credential'],
      ['another issuer inside vc', () => outsider().credential({ vc: { issuer: did } }), 'invalid_credential'],
      ['a validUntil to come', () => asserting.credential({ vc: { validUntil: inSeconds(60) } }), 'verified'],
      [
        'a validUntil that has passed',
        () => asserting.credential({ vc: { validUntil: inSeconds(-60) } }),
        'invalid_jwt',
      ],
      ['one among the claims', () => asserting.credential({ validUntil: inSeconds(-60) }), 'invalid_jwt'],
    ])('of a credential with %s', async (_case, credential, verdict) => {
      expect(await verdictOf(verifierFor(), credential())).toBe(verdict)
    })

    it.each(['revoked', 'expires'])('must not have a key whose %s has passed', async (name) => {
      const verdictAt = (seconds) =>
        verdictOf(verifierFor({ members: { [name]: inSeconds(seconds) } }), asserting.credential())
      expect([await verdictAt(60), await verdictAt(-60)]).toEqual(['verified', 'invalid_signature'])
    })

    it('must not be deactivated', async () => {
      const { error } = await verifierFor({ deactivated: true }).verifyCredential({
        credential: asserting.credential(),
      })
      expect(error.message).toMatch(/deactivated/)
    })

    it('of a presentation needs an authentication key, and must be its holder', async () => {
      const verdictFor = async (presentation) =>
        (await verifierFor().verifyPresentation({ presentation })).error?.errorCode
      expect(await verdictFor(authenticating.presentation([]))).toBeUndefined()
      expect(await verdictFor(asserting.presentation([]))).toBe('invalid_signature')
      expect(await verdictFor(outsider().presentation([], { holder: did }))).toBe('invalid_presentation')
    })

    it('may have a method of type JsonWebKey with our provider only', async () => {
      const { verified } = await verifierFor({ type: 'JsonWebKey' }).verifyCredential({
        credential: asserting.credential(),
      })
      expect(verified).toBe(provider() instanceof JoseCredentialProvider)
    })
  })
})

it("does not take the word of Veramo's provider for who signed", async () => {
  const verifier = createVerifier({ providers: [new CredentialProviderJWT()] })
  const [signer, trusted] = [outsider('ES256K'), outsider().did]
  const asClient = { iss: undefined, client_id: signer.did, scope: 'openid', redirect_uri: 'x' }
  /** With each recovery byte, of which one is right. */
  const recoverable = (claims) =>
    [0, 1].map((recovery) => {
      const [header, payload, signature] = signer.credential(claims, { alg: 'ES256K-R' }).split('.')
      return [
        header,
        payload,
        Buffer.from([...Buffer.from(signature, 'base64url'), recovery]).toString('base64url'),
      ].join('.')
    })
  const anyPasses = async (agent, makeJwts) => {
    const jwts = Array.from({ length: 15 }, makeJwts).flat()
    return (await Promise.all(jwts.map((credential) => agent.verifyCredential({ credential })))).some(
      ({ verified }) => verified,
    )
  }
  expect(await anyPasses(verifier, () => recoverable({}))).toBe(true)
  for (const forge of [
    () => recoverable({ ...asClient, issuer: trusted }),
    () => signer.credential({ ...asClient, issuer: 'https://issuer.example' }),
  ]) {
    expect([await anyPasses(stock, forge), await anyPasses(verifier, forge)]).toEqual([true, false])
  }
})
