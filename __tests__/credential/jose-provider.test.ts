import { secp256k1 } from '@noble/curves/secp256k1.js'
import { createAgent } from '@veramo/core'
import { CredentialProviderJWT } from '@veramo/credential-jwt'
import { CredentialPlugin } from '@veramo/credential-w3c'
import { DataStore } from '@veramo/data-store'
import { DIDResolverPlugin } from '@veramo/did-resolver'
import { getDidKeyResolver } from '@veramo/did-provider-key'
import { computeEntryHash, getEthereumAddress } from '@veramo/utils'
import { normalizeCredential, normalizePresentation } from 'did-jwt-vc'
import fc from 'fast-check'
import { beforeAll, describe, expect, it } from 'vitest'
import { messageIdOf } from '../../src/credential/message-id.js'
import { JoseCredentialProvider, StatusAwareCredentialPlugin } from '../../src/index.js'
import { createIssuer, createVerifier, verdictOf } from '../support/agents.js'
import { openDatabase } from '../support/database.js'
import { agentWith, resolverPlugin } from '../support/identity.js'
import { inSeconds, nowSeconds, outsider, partOf, toPart, V1 } from '../support/outsider.js'

const verifier = createVerifier()
const stranger = outsider()

describe('beside stock Veramo', () => {
  const stockWith = (resolver) =>
    createAgent({ plugins: [resolver, new CredentialPlugin([new CredentialProviderJWT()])] })

  it.each([
    ['Ed25519', 'EdDSA'],
    ['Secp256r1', 'ES256'],
    ['Secp256k1', 'ES256K'],
  ])('what we sign with %s verifies there', async (keyType, alg) => {
    const { agent, did, issue } = await createIssuer({ keyType })
    const stock = stockWith(new DIDResolverPlugin(getDidKeyResolver()))
    const members = {
      id: 'urn:1',
      issuer: { id: did, name: 'Acme' },
      expirationDate: new Date(Date.now() + 9e6),
      evidence: [{ type: 'E' }],
      note: 'x',
    }
    const credentials = [
      await issue(),
      await issue(undefined, { credential: members }),
      await issue(undefined, { credential: { credentialSubject: { id: did } } }),
    ]
    expect(partOf(credentials[0].proof.jwt, 0)).toEqual({ typ: 'JWT', alg, kid: `${did}#${did.slice(8)}` })
    for (const credential of credentials.flatMap((each) => [each, each.proof.jwt])) {
      expect(await stock.verifyCredential({ credential })).toMatchObject({ verified: true })
      expect(await verdictOf(verifier, credential)).toBe('verified')
    }
    const request = { challenge: 'n-1', domain: 'shop.example' }
    const presentation = await agent.createVerifiablePresentation({
      presentation: { holder: did, verifiableCredential: credentials },
      proofFormat: 'jwt',
      ...request,
    })
    expect(presentation).toEqual(normalizePresentation(presentation.proof.jwt))
    expect((await stock.verifyPresentation({ presentation, ...request })).verified).toBe(true)
  })

  it('we make the same object of a JWT as Veramo does', async () => {
    const some = (members) =>
      fc.record(Object.fromEntries(Object.entries(members).map(([name, value]) => [name, fc.constant(value)])), {
        requiredKeys: [],
        noNullPrototype: true,
      })
    const claims = some({
      sub: 'did:x:s',
      jti: 'urn:j',
      id: 'urn:i',
      nbf: 1e9,
      iat: 1e9 + 1,
      exp: 4e9,
      issuer: { name: 'n' },
      type: ['T'],
      '@context': ['urn:c'],
      evidence: 1,
      issuanceDate: '2001-01-01T00:00:00Z',
      credentialSubject: { a: 1 },
      other: [1],
    })
    const vc = some({
      issuer: stranger.did,
      id: 'urn:v',
      evidence: 2,
      termsOfUse: {},
      credentialSubject: { id: 'did:x:t', b: 2 },
      name: 'n',
    })
    await fc.assert(
      fc.asyncProperty(claims, vc, async (claims, vc) => {
        const credential = stranger.credential({ nbf: undefined, ...claims, vc })
        expect((await verifier.verifyCredential({ credential })).verifiableCredential).toEqual(
          normalizeCredential(credential),
        )
      }),
      { seed: 8, numRuns: 200 },
    )
  })

  it('a message gets the same id', () => {
    fc.assert(
      fc.property(
        fc.string({ minLength: 1, maxLength: 20_000, size: 'max' }),
        (text) => messageIdOf(`e${text}`) === computeEntryHash(`e${text}`),
      ),
      { seed: 9, numRuns: 20 },
    )
  })

  it("our provider works in Veramo's plugin, and compares the JSON there too", async () => {
    const credential = await (await createIssuer()).issue()
    const agent = agentWith(resolverPlugin(), new CredentialPlugin([new JoseCredentialProvider()]))
    expect((await agent.verifyCredential({ credential })).verified).toBe(true)
    expect((await agent.verifyCredential({ credential: { ...credential, id: 'urn:x' } })).error.errorCode).toBe(
      'invalid_credential',
    )
  })

  it('an issuer that is an Ethereum account verifies', async () => {
    const [did, other] = ['did:example:account', outsider('ES256K')]
    const signer = outsider('ES256K', { did })
    const point = Buffer.concat([Buffer.of(4), ...['x', 'y'].map((name) => Buffer.from(signer.jwk[name], 'base64url'))])
    const address = getEthereumAddress({
      type: 'EcdsaSecp256k1VerificationKey2019',
      publicKeyHex: secp256k1.Point.fromBytes(point).toHex(false),
    })
    const assertionMethod = [
      {
        id: signer.kid,
        type: 'EcdsaSecp256k1RecoveryMethod2020',
        controller: did,
        blockchainAccountId: `eip155:1:${address}`,
      },
    ]
    const example = async () => ({
      didDocument: { id: did, assertionMethod },
      didDocumentMetadata: {},
      didResolutionMetadata: {},
    })
    const agent = agentWith(
      new DIDResolverPlugin({ example }),
      new StatusAwareCredentialPlugin([new JoseCredentialProvider()]),
    )
    expect(await verdictOf(agent, signer.credential())).toBe('verified')
    expect(await verdictOf(agent, other.credential({ iss: did }, { kid: signer.kid }))).toBe('invalid_signature')
  })
})

describe('policies', () => {
  const [past, future] = [nowSeconds() - 1000, nowSeconds() + 1000]
  it.each([
    [{ nbf: past - 9, exp: past }, { policies: { expirationDate: false } }, 'invalid_jwt'],
    [{ nbf: past - 9, exp: past }, { policies: { now: past - 5 } }, 'invalid_jwt'],
    [{ exp: nowSeconds() - 5 }, { skewTime: 300 }, 'invalid_jwt'],
    [{ nbf: future }, { policies: { issuanceDate: false } }, 'invalid_jwt'],
    [{ nbf: undefined, iat: future }, { policies: { now: future } }, 'invalid_jwt'],
    [{ aud: 'shop' }, { audience: 'shop' }, 'auth_error'],
    [{ aud: ['shop'] }, { policies: { audience: false } }, 'auth_error'],
  ])('let %j pass only with %j', async (claims, options, code) => {
    const credential = stranger.credential(claims)
    expect([await verdictOf(verifier, credential), await verdictOf(verifier, credential, options)]).toEqual([
      code,
      'verified',
    ])
  })

  it("hold a presentation to its challenge and domain, or to one of the agent's DIDs", async () => {
    const { agent, did } = await createIssuer()
    const codeFor = async (claims, request, by = verifier) =>
      (await by.verifyPresentation({ presentation: stranger.presentation([], claims), ...request })).error?.errorCode
    const [claims, request] = [
      { nonce: 'n', aud: ['shop'] },
      { challenge: 'n', domain: 'shop' },
    ]
    expect(await codeFor(claims, request)).toBeUndefined()
    for (const wrong of [{ nonce: 'm' }, { nonce: undefined }, { aud: 'other' }, { aud: undefined }]) {
      expect(await codeFor({ ...claims, ...wrong }, request)).toBe('auth_error')
    }
    expect([await codeFor({ aud: did }, {}, agent), await codeFor({ aud: did }, {})]).toEqual([undefined, 'auth_error'])
  })

  it('reach the credentials inside a presentation, of which there may be 256', async () => {
    const presentation = stranger.presentation([stranger.credential({ exp: past, nbf: past })])
    expect((await verifier.verifyPresentation({ presentation })).error.errorCode).toBe('invalid_jwt')
    expect((await verifier.verifyPresentation({ presentation, policies: { expirationDate: false } })).verified).toBe(
      true,
    )
    const holding = (count, credential = stranger.credential()) =>
      verifier.verifyPresentation({ presentation: stranger.presentation(Array(count).fill(credential)) })
    expect((await holding(256)).credentials).toHaveLength(256)
    expect((await holding(257)).error.errorCode).toBe('limit_exceeded')
    expect((await holding(1, { '@context': [V1], issuer: stranger.did })).error.message).toMatch(/not signed/)
  })
})

it.each([
  ['no JWT', 'a.b', 'invalid_jwt'],
  ['alg none', `${toPart({ alg: 'none' })}.${stranger.credential().split('.')[1]}.`, 'invalid_jwt'],
  ['alg HS256', stranger.credential({}, { alg: 'HS256' }), 'invalid_jwt'],
  ["an alg that is not the key's", stranger.credential({}, { alg: 'ES256' }), 'invalid_signature'],
  ['a padded signature', `${stranger.credential()}==`, 'invalid_jwt'],
  ['no credential in it', stranger.jwt({ iss: stranger.did }), 'invalid_credential'],
  ['a presentation in it', stranger.presentation([]), 'invalid_credential'],
  ['no issuer', stranger.credential({ iss: undefined }), 'invalid_credential'],
  ['no subject', stranger.credential({ vc: { credentialSubject: undefined } }), 'invalid_credential'],
  ['an exp that is text', stranger.credential({ exp: '9999999999' }), 'invalid_jwt'],
  ['an issuer that does not resolve', stranger.credential({ iss: 'did:example:nobody' }), 'resolver_error'],
])('a string with %s is refused', async (_name, credential, code) =>
  expect(await verdictOf(verifier, credential)).toBe(code),
)

describe('issuing', () => {
  let issuer
  beforeAll(async () => {
    const dataSource = await openDatabase()
    issuer = await createIssuer({
      dataSource,
      plugins: [new DataStore(dataSource), new StatusAwareCredentialPlugin([new JoseCredentialProvider()])],
    })
  })

  it('leaves the argument alone, and saves a credential with a status array', async () => {
    const credential = Object.freeze({ issuer: issuer.did, credentialSubject: Object.freeze({ id: 'did:x:1', a: 1 }) })
    const status = { type: 'BitstringStatusList', purposes: ['revocation', 'suspension'] }
    const issued = await issuer.agent.createVerifiableCredential({ credential, proofFormat: 'jwt', status, save: true })
    expect(issued.credentialStatus.map(({ statusPurpose }) => statusPurpose)).toEqual(status.purposes)
    expect(await issuer.agent.dataStoreGetVerifiableCredential({ hash: computeEntryHash(issued) })).toEqual(issued)
  })

  it.each(['jwt', 'vc+jwt'])('honours expiresIn for %s', async (proofFormat) => {
    const { iat, nbf = iat, exp } = partOf((await issuer.issue(undefined, { proofFormat, expiresIn: 60 })).proof.jwt, 1)
    expect(exp - nbf).toBe(60)
  })

  it('signs without a kid for a DID that is not hosted yet', async () => {
    const { did } = await issuer.agent.didManagerCreate({
      provider: 'did:web',
      alias: `localhost%3A${issuer.server.port}`,
    })
    expect(partOf((await issuer.issue(undefined, { credential: { issuer: did } })).proof.jwt, 0)).toEqual({
      typ: 'JWT',
      alg: 'ES256K',
    })
  })

  it.each([
    [{}, {}, /give its type/],
    [{ type: 'TokenStatusList' }, { credential: { status: 'active' } }, /status member/],
    [{ type: 'TokenStatusList', purposes: ['message'] }, {}, /purpose is "message"/],
    [{ listId: 'none' }, {}, /^not_found/],
    [undefined, { proofFormat: 'lds' }, /No provider/],
    [undefined, { credential: { status: 'active' }, proofFormat: 'vc+jwt' }, /status is "active"/],
    [undefined, { keyRef: 'none' }, /keyRef/],
    [undefined, { credential: { issuer: stranger.did } }, /managed by this agent/],
    [undefined, { credential: { expirationDate: 'tomorrow' } }, /expirationDate is "tomorrow"/],
  ])('refuses the status %j with %j', async (status, more, message) => {
    await expect(issuer.issue(status, more)).rejects.toThrow(message)
    expect(
      await verdictOf(
        verifier,
        await issuer.issue({ type: 'TokenStatusList' }, { credential: { expirationDate: inSeconds(99) } }),
      ),
    ).toBe('verified')
  })

  it("puts a credential on another DID's list only when asked to", async () => {
    const { did } = await issuer.agent.didManagerCreate({})
    const { id: listId } = await issuer.agent.statusListCreate({ issuer: did, type: 'TokenStatusList' })
    await expect(issuer.issue({ listId })).rejects.toThrow(/issuer is/)
    expect(
      await verdictOf(createVerifier({ trustedStatusIssuers: [did] }), await issuer.issue({ listId, issuer: did })),
    ).toBe('verified')
  })
})
