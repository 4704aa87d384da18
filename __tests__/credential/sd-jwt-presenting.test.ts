import { createAgent } from '@veramo/core'
import { CredentialPlugin } from '@veramo/credential-w3c'
import { DIDResolverPlugin } from '@veramo/did-resolver'
import { Message } from '@veramo/message-handler'
import { beforeAll, describe, expect, it } from 'vitest'
import { publicKeyOf } from '../../src/keys/managed-key.js'
import {
  DataIntegrityCredentialProvider,
  getResolvers,
  JoseCredentialProvider,
  StatusAwareCredentialPlugin,
  StatusAwareMessageHandler,
} from '../../src/index.js'
import { createIssuer, createVerifier } from '../support/agents.js'
import { LOOPBACK } from '../support/http.js'
import { agentWith, identityPlugins, resolverPlugin } from '../support/identity.js'
import { V1, V2 } from '../support/outsider.js'
import { jcsSigner } from './jcs-signer.js'

const REQUEST = { challenge: 'n-1', domain: 'https://verifier.example' }
const providers = () => [new JoseCredentialProvider(LOOPBACK), new DataIntegrityCredentialProvider(LOOPBACK)]
const wallet = agentWith(identityPlugins(), resolverPlugin(), new StatusAwareCredentialPlugin(providers()))
const verifier = createVerifier({ maxAgeSeconds: 0, providers: providers() })
let issuer, ada, eve
beforeAll(async () => {
  issuer = await createIssuer()
  ada = await wallet.didManagerCreate({ options: { keyType: 'Secp256r1' } })
  eve = await wallet.didManagerCreate()
})

const issue = (holderKey = publicKeyOf(ada.keys[0]).jwk) =>
  issuer.issue(
    { type: 'TokenStatusList' },
    {
      proofFormat: 'dc+sd-jwt',
      credential: {
        type: ['Pilot'],
        credentialSubject: { name: 'Ada', address: { city: 'Oslo', street: 'Storgata' }, ratings: ['A320', 'B737'] },
      },
      disclosureFrame: { _sd: ['name', 'address'], address: { _sd: ['city', 'street'] }, ratings: { _sd: [0, 1] } },
      holderKey,
    },
  )
const present = (credential, more = {}, members = {}) =>
  wallet.createVerifiablePresentation({
    presentation: { verifiableCredential: [credential], ...members },
    proofFormat: 'dc+sd-jwt',
    ...more,
  })
const verify = (presentation, request = REQUEST) => verifier.verifyPresentation({ presentation, ...request })

describe('presenting an SD-JWT VC', () => {
  it.each([
    [undefined, { name: 'Ada', address: { city: 'Oslo', street: 'Storgata' }, ratings: ['A320', 'B737'] }],
    [{}, { ratings: [] }],
    [
      { name: false, address: true },
      { address: {}, ratings: [] },
    ],
    [
      { address: { city: true }, ratings: { 1: true } },
      { address: { city: 'Oslo' }, ratings: ['B737'] },
    ],
    [{ credentialSubject: { name: true } }, { name: 'Ada', ratings: [] }],
  ])('discloses by the frame %j', async (presentationFrame, seen) => {
    const presentation = await present(await issue(), { ...REQUEST, ...(presentationFrame && { presentationFrame }) })
    for (const form of [presentation, presentation.proof.jwt]) {
      const { credentials, verifiablePresentation } = await verify(form)
      expect(credentials[0].verifiableCredential.credentialSubject).toEqual(seen)
      expect(verifiablePresentation).toEqual(presentation)
    }
  })

  it('is refused once revoked, or by trustedIssuers', async () => {
    const credential = await issue()
    const presentation = await present(credential.proof.jwt, { ...REQUEST, presentationFrame: {} })
    expect(await verify(presentation)).toMatchObject({ verified: true, credentials: [{ status: { state: 'valid' } }] })
    const wary = await createVerifier({ trustedIssuers: [] }).verifyPresentation({ presentation, ...REQUEST })
    expect(wary.error.errorCode).toBe('untrusted_issuer')
    await issuer.setStatus({ credential }, 'revoked')
    expect((await verify(presentation)).error.errorCode).toBe('revoked')
  })

  it('has no Key Binding JWT when there is no request', async () => {
    const presentation = await present(await issue(), { presentationFrame: { name: true } })
    expect(presentation.proof.jwt).toMatch(/^[^~]+~[^~]+~$/)
    expect(await verify(presentation, {})).toMatchObject({ verified: true, payload: { name: 'Ada' } })
    expect((await verify(presentation)).error.errorCode).toBe('auth_error')
  })

  it('finds the key by cnf, by the holder or by keyRef', async () => {
    const named = await wallet.keyManagerImport({
      kms: 'local',
      kid: 'named',
      type: 'Ed25519',
      privateKeyHex: '22'.repeat(32),
    })
    const credential = await issue(publicKeyOf(named).jwk)
    await expect(present(credential, REQUEST)).rejects.toThrow('as keyRef')
    await expect(present(credential, { ...REQUEST, keyRef: eve.keys[0].kid })).rejects.toThrow('is not the key')
    expect((await verify(await present(credential, { ...REQUEST, keyRef: 'named' }))).verified).toBe(true)
    const { did } = await wallet.didManagerImport({
      did: 'did:example:ada',
      provider: 'did:key',
      keys: [{ ...named, privateKeyHex: '22'.repeat(32) }],
    })
    expect((await verify(await present(credential, REQUEST, { holder: did }))).verified).toBe(true)
    expect((await verify(await present(await issue(eve.did), REQUEST))).holder).toBe(eve.did)
  })

  it('refuses what cannot be presented', async () => {
    const credential = await issue()
    const plain = await issuer.issue()
    const bound = await present(credential, REQUEST)
    await expect(present(credential, { challenge: 'n-1' })).rejects.toThrow('both challenge and domain')
    await expect(present(credential, { presentationFrame: { nmae: true } })).rejects.toThrow('"nmae"')
    await expect(present(credential, { presentationFrame: ['name'] })).rejects.toThrow('use an object')
    await expect(present(bound.proof.jwt, REQUEST)).rejects.toThrow('as it was issued')
    await expect(present(plain, REQUEST)).rejects.toThrow('takes one SD-JWT')
    await expect(present(credential, {}, { verifiableCredential: [credential, credential] })).rejects.toThrow(
      'takes one',
    )
  })

  it('is a presentation to the message handler', async () => {
    const { proof, holder } = await present(await issue(), REQUEST)
    const message = await new StatusAwareMessageHandler().handle(new Message({ raw: proof.jwt }), { agent: verifier })
    expect(message).toMatchObject({ type: 'w3c.vp', from: holder, to: REQUEST.domain, credentials: [{ name: 'Ada' }] })
  })

  it("works in Veramo's own CredentialPlugin", async () => {
    const agent = createAgent({ plugins: [resolverPlugin(), new CredentialPlugin([new JoseCredentialProvider()])] })
    const presentation = (await present(await issue(), REQUEST)).proof.jwt
    expect((await agent.verifyPresentation({ presentation, ...REQUEST })).verified).toBe(true)
    expect((await agent.verifyPresentation({ presentation, ...REQUEST, challenge: 'n-2' })).verified).toBe(false)
  })
})

describe.each([
  ['jwt', V1],
  ['vc+jwt', V2],
  ['data integrity', V2],
])('inside a presentation as %s', (format, context) => {
  const wrap = ({ did }, verifiableCredential) => {
    const proofFormat =
      format === 'data integrity' ? `${did === ada.did ? 'ecdsa-jcs-2019' : 'eddsa-jcs-2022'}` : format
    const presentation = { '@context': [context], holder: did, verifiableCredential }
    return wallet.createVerifiablePresentation({ presentation, proofFormat, ...REQUEST })
  }

  it('has its status checked', async () => {
    const credential = await issue()
    const narrowed = await present(credential, { presentationFrame: { name: true } })
    const presentation = await wrap(ada, [await issuer.issue(), narrowed.proof.jwt])
    const { verified, credentials } = await verify(presentation)
    expect(verified).toBe(true)
    expect(credentials[1].verifiableCredential.credentialSubject).toEqual({ name: 'Ada', ratings: [] })
    await issuer.setStatus({ credential }, 'revoked')
    expect((await verify(presentation)).error.errorCode).toBe('revoked')
  })

  it("needs the holder's key on the presentation or on its own Key Binding JWT", async () => {
    const credential = await issue()
    expect((await verify(await wrap(ada, [credential]))).verified).toBe(true)
    expect((await verify(await wrap(eve, [credential]))).error.errorCode).toBe('auth_error')
    expect((await verify(await wrap(eve, [(await present(credential, REQUEST)).proof.jwt]))).verified).toBe(true)
  })
})

describe('a holder whose DID document has more than one reading', () => {
  const did = 'did:example:holder'
  const [own, other] = [jcsSigner(), jcsSigner()]
  const method = (id, { jwk }) => ({ id, type: 'JsonWebKey', controller: did, publicKeyJwk: jwk })
  const issueFor = async (holderKey) =>
    (await issuer.issue(undefined, { proofFormat: 'dc+sd-jwt', credential: { vct: 'Pilot' }, holderKey })).proof.jwt

  /** The DID resolves to each document in turn, and then stays with the last. */
  async function verdict(holderKey, verificationMethod, ...documents) {
    const example = async () => ({
      didDocument: documents.length > 1 ? documents.shift() : documents[0],
      didDocumentMetadata: {},
      didResolutionMetadata: {},
    })
    const resolver = new DIDResolverPlugin({ key: getResolvers().key, example })
    const presentation = own.sign(
      { '@context': [V1], type: ['VerifiablePresentation'], verifiableCredential: [await issueFor(holderKey)] },
      { verificationMethod, proofPurpose: 'authentication', ...REQUEST },
    )
    const agent = agentWith(resolver, new StatusAwareCredentialPlugin(providers()))
    return (await agent.verifyPresentation({ presentation, ...REQUEST })).error?.errorCode ?? 'verified'
  }

  it.each([
    [
      'under a URL with a query',
      `${did}?a#k`,
      [{ id: did, authentication: [method('#k', own), method(`${did}?a#k`, other)] }],
    ],
    [
      'under its former name',
      `${did}#k`,
      [{ id: 'did:example:moved', authentication: [method('#k', own), method(`${did}#k`, other)] }],
    ],
    ['in a later answer', `${did}#k`, [own, other].map((key) => ({ id: did, authentication: [method('#k', key)] }))],
  ])('is bound by the key that signed, not by one listed %s', async (_case, url, documents) => {
    expect(await verdict(other.jwk, url, ...documents)).toBe('auth_error')
    expect(await verdict(own.jwk, url, ...documents)).toBe('verified')
  })

  it('keeps the key that cnf names when the DID moves', async () => {
    const moved = { id: 'did:example:moved', authentication: [method('#k', own), method('#other', other)] }
    expect(await verdict(`${did}#k`, `${did}#k`, moved)).toBe('verified')
    expect(await verdict(`${did}#other`, `${did}#k`, moved)).toBe('auth_error')
  })
})
