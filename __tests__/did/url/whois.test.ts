import { describe, expect, it } from 'vitest'
import { DataIntegrityCredentialProvider } from '../../../src/credential/data-integrity/provider.js'
import { DIDUrlPlugin, JoseCredentialProvider, StatusAwareCredentialPlugin } from '../../../src/index.js'
import { createIssuer, createVerifier } from '../../support/agents.js'
import { LOOPBACK } from '../../support/http.js'
import { identityPlugins } from '../../support/identity.js'
import { controller } from '../webvh/controller.js'

const providers = () => [new JoseCredentialProvider(LOOPBACK), new DataIntegrityCredentialProvider(LOOPBACK)]
const reader = createVerifier({ providers: providers(), plugins: [new DIDUrlPlugin(LOOPBACK)], maxAgeSeconds: 0 })
const whoisOf = (did) => reader.didDereference({ didUrl: `${did}/whois` })
const refusal = (message) => ({
  contentStream: null,
  dereferencingMetadata: { error: 'invalidPresentation', message: expect.stringMatching(message) },
})

async function setUp(proofFormat, options = {}) {
  const registry = await createIssuer()
  const own = await controller({ plugins: [new StatusAwareCredentialPlugin(providers())], ...options })
  const about = (id, status = undefined) =>
    registry.issue(status, { credential: { credentialSubject: { id, name: 'Acme' } } })
  const publish = (did, credentials) =>
    own.agent.didWebvhPublishWhois({ did, credentials, ...(proofFormat && { proofFormat }) })
  return { ...own, registry, about, publish }
}

describe.each([
  ['application/vp', undefined],
  ['application/vp+jwt', 'vc+jwt'],
  ['application/jwt', 'jwt'],
])('whois as %s', (contentType, proofFormat) => {
  it('is served beside the DID, and verified under both of its names', async () => {
    const { create, about, publish, origin, port } = await setUp(proofFormat)
    const { did } = await create({ url: origin })
    expect((await whoisOf(did)).dereferencingMetadata.error).toBe('notFound')
    const { file } = await publish(did, [await about(did), await about('urn:registry:42')])
    expect((await fetch(`${origin}/whois.vp`)).headers.get('content-type')).toBe(contentType)
    expect((await fetch(`${origin}/.well-known/whois.vp`)).status).toBe(404)
    const contentStream = file.body.startsWith('{') ? JSON.parse(file.body) : file.body
    for (const name of [did, `did:web:127.0.0.1%3A${port}`]) {
      expect(await whoisOf(name)).toMatchObject({
        contentStream,
        dereferencingMetadata: { contentType },
        contentMetadata: { verified: true },
      })
    }
    await publish(did, [])
    expect((await whoisOf(did)).dereferencingMetadata.error).toBe('notFound')
  })

  it('is refused once a credential in it is revoked', async () => {
    const { agent, registry, about, publish, port } = await setUp(proofFormat)
    const { did } = await agent.didManagerCreate({ provider: 'did:web', alias: `127.0.0.1%3A${port}` })
    await publish(did, [await about(did, { type: 'BitstringStatusList', correlationId: 'acme' })])
    expect((await whoisOf(did)).contentMetadata.verified).toBe(true)
    await registry.setStatus({ correlationId: 'acme' }, 'revoked')
    expect(await whoisOf(did)).toMatchObject(refusal(/revoked/))
  })

  it("is refused if it is another DID's, or was altered", async () => {
    const { app, create, about, publish, origin } = await setUp(proofFormat)
    let body
    app.get('/copy', (_request, response) => response.send(body))
    const services = [
      { id: '#whois', description: 'whois', type: 'LinkedVerifiablePresentation', serviceEndpoint: `${origin}/copy` },
    ]
    const [{ did }, other] = [await create({ services }), await create()]
    body = (await publish(did, [await about(did)])).file.body
    expect((await whoisOf(did)).contentMetadata.verified).toBe(true)
    body = body.startsWith('{')
      ? body.replace('{', '{"id":"urn:altered",')
      : body.replace(/\.[^.]+$/, `.${'A'.repeat(86)}`)
    expect(await whoisOf(did)).toMatchObject(refusal(/signature/))
    body = (await publish(other.did, [await about(other.did), await about(did)])).file.body
    expect(await whoisOf(did)).toMatchObject(refusal(/signed by the DID itself/))
    body = '<html>'
    expect(await whoisOf(did)).toMatchObject(refusal(/JWT/))
  })
})

it('is signed in the suite of a P-256 key', async () => {
  const { create, about, publish } = await setUp(undefined)
  const { did } = await create({ keyType: 'Secp256r1' })
  await publish(did, [await about(did)])
  expect((await whoisOf(did)).contentStream.proof.cryptosuite).toBe('ecdsa-jcs-2019')
})

it('needs a credential about the DID, to publish and to verify', async () => {
  const { agent, app, create, about, publish, origin } = await setUp('jwt')
  const { did } = await create({ url: origin })
  const credential = await about('did:example:other')
  const relabelled = { ...credential, credentialSubject: { id: did } }
  await expect(publish(did, [relabelled])).rejects.toThrow(/as its subject/)
  const presentation = { holder: did, verifiableCredential: [credential] }
  const { proof } = await agent.createVerifiablePresentation({ presentation, proofFormat: 'jwt' })
  app.get('/whois.vp', (_request, response) => response.send(proof.jwt))
  expect(await whoisOf(did)).toMatchObject(refusal(/subject is the DID/))
})

it('is no longer served once the DID has ended', async () => {
  const { create, update, about, publish, origin } = await setUp('jwt')
  const { did } = await create({ url: origin })
  await publish(did, [await about(did)])
  await update(did, { deactivate: true })
  expect((await fetch(`${origin}/whois.vp`)).status).toBe(404)
})

it("is refused under a log's name if its parallel did:web signs with a key that the log lacks", async () => {
  const { agent, create, about, publish, origin, port } = await setUp('jwt', {
    identity: ({ providers }) => identityPlugins({ providers }),
  })
  const { did } = await create({ url: origin })
  // Whoever runs the host can serve any did.json.
  const web = await agent.didManagerCreate({
    provider: 'did:web',
    alias: `127.0.0.1%3A${port}`,
    options: { keyType: 'Ed25519' },
  })
  await publish(web.did, [await about(web.did)])
  expect((await whoisOf(web.did)).contentMetadata.verified).toBe(true)
  expect(await whoisOf(did)).toMatchObject(refusal(/key that the DID's own document lacks/))
  await agent.didManagerAddKey({ did, key: web.keys[0] })
  expect((await whoisOf(did)).contentMetadata.verified).toBe(true)
})
