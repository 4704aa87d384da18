import { afterEach, describe, expect, it, vi } from 'vitest'
import { JoseCredentialProvider, StatusVerifier } from '../../../src/index.js'
import { decodeCbor } from '../../../src/proofs/cbor.js'
import { decodeCoseSign1 } from '../../../src/proofs/cose.js'
import { authority } from '../../proofs/x509-authority.js'
import { createVerifier, verdictOf } from '../../support/agents.js'
import { fetchFrom, hostFiles, LOOPBACK } from '../../support/http.js'
import { JWS_ALGORITHMS, nowSeconds, outsider } from '../../support/outsider.js'
import { describeVectors, readVector } from '../../support/vectors.js'

const ISSUER = 'https://issuer.example'
const METADATA = '/.well-known/jwt-vc-issuer'

function keyOf(iss, kid = 'k1', alg = 'ES256') {
  const signer = outsider(alg, { did: iss, kid })
  const sdJwt = (claims = {}, header = {}) =>
    `${signer.jwt({ iss, vct: 'Pilot', ...claims }, { typ: 'dc+sd-jwt', ...header })}~`
  return { ...signer, jwk: { ...signer.jwk, kid }, sdJwt }
}
const jwks = (...keys) => ({ keys: keys.map(({ jwk }) => jwk) })
/** Options on StatusVerifier alone. */
const verifierWith = (options = {}) => createVerifier({ ...options, providers: [new JoseCredentialProvider()] })
const later = (seconds) => vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + seconds * 1000 })
afterEach(() => vi.useRealTimers())

describe('issuerKeys', () => {
  it.each(JWS_ALGORITHMS)('verify credentials and lists signed with %s', async (alg) => {
    const [credentials, lists, stranger] = [keyOf(ISSUER, 'k1', alg), keyOf(ISSUER, 'k2'), keyOf(ISSUER, 'k2')]
    const host = await hostFiles()
    const statusBy = (signer, path, idx) => ({
      status: { status_list: { idx, uri: host.put(path, signer.tokenList(host.origin + path)) } },
    })
    const verifier = verifierWith({
      issuerKeys: { [ISSUER]: jwks(credentials, lists), 'https://other.example': jwks(stranger) },
    })
    expect(await verdictOf(verifier, credentials.sdJwt(statusBy(lists, '/a', 0)))).toBe('verified')
    expect(await verdictOf(verifier, credentials.credential(statusBy(lists, '/a', 1)))).toBe('revoked')
    expect(await verdictOf(verifier, credentials.sdJwt(statusBy(stranger, '/b', 0)))).toBe('STATUS_VERIFICATION_ERROR')
    expect(await verdictOf(verifier, stranger.sdJwt({}, { jwk: stranger.jwk }))).toBe('invalid_signature')
  })

  it.each([
    [{ use: 'enc' }, { use: 'sig' }],
    [{ key_ops: ['encrypt'] }, { key_ops: ['verify'] }],
    [{ alg: 'ES384' }, { alg: 'ES256' }],
    [{ kid: 'k2' }, { kid: undefined }],
  ])('leave out a key with %j', async (bad, fine) => {
    const key = keyOf(ISSUER)
    const verdictWith = (members) =>
      verdictOf(
        verifierWith({ issuerKeys: { [ISSUER]: { keys: [{ kty: 'AKP' }, { ...key.jwk, ...members }] } } }),
        key.sdJwt(),
      )
    expect([await verdictWith(bad), await verdictWith(fine)]).toEqual(['invalid_signature', 'verified'])
  })

  it('are refused if they cannot be used', () => {
    const key = keyOf(ISSUER)
    const values = [
      key.jwk,
      { keys: [] },
      { keys: [{ ...key.jwk, x: 'AA' }] },
      { keys: [key.jwk, { ...key.jwk, d: 'AA' }] },
      'keys.json',
    ]
    const options = [
      ...values.map((value) => ({ issuerKeys: { [ISSUER]: value } })),
      { issuerKeys: { 'did:web:issuer.example': jwks(key) } },
      { issuerKeys: { [ISSUER]: jwks(key) }, issuerMetadata: [ISSUER] },
      { issuerMetadata: 'false' },
      { issuerMetadata: [`${ISSUER}?tenant=1`] },
    ]
    for (const each of options) expect(() => new StatusVerifier(each)).toThrow('invalid_setup')
  })
})

describe('a JWKS URL', () => {
  async function hosted(options = {}, more = {}) {
    const host = await hostFiles()
    const publish = (...keys) => host.put('/jwks', JSON.stringify(jwks(...keys)), more)
    const key = keyOf(ISSUER)
    const settings = { issuerKeys: { [ISSUER]: publish(key) }, ...options }
    return { host, publish, key, settings, verifier: verifierWith(settings) }
  }

  it('is asked once, again for a new key, and not for each unknown one', async () => {
    const { host, publish, key, verifier } = await hosted()
    const many = (credential) => Promise.all(Array.from({ length: 5 }, () => verdictOf(verifier, credential)))
    expect(await many(key.sdJwt())).toEqual(Array(5).fill('verified'))
    expect(host.requests).toHaveLength(1)
    const [next, last] = [keyOf(ISSUER, 'k2'), keyOf(ISSUER, 'k3')]
    publish(key, next)
    expect(await many(next.sdJwt())).toEqual(Array(5).fill('verified'))
    publish(last)
    expect(await many(last.sdJwt())).toEqual(Array(5).fill('invalid_signature'))
    expect(host.requests).toHaveLength(2)
    later(31)
    expect(await verdictOf(verifier, last.sdJwt())).toBe('verified')
  })

  it.each([
    [{}, 300],
    [{ 'cache-control': 'max-age=60' }, 60],
    [{ 'cache-control': 'max-age=31536000' }, 3600],
    [{ date: 'Mon, 01 Jan 2024 00:00:00 GMT', expires: 'Mon, 01 Jan 2024 00:02:00 GMT', age: '30' }, 90],
    [{ 'cache-control': 'max-age=60', expires: '0' }, 60],
  ])('with the headers %j keeps a withdrawn key for %i s', async (headers, seconds) => {
    const { publish, key, verifier } = await hosted({}, { headers })
    await verdictOf(verifier, key.sdJwt())
    publish()
    later(seconds - 20)
    expect(await verdictOf(verifier, key.sdJwt())).toBe('verified')
    later(21)
    expect(await verdictOf(verifier, key.sdJwt())).toBe('invalid_signature')
  })

  it.each(['0', 'never', 'Mon, 01 Jan 2024 00:00:00 GMT'])(
    'with Expires %s keeps no withdrawn key',
    async (expires) => {
      const { publish, key, verifier } = await hosted({}, { headers: { expires } })
      expect(await verdictOf(verifier, key.sdJwt())).toBe('verified')
      publish()
      expect(await verdictOf(verifier, key.sdJwt())).toBe('invalid_signature')
    },
  )

  it('is read as people save it, and refused if it is large, broken or not allowed', async () => {
    const { host, key, settings } = await hosted({ limits: { didDocumentBytes: 1000 } })
    const text = JSON.stringify(jwks(key), null, 1)
    const verdictFor = (body, more) => (host.put('/jwks', body, more), verdictOf(verifierWith(settings), key.sdJwt()))
    expect(await verdictFor(Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'))).toBe('verified')
    expect(await verdictOf(verifierWith({ ...settings, network: {} }), key.sdJwt())).toBe('resolver_error')
    for (const body of [text.padEnd(1001), '<html>', '{}']) expect(await verdictFor(body)).toBe('resolver_error')
    expect(await verdictFor(text, { status: 404 })).toBe('resolver_error')
    expect(await verdictFor(JSON.stringify({ keys: [{ ...key.jwk, d: 'AA' }] }))).toBe('invalid_key')
  })

  it('need not be reached by a wallet that has checked the credential before', async () => {
    const { host, key, settings } = await hosted({ cache: new Map() })
    const uri = host.put('/list', key.tokenList(`${host.origin}/list`, { exp: nowSeconds() + 3600 }))
    const [seen, unseen] = [1, 0].map((idx) => key.sdJwt({ status: { status_list: { idx, uri } } }))
    await verifierWith(settings).checkCredentialStatus({ credential: seen })
    await host.close()
    expect(await verifierWith(settings).checkCredentialStatus({ credential: seen })).toMatchObject({ state: 'revoked' })
    await expect(verifierWith(settings).checkCredentialStatus({ credential: unseen })).rejects.toThrow('be reached')
  })
})

describe('issuer metadata', () => {
  async function published(path = '', location = METADATA + path, change = () => ({})) {
    const host = await hostFiles()
    const issuer = host.origin + path
    const key = keyOf(issuer)
    const jwksUri = host.put('/jwks', JSON.stringify(jwks(key)))
    host.put(location, JSON.stringify({ issuer, jwks: jwks(key), ...change(jwksUri, issuer) }))
    const uri = host.put('/list', key.tokenList(`${host.origin}/list`))
    return { host, issuer, key, uri }
  }

  it.each([
    ['', METADATA, undefined],
    ['/', METADATA, undefined],
    ['/tenant/1/', `${METADATA}/tenant/1`, (uri) => ({ jwks: undefined, jwks_uri: uri })],
  ])('of %j gives the keys of credentials and lists', async (path, location, change) => {
    const { host, key, uri, issuer } = await published(path, location, change)
    const verifier = verifierWith()
    expect(await verdictOf(verifier, key.sdJwt({ status: { status_list: { idx: 0, uri } } }))).toBe('verified')
    expect(await verifier.checkStatusReference({ reference: { idx: 2, uri }, issuer })).toMatchObject({
      state: 'suspended',
    })
    expect(host.requests.filter((each) => each === location)).toHaveLength(1)
    expect(await verdictOf(verifier, keyOf(issuer).sdJwt())).toBe('invalid_signature')
  })

  it.each([
    ['another issuer', (_uri, issuer) => ({ issuer: `${issuer}/` })],
    ['both jwks and jwks_uri', (uri) => ({ jwks_uri: uri })],
    ['neither', () => ({ jwks: undefined })],
  ])('is not used with %s', async (_fault, change) => {
    const { key } = await published('', METADATA, change)
    expect(await verdictOf(verifierWith(), key.sdJwt())).toBe('resolver_error')
  })

  it.each(['?a=1', '#a', '/../../uploads/a', '/%2E%2e/.%2e/uploads/a'])('is not looked for with %s', async (path) => {
    const { host, key } = await published(path, '/uploads/a')
    expect(await verdictOf(verifierWith(), key.sdJwt())).toBe('invalid_signature')
    expect(host.requests).toEqual([])
  })

  it('is used only where the options leave room for it', async () => {
    const { key, issuer } = await published()
    const { pem: trustAnchors } = await authority(undefined, 'CN=Root')
    const issuerKeys = { [issuer]: jwks(keyOf(issuer)) }
    for (const options of [{ issuerMetadata: false }, { issuerMetadata: [ISSUER] }, { trustAnchors }, { issuerKeys }]) {
      expect(await verdictOf(verifierWith(options), key.sdJwt())).toBe('invalid_signature')
    }
    expect(await verdictOf(verifierWith({ trustAnchors, issuerMetadata: [issuer] }), key.sdJwt())).toBe('verified')
    expect(await verdictOf(verifierWith(), key.credential())).toBe('invalid_signature')
    expect(await verdictOf(verifierWith({ issuerMetadata: [issuer] }), key.credential())).toBe('verified')
    expect(await verdictOf(verifierWith({ network: {} }), key.sdJwt())).toBe('resolver_error')
  })

  it('serves a provider in an agent with no StatusVerifier', async () => {
    const { key } = await published()
    const result = await new JoseCredentialProvider(LOOPBACK).verifyCredential(
      { credential: key.sdJwt() },
      { agent: {} },
    )
    expect(result.verified).toBe(true)
  })
})

describeVectors('token lists of other implementations', () => {
  const [issuer, uri] = ['https://example.com', 'https://example.com/statuslists/1']
  const bodyOf = ({ token, hex }) => token ?? Buffer.from(hex, 'hex')
  const serving = (address, vector, options = { issuerKeys: { [issuer]: { keys: [vector.publicJwk] } } }) =>
    createVerifier({ ...options, network: { fetch: fetchFrom({ [address]: bodyOf(vector) }) } })

  it.each(['token-jwt', 'token-cwt'])("ietf's %s verifies with its key and no other", async (name) => {
    const vector = readVector(`status/ietf/${name}.json`)
    const reference = Array.from({ length: 16 }, (_, idx) => ({ idx, uri }))
    const { entries } = await serving(uri, vector).checkStatusReference({ reference, issuer })
    expect(entries.map(({ status }) => status)).toEqual(reference.map(({ idx }) => vector.expected[idx] ?? 0))
    const mistaken = serving(uri, { ...vector, publicJwk: keyOf(issuer, '12').jwk })
    await expect(mistaken.checkStatusReference({ reference, issuer })).rejects.toThrow('signature was not made')
  })

  it("ietf's referenced-cwt has the status that it states", async () => {
    const { hex, expected } = readVector('status/ietf/referenced-cwt.json')
    const claims = decodeCbor(decodeCoseSign1(Buffer.from(hex, 'hex'), 64).payload, 64)
    const reference = { status_list: Object.fromEntries(claims.get(65535).get('status_list')) }
    const verifier = serving(uri, readVector('status/ietf/token-cwt.json'))
    const result = await verifier.checkStatusReference({ reference, issuer: claims.get(1) })
    expect(result).toMatchObject({
      state: 'revoked',
      entries: [{ uri: expected.uri, index: expected.idx, status: expected.status }],
    })
  })

  it("eudi's list parses, and is refused for its signature", async () => {
    const vector = readVector('status/eudi/token-cwt.json')
    const request = { reference: { idx: 0, uri: vector.sub }, issuer: 'https://issuer.eudiw.dev' }
    vi.useFakeTimers({ toFake: ['Date'], now: new Date('2025-09-06T00:00:00Z') })
    for (const options of [
      { issuerKeys: { [request.issuer]: { keys: [vector.publicJwk] } } },
      { trustAnchors: vector.certificatePem },
    ]) {
      await expect(serving(vector.sub, vector, options).checkStatusReference(request)).rejects.toThrow(
        /^STATUS_VERIFICATION_ERROR: .* The signature was not made by/,
      )
    }
  })
})
