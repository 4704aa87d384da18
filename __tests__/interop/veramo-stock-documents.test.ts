import { createHash } from 'node:crypto'
import { p256 } from '@noble/curves/nist.js'
import { secp256k1 } from '@noble/curves/secp256k1.js'
import { base58 } from '@scure/base'
import { CredentialProviderJWT } from '@veramo/credential-jwt'
import { createJWT, ES256KSigner } from 'did-jwt'
import { beforeAll, describe, expect, it } from 'vitest'
import { JoseCredentialProvider } from '../../src/index.js'
import { createVerifier, verdictOf } from '../support/agents.js'
import { hostFiles } from '../support/http.js'
import { bitstringEntry, outsider, tampered, toPart, V1, V2 } from '../support/outsider.js'
import { createStockApp } from './stock-veramo.js'
import { EIP712, ourProviders, PILOTS, STATUS_CONTEXT, veramoProviders } from './veramo-parties.js'

const REQUEST = { challenge: 'c-1', domain: 'https://verifier.example' }
const asJson = (value) => JSON.parse(JSON.stringify(value))

let app, stock, agents, host, stranger
beforeAll(async () => {
  app = await createStockApp()
  ;({ stock } = app)
  agents = [
    app.upgraded([...ourProviders(), ...veramoProviders()]),
    app.upgraded([...veramoProviders(), ...ourProviders()]),
  ]
  host = await hostFiles()
  stranger = outsider()
})

const unsigned = (issuer, members = {}) => ({
  '@context': [V1, PILOTS],
  issuer,
  credentialSubject: { id: 'did:example:ada', role: 'pilot' },
  ...members,
})
const issue = (issuer, members = {}, args = {}) =>
  stock.createVerifiableCredential({ credential: unsigned(issuer, members), proofFormat: 'jwt', ...args })

/** The verdict, which must be the same with our providers first and with Veramo's first. */
async function verdictOn(credential) {
  const [one, other] = await Promise.all(agents.map((agent) => verdictOf(agent, credential)))
  expect(other).toBe(one)
  return one
}

/** An entry of a list of the issuer's in which the index 1 is revoked. */
async function entryOf(issuer, index) {
  const path = `/${createHash('sha256').update(issuer).digest('hex')}`
  const { id, type, credentialSubject } = stranger.bitstringClaims(host.origin + path, { set: [1] })
  const uri = host.put(path, (await issue(issuer, { id, type, credentialSubject })).proof.jwt)
  return bitstringEntry(uri, index, { id: `${uri}#${index}` })
}

/** What `make` gives passes as it does in Veramo, unless it is revoked or a stranger signed it. */
async function expectOnlyTheGoodOne(issuer, make) {
  const [good, revoked] = [await make(await entryOf(issuer, 0)), await make(await entryOf(issuer, 1))]
  const policies = { credentialStatus: false }
  expect((await stock.verifyCredential({ credential: good, policies })).verified).toBe(true)
  expect([await verdictOn(good), await verdictOn(revoked)]).toEqual(['verified', 'revoked'])

  const [header, payload, signature] = (good.proof?.jwt ?? good).split('.')
  const { alg } = JSON.parse(Buffer.from(header, 'base64url'))
  const recovery = Buffer.from(signature, 'base64url').subarray(64)
  const forged = outsider(alg.replace('-R', '')).signBytes(Buffer.from(`${header}.${payload}`))
  const jwt = `${header}.${payload}.${Buffer.concat([forged, recovery]).toString('base64url')}`
  expect(await verdictOn(jwt)).toBe('invalid_signature')
}

describe('the DIDs of stock Veramo', () => {
  it.each([
    ['key', 'Ed25519', ['jwt', 'lds']],
    ['key', 'Secp256k1', ['jwt', EIP712]],
    ['jwk', 'Ed25519', ['jwt', 'lds']],
    ['jwk', 'Secp256k1', ['jwt', EIP712]],
    ['jwk', 'Secp256r1', ['jwt']],
    ['web', 'Ed25519', ['jwt', 'lds']],
    ['web', 'Secp256k1', ['jwt', EIP712]],
    ['web', 'Secp256r1', ['jwt']],
    ['pkh', 'Secp256k1', ['jwt', EIP712]],
    ['ethr', 'Secp256k1', ['jwt', EIP712]],
    ['peer', 'Ed25519', ['jwt'], { num_algo: 2 }],
  ])('did:%s with %s verifies and goes on issuing %j', async (method, keyType, formats, options = {}) => {
    const did = await app.createDid(method, keyType, options)
    for (const proofFormat of formats) {
      const credential = await issue(did, {}, { proofFormat })
      const request = proofFormat === EIP712 ? {} : REQUEST
      const present = (agent) =>
        agent.createVerifiablePresentation({
          presentation: { holder: did, verifiableCredential: [credential] },
          proofFormat,
          ...request,
        })
      for (const agent of agents) {
        expect(
          (await agent.verifyPresentation({ presentation: await present(stock), ...request })).error,
        ).toBeUndefined()
        expect(
          (await stock.verifyPresentation({ presentation: await present(agent), ...request })).error,
        ).toBeUndefined()
        const again = await agent.createVerifiableCredential({ credential: unsigned(did), proofFormat })
        expect((await stock.verifyCredential({ credential: again })).verified).toBe(true)
      }
    }
  })

  it.each([
    ['Secp256k1', secp256k1, 'x', 1],
    ['Secp256k1', secp256k1, 'y', 33],
    ['Secp256r1', p256, 'x', 1],
    ['Secp256r1', p256, 'y', 33],
  ])('a did:jwk of %s with a short coordinate', async (keyType, curve, coordinate, at) => {
    let [point, secret] = [curve.Point.BASE, 1]
    for (; point.toBytes(false)[at] !== 0; secret++) point = point.add(curve.Point.BASE)
    const did = await app.createDid('jwk', keyType, { privateKeyHex: secret.toString(16).padStart(64, '0') })
    const jwk = JSON.parse(Buffer.from(did.slice('did:jwk:'.length), 'base64url'))
    expect(Buffer.from(jwk[coordinate], 'base64url')).toHaveLength(31)
    await expectOnlyTheGoodOne(did, (credentialStatus) => issue(did, { credentialStatus }))

    const ours = await agents[0].createVerifiableCredential({ credential: unsigned(did), proofFormat: 'jwt' })
    expect(await verdictOn(ours)).toBe('verified')
    const cut = Buffer.from(jwk[coordinate], 'base64url').subarray(1).toString('base64url')
    const { didResolutionMetadata } = await agents[0].resolveDid({
      didUrl: `did:jwk:${toPart({ ...jwk, [coordinate]: cut })}`,
    })
    expect(didResolutionMetadata.message).toMatch(/not a point/)
  })

  it('a did:key with an uncompressed secp256k1 key', async () => {
    const didOf = (point) => `did:key:z${base58.encode(Uint8Array.of(0xe7, 1, ...point))}`
    const point = secp256k1.getPublicKey(Buffer.alloc(32, 7), false)
    const did = await app.imported('07'.repeat(32), () => didOf(point))
    expect(did).toMatch(/^did:key:z7r8/)
    await expectOnlyTheGoodOne(did, (credentialStatus) => issue(did, { credentialStatus }))
    expect(await verdictOn(await issue(did, {}, { proofFormat: EIP712 }))).toBe('verified')
    const ours = await agents[0].createVerifiableCredential({ credential: unsigned(did), proofFormat: 'jwt' })
    expect((await stock.verifyCredential({ credential: ours })).verified).toBe(true)

    const offCurve = didOf(point.with(64, point[64] ^ 1))
    expect((await agents[0].resolveDid({ didUrl: offCurve })).didResolutionMetadata.error).toBe('invalidDid')
  })

  it.each(['JsonWebKey2020', 'Ed25519VerificationKey2018', 'Ed25519VerificationKey2020'])(
    'a did:key signs lds as a %s',
    async (publicKeyFormat) => {
      const [did, other] = [await app.createDid('key', 'Ed25519'), await app.createDid('key', 'Ed25519')]
      const args = { proofFormat: 'lds', resolutionOptions: { publicKeyFormat } }
      const credential = await issue(did, {}, args)
      expect(await verdictOn(credential)).toBe('verified')
      const forged = JSON.parse(JSON.stringify(await issue(other, {}, args)).replaceAll(other.slice(8), did.slice(8)))
      for (const agent of agents) expect((await agent.verifyCredential({ credential: forged })).verified).toBe(false)
      for (const [index, verdict] of ['verified', 'revoked'].entries()) {
        const members = { '@context': [V1, PILOTS, STATUS_CONTEXT], credentialStatus: await entryOf(did, index) }
        const ours = await agents[0].createVerifiableCredential({ credential: unsigned(did, members), ...args })
        expect(await verdictOn(ours)).toBe(verdict)
      }

      const resolve = async (agent) =>
        (await agent.resolveDid({ didUrl: did, options: { publicKeyFormat } })).didDocument
      expect(await resolve(stock)).toMatchObject(await resolve(agents[0]))
    },
  )
})

describe('a VC 1.1 JWT', () => {
  let did
  beforeAll(async () => void (did = await app.createDid('key', 'Ed25519')))
  const KEEP = { removeOriginalFields: false }

  it.each([
    [{ status: 'active' }],
    [{ status: 1 }],
    [{ status: null }],
    [{ status: ['active', 'insured'] }],
    [{ issuanceDate: '2020-01-01', expirationDate: '2090-01-01' }, KEEP],
    [{ validFrom: '2020-01-01', validUntil: '2090-01-01' }],
    [{ issuanceDate: '2020-01-01T10:00:00', validUntil: '2090-01-01 10:00' }, KEEP],
    [{ issuanceDate: '2020-01-01T10:00+0200' }, KEEP],
    [{ issuanceDate: 'Wed, 01 Jan 2020 00:00:00 GMT', expirationDate: String(new Date(4e12)) }, KEEP],
    [{ expirationDate: '' }],
    [{}, { header: { kid: 'the-name-in-the-kms' } }],
  ])('with %j and %j', async (members, args = {}) => {
    await expectOnlyTheGoodOne(did, (credentialStatus) => issue(did, { ...members, credentialStatus }, args))
    const ours = await agents[0].createVerifiableCredential({
      credential: unsigned(did, members),
      proofFormat: 'jwt',
      ...args,
    })
    expect([await verdictOn(ours), (await stock.verifyCredential({ credential: ours })).verified]).toEqual([
      'verified',
      true,
    ])
  })

  it.each([
    [{ validUntil: '2020-01-01' }, /expired, at 2020-01-01T00:00:00/],
    [{ validUntil: '2020-01-01 10:00+0200' }, /expired, at 2020-01-01T08:00:00/],
    [{ validFrom: '2090-01-01' }, /not valid before 2090/],
    [{ nbf: 1e9, issuanceDate: '2090-01-01' }, /not valid before 2090/],
    [{ exp: 4e9, expirationDate: '2020-01-01' }, /expired/],
    [{ validUntil: '2090-02-30' }, /must be a time/],
    [{ validUntil: 'version 2090' }, /must be a time/],
    [{ status: { state: 'active' } }, /"state" is not known/],
  ])('is refused with %j', async (members, message) => {
    for (const agent of agents)
      expect((await agent.verifyCredential({ credential: await issue(did, members) })).error.message).toMatch(message)
  })

  it("passes with the application's own status object once methods has a function for it", async () => {
    const verifier = createVerifier({ methods: { state: async () => ({ revoked: false }) } })
    expect(await verdictOf(verifier, await issue(did, { status: { state: 'active' } }))).toBe('verified')
  })

  it('starts at nbf if its issuanceDate is in a zone that it does not name', async () => {
    const local = new Date(Date.now() + 9 * 3600_000).toISOString().slice(0, 19)
    expect(await verdictOn(stranger.credential({ issuanceDate: local }))).toBe('verified')
    expect(await verdictOn(stranger.credential({ issuanceDate: local, nbf: undefined }))).toBe('invalid_jwt')
  })

  it('has these liberties alone, and VC 2.0 does not', async () => {
    const version2 = (members, header = {}) =>
      stranger.jwt({ ...unsigned(stranger.did), '@context': [V2], type: 'VerifiableCredential', ...members }, header)
    const jwts = [
      version2({}),
      version2({ status: 'active' }),
      version2({ validFrom: '2020-01-01' }),
      version2({}, { kid: 'a' }),
    ]
    expect(await Promise.all(jwts.map(verdictOn))).toEqual([
      'verified',
      'MALFORMED_VALUE_ERROR',
      'invalid_credential',
      'invalid_signature',
    ])
  })

  it('or an EIP-712 credential with a date that has no time', async () => {
    const account = await app.createDid('ethr')
    const until = (expirationDate) =>
      issue(account, { issuanceDate: '2020-01-01', expirationDate }, { proofFormat: EIP712 })
    expect([await verdictOn(await until('2090-01-01')), await verdictOn(await until('2021-01-01'))]).toEqual([
      'verified',
      'invalid_credential',
    ])
  })
})

describe('in any order of providers', () => {
  it.each(['ethr', 'key'])('ES256K-R of a did:%s verifies', async (method) => {
    const secret = createHash('sha256').update(method).digest()
    const privateKeyHex = secret.toString('hex')
    const did = await app.createDid(method, 'Secp256k1', { privateKeyHex })
    const vc = { '@context': [V1], type: ['VerifiableCredential'], credentialSubject: { role: 'pilot' } }
    const sign = (credentialStatus) =>
      createJWT(
        { vc: { ...vc, credentialStatus } },
        { issuer: did, signer: ES256KSigner(secret, true) },
        { alg: 'ES256K-R' },
      )
    await expectOnlyTheGoodOne(did, sign)

    const jwt = await sign()
    expect(await verdictOf(app.upgraded([new JoseCredentialProvider()]), jwt)).toBe('verified')
    const signature = Buffer.from(jwt.split('.')[2], 'base64url')
    signature[64] ^= 1
    expect(await verdictOn(jwt.replace(/[^.]+$/, signature.toString('base64url')))).toBe('invalid_signature')
  })

  it.each(['vc+jwt', 'dc+sd-jwt'])('%s verifies, and its presentation', async (proofFormat) => {
    const did = await app.createDid('jwk', 'Ed25519')
    const sign = async (index) => {
      const credentialStatus = await entryOf(did, index)
      const credential = unsigned(did, { '@context': [V2], type: ['Pilot'], credentialStatus })
      return agents[1].createVerifiableCredential({ credential, proofFormat, holderKey: `${did}#0` })
    }
    const [good, revoked] = [await sign(0), await sign(1)]
    const forged = tampered(good.proof.jwt, (claims) => (claims.admin = true))
    expect(await Promise.all([good, revoked, forged].map(verdictOn))).toEqual([
      'verified',
      'revoked',
      'invalid_signature',
    ])
    for (const agent of agents) {
      const verdictFor = async (credential) => {
        const request = { presentation: { holder: did, verifiableCredential: [credential] }, proofFormat, ...REQUEST }
        const presentation = await agent.createVerifiablePresentation(request)
        return (await agent.verifyPresentation({ presentation, ...REQUEST })).error?.errorCode
      }
      expect([await verdictFor(good), await verdictFor(revoked)]).toEqual([undefined, 'revoked'])
    }
  })

  it("a key that Veramo's provider does not know verifies, under our provider's options", async () => {
    const [signer, did] = [outsider('ES384'), 'did:example:dht']
    expect(await verdictOn(signer.credential())).toBe('verified')
    const named = outsider('EdDSA', { did })
    const assertionMethod = [{ id: named.kid, type: 'JsonWebKey', controller: did, publicKeyJwk: named.jwk }]
    const didDocument = { id: did, verificationMethod: assertionMethod, assertionMethod }
    const example = async () => ({ didDocument, didDocumentMetadata: {}, didResolutionMetadata: {} })
    const verdictWith = (options, credential) =>
      verdictOf(
        app.upgraded([new CredentialProviderJWT(), new JoseCredentialProvider(options)], { example }),
        credential,
      )
    expect(await verdictWith({}, named.credential())).toBe('verified')
    expect(await verdictWith({}, outsider('EdDSA', { did }).credential())).toBe('invalid_signature')
    expect(await verdictWith({ trustedIssuers: [signer.did] }, named.credential())).toBe('untrusted_issuer')
  })

  it("but the refusal of the application's own JWT provider stands", async () => {
    class Stricter extends CredentialProviderJWT {
      verifyCredential = async () => ({ verified: false, error: { errorCode: 'not_today', message: 'Not today.' } })
    }
    const agent = app.upgraded([new Stricter(), new JoseCredentialProvider()])
    expect(await verdictOf(agent, stranger.credential())).toBe('not_today')
  })
})

describe("the members of Veramo's results", () => {
  const SIGNERS = [
    ['jwt', 'key', 'Ed25519'],
    ['jwt', 'web', 'Secp256r1'],
    ['jwt', 'ethr', 'Secp256k1'],
    ['lds', 'jwk', 'Ed25519'],
    [EIP712, 'ethr', 'Secp256k1'],
  ]
  /** With the same resolvers, so that the documents can be compared too. */
  const upgraded = () =>
    [ourProviders, () => []].map((first) => app.upgraded([...first(), ...veramoProviders()], app.stockResolvers))
  const membersOf = (ours, theirs) => asJson(Object.fromEntries(Object.keys(theirs).map((name) => [name, ours[name]])))

  it.each(SIGNERS)('are kept for a %s credential of a did:%s', async (proofFormat, method, keyType) => {
    const credential = await issue(await app.createDid(method, keyType), {}, { proofFormat })
    for (const more of [{}, { policies: { issuanceDate: false, expirationDate: false, audience: false, now: 4e9 } }]) {
      const theirs = await stock.verifyCredential({ credential, ...more })
      expect(theirs.verified).toBe(true)
      for (const agent of upgraded())
        expect(membersOf(await agent.verifyCredential({ credential, ...more }), theirs)).toEqual(asJson(theirs))
    }
  })

  it.each(SIGNERS)('are kept for a %s presentation of a did:%s', async (proofFormat, method, keyType) => {
    const holder = await app.createDid(method, keyType)
    const request = proofFormat === EIP712 ? {} : REQUEST
    const presentation = await stock.createVerifiablePresentation({
      presentation: { holder, verifiableCredential: [await issue(holder, {}, { proofFormat })] },
      proofFormat,
      ...request,
    })
    const { verifiablePresentation: inner = {}, ...outer } = await stock.verifyPresentation({
      presentation,
      ...request,
    })
    expect([outer.verified, 'signer' in inner]).toEqual([true, proofFormat === 'jwt'])
    for (const agent of upgraded()) {
      const ours = await agent.verifyPresentation({ presentation, ...request })
      expect(asJson(ours)).toMatchObject(asJson(outer))
      expect(membersOf(ours.verifiablePresentation, inner)).toEqual(asJson(inner))
      // As JSON it is still the presentation, and the other members are beside it.
      const { verifiablePresentation, ...beside } = inner
      expect(asJson(ours)).toMatchObject(asJson(beside))
      expect(asJson(ours.verifiablePresentation)).toEqual(presentation)
      expect((await agent.verifyPresentation({ presentation: ours.verifiablePresentation, ...request })).verified).toBe(
        true,
      )
    }
  })

  it.each(['jwt', EIP712])("cannot be replaced by a holder's claims in %s", async (proofFormat) => {
    const holder = await app.createDid('ethr')
    const victim = 'did:example:victim'
    const claims = { signer: { controller: victim }, payload: { iss: victim } }
    const presentation = await stock.createVerifiablePresentation({
      presentation: {
        holder,
        ...claims,
        ...(proofFormat === 'jwt' && { issuer: victim, verifiablePresentation: { holder: victim } }),
      },
      proofFormat,
    })
    const result = await agents[0].verifyPresentation({ presentation })
    const { signer, payload, issuer, verifiablePresentation } = result.verifiablePresentation
    const ofJwt = proofFormat === 'jwt' ? holder : undefined
    expect([signer?.controller, payload?.iss, issuer, verifiablePresentation.holder]).toEqual([
      ofJwt,
      ofJwt,
      holder,
      holder,
    ])
    expect(verifiablePresentation).toEqual(presentation)
    expect(JSON.stringify({ ...result.verifiablePresentation, proof: undefined })).not.toContain(victim)
  })

  it('are copies, so that editing one changes no later verification', async () => {
    const [signer, thief] = [outsider(), outsider()]
    const { signer: method, didResolutionResult } = await agents[0].verifyCredential({
      credential: signer.credential(),
    })
    for (const each of [method, didResolutionResult.didDocument.verificationMethod[0]])
      Object.assign(each.publicKeyJwk, thief.jwk)
    const forged = thief.credential({ iss: signer.did }, { kid: signer.kid })
    expect([await verdictOn(signer.credential()), await verdictOn(forged)]).toEqual(['verified', 'invalid_signature'])
  })

  it.each([
    ['expired', () => stranger.credential({ exp: 1e9 }), 'invalid_jwt'],
    ['not yet valid', () => stranger.credential({ nbf: 4e9 }), 'invalid_jwt'],
    ['forged', () => tampered(stranger.credential(), (claims) => (claims.sub = 'a')), 'invalid_signature'],
    ['of an unknown DID', () => stranger.credential({ iss: 'did:none:a' }, { kid: undefined }), 'resolver_error'],
  ])('have the same code for a credential that is %s', async (_case, make, code) => {
    expect([await verdictOf(stock, make()), await verdictOn(make())]).toEqual([code, code])
  })
})
