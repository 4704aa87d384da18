import { DIDResolverPlugin } from '@veramo/did-resolver'
import { describe, expect, it } from 'vitest'
import { DataIntegrityCredentialProvider } from '../../src/credential/data-integrity/provider.js'
import { JoseCredentialProvider, WebvhDIDProvider } from '../../src/index.js'
import { DIDDocumentRouter } from '../../src/server/did-document-router.js'
import { DIDRecordStore } from '../../src/store/index.js'
import { createIssuer, createVerifier, verdictOf } from '../support/agents.js'
import { openDatabase } from '../support/database.js'
import { fetchFrom, LOOPBACK } from '../support/http.js'
import { agentWith } from '../support/identity.js'
import { V1 } from '../support/outsider.js'
import { describeLifecycle } from './embedded-proof-lifecycle.js'

const providers = () => [new JoseCredentialProvider(), new DataIntegrityCredentialProvider()]
const proofFormat = 'eddsa-jcs-2022'

describeLifecycle('eddsa-jcs-2022', 'Ed25519', providers)
describeLifecycle('ecdsa-jcs-2019', 'Secp256r1', providers)

describe('signing with an embedded proof', () => {
  it.each([
    [{ credential: { issuer: 'https://issuer.example' } }, /needs a DID/],
    [{ credential: { credentialSubject: {} } }, /credentialSubject is {}/],
    [{ credential: { proof: { type: 'DataIntegrityProof' } } }, /has a proof already/],
    [{ credential: { vc: {} } }, /left to JWTs/],
    [{ credential: { credentialStatus: { type: 'BitstringStatusListEntry' } } }, /statusListCredential/],
    [{ expires: 'tomorrow' }, /expires is "tomorrow"/],
    [{ keyRef: 'unknown' }, /choose another keyRef/],
  ])('refuses %j', async (more, message) => {
    const { issue, kms } = await createIssuer({ providers: providers() })
    await expect(issue(undefined, { proofFormat, ...more })).rejects.toThrow(message)
    expect(kms.signatures).toBe(0)
    await issue(undefined, { proofFormat })
    expect(kms.signatures).toBe(1)
  })

  it('takes the dates of VC 1.1 to mean that version', async () => {
    const { issue } = await createIssuer({ providers: providers() })
    const credential = { expirationDate: '2099-01-01T00:00:00Z' }
    expect(await issue(undefined, { proofFormat, credential, now: 1_700_000_000 })).toMatchObject({
      '@context': [V1, 'https://w3id.org/security/data-integrity/v2'],
      issuanceDate: '2023-11-14T22:13:20.000Z',
      proof: { created: '2023-11-14T22:13:20Z' },
    })
  })

  it('keeps a JWT compact in a VC 1.1 presentation, and takes verifier for the domain', async () => {
    const { agent, did, issue } = await createIssuer({ providers: providers() })
    const credential = await issue(undefined)
    const presentation = await agent.createVerifiablePresentation({
      presentation: { '@context': [V1], holder: did, verifier: ['rp.example'], verifiableCredential: [credential] },
      proofFormat,
    })
    expect(presentation).toMatchObject({
      verifiableCredential: [credential.proof.jwt],
      proof: { domain: 'rp.example' },
    })
    expect(await agent.verifyPresentation({ presentation, domain: 'rp.example' })).toMatchObject({ verified: true })
  })

  it('names the key of a did:web that is not hosted yet as its document will', async () => {
    const { agent, issue, server } = await createIssuer({ providers: providers() })
    const alias = `localhost%3A${server.port}`
    const { did, keys } = await agent.didManagerCreate({ provider: 'did:web', alias, options: { keyType: 'Ed25519' } })
    const credential = await issue(undefined, { proofFormat, credential: { issuer: did } })
    const method = { id: `#${keys[0].kid}`, type: 'Ed25519VerificationKey2018', publicKeyHex: keys[0].publicKeyHex }
    const document = { id: did, assertionMethod: [{ ...method, controller: did }] }
    const urls = ['http', 'https'].map((scheme) => `${scheme}://localhost:${server.port}/.well-known/did.json`)
    const fetch = fetchFrom(Object.fromEntries(urls.map((url) => [url, document])))
    const verifier = createVerifier({ providers: providers(), network: { fetch, allowPrivate: true } })
    expect(await verdictOf(verifier, credential)).toBe('verified')
  })

  it.each(['did:webvh', 'did:tdw'])('does the same for a %s, and for its list', async (provider) => {
    const dataSource = await openDatabase()
    const store = new DIDRecordStore(dataSource)
    const didProviders = { [provider]: new WebvhDIDProvider({ store, defaultKms: 'local', ...LOOPBACK }) }
    const { agent, app, issue, server, setStatus } = await createIssuer({
      dataSource,
      didProviders,
      providers: providers(),
    })
    const { did } = await agent.didManagerCreate({ provider, alias: `localhost%3A${server.port}` })
    const credential = await issue(
      { type: 'BitstringStatusList', correlationId: 'ada' },
      { proofFormat, credential: { issuer: did } },
    )
    await setStatus({ correlationId: 'ada' }, 'revoked')
    app.use(DIDDocumentRouter({ store }))
    expect(await verdictOf(createVerifier({ providers: providers() }), credential)).toBe('revoked')
  })

  it('names the key of a DID that has moved under the name that issues', async () => {
    const { agent, did, issue } = await createIssuer({ providers: providers() })
    const { didDocument } = await agent.resolveDid({ didUrl: did })
    const moved = JSON.parse(JSON.stringify(didDocument).replaceAll(did, 'did:example:moved'))
    const key = async () => ({ didDocument: moved, didDocumentMetadata: {}, didResolutionMetadata: {} })
    const resolver = new DIDResolverPlugin({ key })
    const context = {
      agent: agentWith(resolver, {
        methods: { didManagerGet: agent.didManagerGet, keyManagerSign: agent.keyManagerSign },
      }),
    }
    const { proof, ...credential } = await issue(undefined, { proofFormat })
    const signed = await new DataIntegrityCredentialProvider().createVerifiableCredential(
      { credential, proofFormat },
      context,
    )
    expect(signed.proof.verificationMethod).toBe(proof.verificationMethod)
    expect(await verdictOf(createVerifier({ providers: providers(), plugins: [resolver] }), signed)).toBe('verified')
  })
})
