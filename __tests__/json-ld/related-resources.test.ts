import { createHash } from 'node:crypto'
import { CredentialPlugin } from '@veramo/credential-w3c'
import { base58 } from '@scure/base'
import { beforeAll, describe, expect, it } from 'vitest'
import {
  DataIntegrityCredentialProvider,
  JoseCredentialProvider,
  StatusAwareCredentialPlugin,
} from '../../src/index.js'
import { JsonLdCredentialProvider } from '../../src/json-ld/index.js'
import { createIssuer, verdictOf } from '../support/agents.js'
import { hostFiles, listen, LOOPBACK } from '../support/http.js'
import { agentWith, resolverPlugin } from '../support/identity.js'
import { outsider, tampered, V1, V2 } from '../support/outsider.js'
import { CRED, faultOf, issuerOf, PILOTS, statementsOf } from './support.js'

const PHOTO = 'https://issuer.example/photo'
const BYTES = 'a photograph'
// As the Recommendation and the Candidate Recommendation of December 2024 print them.
const V2_SHA256 = Buffer.from('59955ced6697d61e03f2b2556febe5308ab16842846f5b586d7f1f7adec92734', 'hex')
const DRAFT_SHA256 = Buffer.from('24a18c90e9856d526111f29376e302d970b2bd10182e33959995b0207d7043b9', 'hex')

const hash = (algorithm, content = BYTES) => createHash(algorithm).update(content).digest()
const sri = (content = BYTES, algorithm = 'sha384') => `${algorithm}-${hash(algorithm, content).toString('base64')}`
const multihash = (code, digest) => Buffer.concat([Buffer.of(code, digest.length), digest])
const multibase = (code, digest) => `u${multihash(code, digest).toString('base64url')}`

const providers = () => [
  new JoseCredentialProvider(),
  new JsonLdCredentialProvider(LOOPBACK),
  new DataIntegrityCredentialProvider(),
]
const pluginWith = (options) => new StatusAwareCredentialPlugin(providers(), { ...LOOPBACK, ...options })
const verifierWith = (options = {}) => agentWith(resolverPlugin(), pluginWith(options))

const other = outsider()
const claimsWith = (relatedResource) => ({
  '@context': [V2],
  type: ['VerifiableCredential'],
  issuer: other.did,
  credentialSubject: { id: 'did:example:holder' },
  relatedResource,
})
const signedWith = (relatedResource) => other.jwt(claimsWith(relatedResource), { typ: 'vc+jwt' })
const resultFor = (relatedResource, options = {}) =>
  verifierWith(options).verifyCredential({ credential: signedWith(relatedResource) })
const faultFor = async (relatedResource, options = {}) => (await resultFor(relatedResource, options)).error?.message
const CLEAN = { verified: true, warnings: [] }
const MISMATCH = /^invalid_credential: .* does not have the digest/

let issuer
beforeAll(async () => {
  issuer = await createIssuer({ providers: providers() })
})
const issueWith = (relatedResource, proofFormat = 'eddsa-rdfc-2022', members = {}) =>
  issuer.issue(undefined, { proofFormat, credential: { relatedResource, ...members } })

describe('the form of relatedResource', () => {
  const good = { id: PHOTO, digestSRI: sri() }

  it.each([
    ['a URL alone', [PHOTO], '/relatedResource/0'],
    ['an empty list', [], '/relatedResource'],
    ['no id', { digestSRI: sri() }, '/relatedResource/id'],
    ['one id twice', [good, good], '/relatedResource/1/id'],
    ['no digest', { id: PHOTO, digestSRI: [] }, '/relatedResource'],
    ['a digest without its algorithm', { id: PHOTO, digestSRI: sri().slice(7) }, '/relatedResource/digestSRI'],
    ['a digest that is cut short', { id: PHOTO, digestSRI: sri().slice(0, -4) }, '/relatedResource/digestSRI'],
    ['a number for a digest', { ...good, digestMultibase: [7] }, '/relatedResource/digestMultibase'],
    ['no multihash', { ...good, digestMultibase: 'uAAAA' }, '/relatedResource/digestMultibase'],
    ['no media type', { ...good, mediaType: 'image/png\r\ncookie: a' }, '/relatedResource/mediaType'],
  ])('is refused with %s, when validating, issuing and verifying', async (_name, value, path) => {
    const validate = (each) => verifierWith().validateCredential({ credential: claimsWith(each) })
    expect(await validate(good)).toMatchObject({ valid: true })
    expect(await validate(value)).toMatchObject({ valid: false, errors: [{ path }] })
    await expect(issueWith(value)).rejects.toThrow(`invalid_argument: ${path.slice(1)} `)
    expect(await faultFor(value, { validation: 'compat' })).toContain(`invalid_credential: ${path.slice(1)} `)
  })

  it("is the application's own business outside VC 2.0", async () => {
    const members = { '@context': [V1] }
    for (const credential of [
      await issueWith('anything', 'jwt'),
      await issueWith('anything', 'eddsa-jcs-2022', members),
      await issueWith('anything', 'dc+sd-jwt', { vct: 'https://issuer.example/pilot' }),
    ]) {
      expect(await verifierWith().verifyCredential({ credential })).toMatchObject(CLEAN)
    }
  })
})

describe('a digest', () => {
  const supplied = { relatedResources: { [PHOTO]: BYTES } }

  it.each([
    ['sha256', (content) => ({ digestSRI: sri(content, 'sha256') })],
    ['sha512 with an option', (content) => ({ digestSRI: `${sri(content, 'sha512')}?a` })],
    ['the URL alphabet', (content) => ({ digestSRI: `sha256-${hash('sha256', content).toString('base64url')}` })],
    ['the second of two', (content) => ({ digestSRI: [sri(), sri(content, 'sha256')] })],
    ['base58', (content) => ({ digestMultibase: `z${base58.encode(multihash(0x12, hash('sha256', content)))}` })],
    ['sha2-384', (content) => ({ digestMultibase: multibase(0x20, hash('sha384', content)) })],
    ['sha2-512', (content) => ({ digestMultibase: multibase(0x13, hash('sha512', content)) })],
    ['sha3-256', (content) => ({ digestMultibase: multibase(0x16, hash('sha3-256', content)) })],
    ['sha3-384', (content) => ({ digestMultibase: multibase(0x15, hash('sha3-384', content)) })],
  ])('is compared as %s', async (_name, digestOf) => {
    expect(await resultFor({ id: PHOTO, ...digestOf(BYTES) }, supplied)).toMatchObject(CLEAN)
    expect(await faultFor({ id: PHOTO, ...digestOf('another') }, supplied)).toMatch(MISMATCH)
  })

  it('of an unknown algorithm is passed over beside a known one, and is no mismatch alone', async () => {
    const unknown = { id: PHOTO, digestMultibase: multibase(0x1e, hash('sha256')) }
    expect(await resultFor({ ...unknown, digestSRI: sri() }, supplied)).toMatchObject(CLEAN)
    expect(await faultFor(unknown, supplied)).toMatch(/^not_supported: .* SHA-2 or SHA-3/)
  })

  it("without its multihash header is compared under 'compat' only", async () => {
    const bare = (content) => ({ id: PHOTO, digestMultibase: `u${hash('sha256', content).toString('base64url')}` })
    const compat = { ...supplied, validation: 'compat' }
    expect(await faultFor(bare(BYTES), supplied)).toMatch(/multihash header.*'compat'/)
    expect(await resultFor(bare(BYTES), compat)).toMatchObject({ verified: true, warnings: [expect.any(String)] })
    expect(await faultFor(bare('another'), compat)).toMatch(MISMATCH)
  })
})

describe('a standard context as a related resource', () => {
  const pinned = (digest) => ({ id: V2, digestMultibase: multibase(0x12, digest) })

  it.each(['vc+jwt', 'eddsa-jcs-2022', 'eddsa-rdfc-2022'])('is checked offline under %s', async (proofFormat) => {
    const credential = await issueWith([{ ...pinned(V2_SHA256), mediaType: 'application/ld+json' }], proofFormat)
    expect(await verifierWith().verifyCredential({ credential })).toMatchObject(CLEAN)
    await expect(issueWith(pinned(hash('sha256')), proofFormat)).rejects.toThrow(/^invalid_argument: .* not have/)
  })

  it("is refused with another digest, also under Veramo's own plugin", async () => {
    for (const verifier of [verifierWith(), agentWith(resolverPlugin(), new CredentialPlugin(providers()))]) {
      expect(await faultOf(verifier, signedWith(pinned(V2_SHA256)))).toBeUndefined()
      expect(await faultOf(verifier, signedWith(pinned(hash('sha256'))))).toMatch(MISMATCH)
    }
  })

  it("may be the last draft of the base context under 'compat' only", async () => {
    expect(await faultFor(pinned(DRAFT_SHA256))).toMatch(/draft .*'compat'/)
    const warnings = [expect.stringMatching(/draft/)]
    expect(await resultFor(pinned(DRAFT_SHA256), { validation: 'compat' })).toMatchObject({ verified: true, warnings })
    expect(await faultFor(pinned(hash('sha256')), { validation: 'compat' })).toMatch(MISMATCH)
    await expect(issueWith(pinned(DRAFT_SHA256))).rejects.toThrow(/^invalid_argument: .*'compat'/)
  })

  it('cannot be hidden by the holder of an RDF proof', async () => {
    const credential = await issueWith(pinned(V2_SHA256))
    const { relatedResource, ...rest } = credential
    const hidden = { ...rest, [`${CRED}relatedResource`]: relatedResource }
    expect(await statementsOf(hidden)).toEqual(await statementsOf(credential))
    expect(await faultOf(verifierWith(), hidden)).toMatch(/"relatedResource" in the JSON is not what the proof covers/)
  })

  it('cannot be withheld from an ecdsa-sd-2023 credential of ours', async () => {
    const { issue } = await issuerOf('ecdsa-sd-2023')
    const issued = await issue(undefined, { credential: { relatedResource: pinned(V2_SHA256) } })
    const selectivePointers = ['/credentialSubject/role']
    const credential = await new JsonLdCredentialProvider().deriveCredential({ credential: issued, selectivePointers })
    const { relatedResource, ...rest } = credential
    expect(relatedResource).toEqual(pinned(V2_SHA256))
    expect(await verdictOf(verifierWith(), credential)).toBe('verified')
    expect(await verdictOf(verifierWith(), rest)).toBe('invalid_signature')
  })
})

it('compares a fetched context as it was used, with no second request', async () => {
  const host = await hostFiles()
  const text = JSON.stringify({ '@context': { role: `${PILOTS}role` } })
  const id = host.put('/pilots', text)
  const members = { '@context': [V2, id], relatedResource: { id, digestSRI: sri(text) } }
  const more = { fetchRemoteContexts: true }
  const credential = await issuer.issue(undefined, { proofFormat: 'eddsa-rdfc-2022', credential: members, ...more })
  host.requests.length = 0
  const verifier = verifierWith({ fetchRelatedResources: true })
  expect(await verifier.verifyCredential({ credential, ...more })).toMatchObject(CLEAN)
  expect(host.requests).toEqual(['/pilots'])
  host.put('/pilots', `${text}\n`)
  expect(await faultOf(verifierWith(), credential, more)).toMatch(MISMATCH)
})

describe('any other related resource', () => {
  const fetching = { fetchRelatedResources: true }
  async function hosted() {
    const host = await hostFiles()
    const id = host.put('/photo', BYTES, { headers: { 'content-type': 'image/png' } })
    return { host, resource: { id, digestSRI: sri() } }
  }

  it('is not fetched unless that is allowed, and the result says so', async () => {
    const { host, resource } = await hosted()
    const warnings = [expect.stringMatching(/photo.* not checked; .*fetchRelatedResources/)]
    expect(await resultFor(resource)).toMatchObject({ verified: true, warnings })
    expect(host.requests).toEqual([])
  })

  it('is fetched and compared where that is allowed, also inside a presentation', async () => {
    const { host, resource } = await hosted()
    const presentation = other.presentation([signedWith(resource)])
    expect(await verifierWith(fetching).verifyPresentation({ presentation })).toMatchObject(CLEAN)
    host.put('/photo', 'another')
    expect((await verifierWith(fetching).verifyPresentation({ presentation })).error.message).toMatch(MISMATCH)
    expect(await faultFor({ ...resource, id: `${host.origin}/none` }, fetching)).toMatch(/^network_error: .* HTTP 404/)
  })

  it('is not fetched for a bad signature or an untrusted issuer, nor past the guard', async () => {
    const { host, resource } = await hosted()
    const forged = tampered(signedWith(resource), (claims) => (claims.name = 'Other'))
    expect(await verdictOf(verifierWith(fetching), forged)).toBe('invalid_signature')
    expect(await faultFor(resource, { ...fetching, trustedIssuers: [issuer.did] })).toMatch(/^untrusted_issuer/)
    expect(await faultFor(resource, { ...fetching, network: {} })).toMatch(/^address_refused/)
    expect(host.requests).toEqual([])
  })

  it('is asked for by its media type, and must come with it', async () => {
    const accepted = []
    const { origin } = await listen(({ headers }, response) => {
      accepted.push(headers.accept)
      response.writeHead(200, { 'content-type': 'image/png; a=b' }).end(BYTES)
    })
    const as = (mediaType) => faultFor({ id: origin, digestSRI: sri(), mediaType }, fetching)
    expect(await as('Image/PNG')).toBeUndefined()
    expect(await as('image/gif')).toMatch(/^invalid_credential: .* "image\/png", not "image\/gif"/)
    expect(accepted).toEqual(['Image/PNG', 'image/gif'])
  })

  it("is fetched within the call's budget", async () => {
    const { host, resource } = await hosted()
    const copies = (length) => Array.from({ length }, (_, at) => ({ ...resource, id: `${resource.id}#${at}` }))
    const small = { ...fetching, limits: { callBytes: 2.5 * BYTES.length } }
    expect(await faultFor(copies(2), small)).toBeUndefined()
    expect(await faultFor(copies(3), small)).toMatch(/^limit_exceeded: .*limits.callBytes/)

    const { origin: id } = await listen(() => {})
    const hurried = { ...fetching, limits: { callMs: 200 } }
    expect(await faultFor({ ...resource, id }, hurried)).toMatch(/^limit_exceeded: .*limits.callMs/)

    expect(await faultFor(copies(16), fetching)).toBeUndefined()
    host.requests.length = 0
    expect(await faultFor(copies(17), fetching)).toMatch(/^limit_exceeded: .* 16/)
    expect(host.requests).toEqual([])
  })
})

it.each([
  [{ fetchRelatedResources: 'false' }, /use a boolean/],
  [{ relatedResources: { [PHOTO]: { parsed: true } } }, /text or bytes/],
  [{ relatedResources: [BYTES] }, /text or bytes/],
])('refuses the options %j', (options, message) => {
  expect(() => pluginWith(options)).toThrow(message)
})
