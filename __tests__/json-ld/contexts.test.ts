import { beforeAll, describe, expect, it } from 'vitest'
import { JsonLdCredentialProvider } from '../../src/json-ld/index.js'
import { hostFiles } from '../support/http.js'
import { V1, V2 } from '../support/outsider.js'
import { faultOf, issuerOf, PILOTS, verifierWith } from './support.js'

const pilots = { '@context': { role: `${PILOTS}rank` } }
const many = (length: number, item: (at: number) => unknown) => Array.from({ length }, (_, at) => item(at))

let issuer
beforeAll(async () => {
  issuer = await issuerOf('eddsa-rdfc-2022')
})
const issueUnder = (context, members = {}, more = {}) =>
  issuer.issue(undefined, { credential: { '@context': [V2, context], ...members }, ...more })

it('has the Multikey context bundled', async () => {
  const credentialSubject = { key: { type: 'Multikey', publicKeyMultibase: issuer.did.slice('did:key:'.length) } }
  const contexts = [V2, 'https://w3id.org/security/multikey/v1', { key: `${PILOTS}key` }]
  const credential = await issuer.issue(undefined, { credential: { '@context': contexts, credentialSubject } })
  expect(await faultOf(verifierWith(), credential)).toBeUndefined()
})

describe.each([
  ['https://www.w3.org/ns/credentials/examples/v2', { role: 'pilot' }, { role: 'admiral' }],
  [
    'https://w3id.org/security/jwk/v1',
    { type: 'JsonWebKey', publicKeyJwk: { kty: 'OKP', x: 'a' }, expires: '2030-01-01T00:00:00Z' },
    { publicKeyJwk: { kty: 'OKP', x: 'b' } },
  ],
  ...['context-3.0.1', 'context-3.0.2', 'context-3.0.3'].map((name) => [
    `https://purl.imsglobal.org/spec/ob/v3p0/${name}.json`,
    { type: 'AchievementSubject', achievement: { id: 'urn:solo', type: 'Achievement', name: 'First solo' } },
    { achievement: { id: 'urn:solo', type: 'Achievement', name: 'Ace' } },
  ]),
])('the context %s', (url, credentialSubject, changed) => {
  it('is bundled', async () => {
    const type = url.includes('/ob/') ? ['OpenBadgeCredential'] : []
    // The first contexts of Open Badges are for VC 1.1.
    const base = url.endsWith('3.0.1.json') ? V1 : V2
    const credential = await issueUnder(url, { '@context': [base, url], type, credentialSubject })
    expect(await faultOf(verifierWith(), credential)).toBeUndefined()
    const forged = { ...credential, credentialSubject: { ...credentialSubject, ...changed } }
    expect(await faultOf(verifierWith(), forged)).toMatch(/was not made by/)
  })

  it("gives way to the user's own copy", async () => {
    const contexts = { [url]: pilots }
    const { issue } = await issuerOf('eddsa-rdfc-2022', { contexts })
    const credential = await issue(undefined, { credential: { '@context': [V2, url] } })
    expect(await faultOf(verifierWith({ contexts }), credential)).toBeUndefined()
    expect(await faultOf(verifierWith(), credential)).toMatch(/^invalid_signature/)
  })
})

it.each(['eddsa-rdfc-2022', 'ecdsa-rdfc-2019', 'ecdsa-sd-2023', 'Ed25519Signature2020'])(
  "reads a proof of %s under the document's contexts, whatever its own are",
  async (suite) => {
    const { proof, ...document } = await (await issuerOf(suite)).issue()
    const verifier = verifierWith()
    const faultWith = (context, members = {}) =>
      faultOf(verifier, { ...document, proof: { ...proof, '@context': context, ...members } })
    expect(await faultWith('https://w3id.org/security/data-integrity/v2')).toBeUndefined()
    expect(await faultWith('https://example.org/never-loaded')).toBeUndefined()
    expect(await faultWith([V2, { expires: null }], { expires: '2999-01-01T00:00:00Z' })).toMatch(/^invalid_signature/)
  },
)

describe('a context that is not bundled', () => {
  async function hosted(body: string | Uint8Array = JSON.stringify(pilots)) {
    const host = await hostFiles()
    const url = host.put('/pilots', JSON.stringify(pilots))
    const credential = await issueUnder(url, {}, { fetchRemoteContexts: true })
    host.put('/pilots', body)
    host.requests.length = 0
    return { host, url, credential }
  }

  it('is taken from contexts, and otherwise refused without a request', async () => {
    const { host, url, credential } = await hosted()
    expect(await faultOf(verifierWith({ contexts: { [url]: pilots } }), credential)).toBeUndefined()
    expect(await faultOf(verifierWith(), credential)).toMatch(/^not_supported: .* or set fetchRemoteContexts/)
    expect(host.requests).toEqual([])
  })

  it('is fetched once where that is allowed, and stays unknown where it is not', async () => {
    const { host, credential } = await hosted()
    const verifier = verifierWith({ fetchRemoteContexts: true })
    const faults = await Promise.all(many(3, () => faultOf(verifier, credential)))
    expect(faults).toEqual([undefined, undefined, undefined])
    expect(host.requests).toEqual(['/pilots'])
    expect(await faultOf(verifier, credential, { fetchRemoteContexts: false })).toMatch(/is not bundled/)
  })

  it('is fetched only through the guard', async () => {
    const { host, credential } = await hosted()
    expect(await faultOf(verifierWith({ fetchRemoteContexts: true, network: {} }), credential)).toMatch(
      /^address_refused/,
    )
    expect(host.requests).toEqual([])
  })

  const saved = `\uFEFF${JSON.stringify(pilots, null, 2).replaceAll('\n', '\r\n')}\r\n`
  it.each([saved, Buffer.from(saved, 'utf16le')])('is read as people save it (%#)', async (body) => {
    const { credential } = await hosted(body)
    expect(await faultOf(verifierWith({ fetchRemoteContexts: true }), credential)).toBeUndefined()
  })

  it.each([
    ['<html>', /is not JSON/],
    ['{}', /has no @context/],
    [JSON.stringify({ '@context': {}, padding: 'x'.repeat(600_000) }), /^limit_exceeded/],
    [JSON.stringify({ '@context': many(17, () => V2) }), /^limit_exceeded: .* their links/],
    [JSON.stringify({ '@context': { role: `${PILOTS}wish` } }), /^invalid_signature/],
  ])('is refused when it is damaged or changed (%#)', async (body, message) => {
    const { credential } = await hosted(body)
    expect(await faultOf(verifierWith({ fetchRemoteContexts: true }), credential)).toMatch(message)
  })

  it('is reported when its host does not have it', async () => {
    const { origin } = await hostFiles()
    await expect(issueUnder(`${origin}/none`, {}, { fetchRemoteContexts: true })).rejects.toThrow(/HTTP 404/)
  })
})

describe('an inline context', () => {
  it.each([
    { '@vocab': PILOTS },
    { '@version': 1.1, '@protected': true, id: '@id', role: `${PILOTS}role` },
    { pilots: PILOTS, role: { '@id': 'pilots:Role', '@container': '@set', '@context': { since: 'pilots:since' } } },
  ])('is accepted as %j', async (context) => {
    expect(await faultOf(verifierWith(), await issueUnder(context))).toBeUndefined()
  })

  it.each([
    pilots['@context'],
    { '@vocab': `${PILOTS}former-` },
    { '@vocab': PILOTS, '@base': PILOTS },
    { '@vocab': PILOTS, key: '@id' },
    { '@vocab': PILOTS, of: { '@reverse': `${PILOTS}of` } },
    { '@vocab': PILOTS, by: { '@container': '@id' } },
    { '@vocab': PILOTS, of: { '@context': pilots['@context'] } },
    { '@vocab': PILOTS, of: { '@context': V2 } },
  ])('needs approval as %j', async (context) => {
    await expect(issueUnder(context)).rejects.toThrow(/^invalid_argument: .* could disguise a claim/)
    const contexts = { 'urn:approved': { '@context': context } }
    const { issue } = await issuerOf('eddsa-rdfc-2022', { contexts })
    const credential = await issue(undefined, { credential: { '@context': [V2, context] } })
    expect(await faultOf(verifierWith(), credential)).toMatch(/^invalid_signature: .* could disguise a claim/)
    expect(await faultOf(verifierWith({ contexts }), credential)).toBeUndefined()
  })
})

describe('data that RDF would drop', () => {
  it('is not signed', async () => {
    await expect(issuer.issue(undefined, { credential: { '@context': [V2] } })).rejects.toThrow(
      /^invalid_argument: .* left unsigned .*"role"/,
    )
  })

  it.each([
    ['{ "admin": true }', /left unsigned .*"admin"/],
    ['{ "@admin": true }', /left unsigned/],
    ['{ "__proto__": { "admin": true } }', /__proto__/],
    ['{ "role": { "id": "relative" } }', /left unsigned/],
    ['{ "motto": { "en .": "x" } }', /the language|left unsigned/],
  ])('is refused as %s', async (claims, message) => {
    const motto = { '@id': `${PILOTS}motto`, '@container': '@language' }
    const credential = await issueUnder({ role: `${PILOTS}role`, motto })
    const credentialSubject = { ...credential.credentialSubject, ...JSON.parse(claims) }
    expect(await faultOf(verifierWith(), JSON.stringify({ ...credential, credentialSubject }))).toMatch(message)
  })
})

describe('the cost of a document', () => {
  const vocabulary = { '@vocab': PILOTS }
  const terms = (count) => Object.fromEntries(many(count, (at) => [`term${at}`, `${PILOTS}term${at}`]))
  const clique = (size) => many(size, (at) => ({ id: `_:n${at}`, knows: many(size, (to) => ({ id: `_:n${to}` })) }))

  it.each([
    ['many values', 50, 10_000, (size) => [vocabulary, { a: many(size, (at) => at) }], /maxValues \(10000\)/],
    ['long values', 5, 700, (size) => [vocabulary, { a: many(size, (at) => `${'x'.repeat(4096)}${at}`) }], /maxValues/],
    ['many contexts', 2, 2000, (size) => [vocabulary, { a: many(size, (b) => ({ '@context': V2, b })) }], /maxValues/],
    [
      'a large context',
      20,
      2000,
      (size) => [{ ...vocabulary, ...terms(size) }, { a: many(200, (at) => at) }],
      /contexts of/,
    ],
    [
      'a long id',
      10,
      1e6,
      (size) => [vocabulary, { id: `urn:${'x'.repeat(size)}`, a: many(20, (at) => at) }],
      /16 MiB/,
    ],
    ['a clique', 2, 12, (size) => [vocabulary, { a: clique(size) }], /alike/],
    ['a long list of one value', 5, 2000, (size) => [vocabulary, { a: { '@list': many(size, () => 1) } }], /alike/],
  ])('is bounded for %s', async (_name, small, large, build, message) => {
    const [context, credentialSubject] = build(small)
    const credential = await issueUnder(context, { credentialSubject })
    expect(await faultOf(verifierWith(), credential)).toBeUndefined()
    const [largeContext, largeSubject] = build(large)
    const fault = await faultOf(verifierWith(), {
      ...credential,
      '@context': [V2, largeContext],
      credentialSubject: largeSubject,
    })
    expect(fault).toMatch(/^limit_exceeded/)
    expect(fault).toMatch(message)
  })

  it('can be set', async () => {
    expect(await faultOf(verifierWith({ maxValues: 10 }), await issuer.issue())).toMatch(/maxValues \(10\)/)
  })
})

it.each([
  [{ contexts: { [V2]: pilots } }, /is bundled/],
  [{ contexts: { 'urn:a': JSON.stringify(pilots) } }, /use the parsed document/],
  [{ fetchRemoteContexts: 'false' }, /use a boolean/],
  [{ maxValues: 0 }, /an integer from 1/],
])('refuses the options %j', (options, message) => {
  expect(() => new JsonLdCredentialProvider(options)).toThrow(message)
})
