import { createHash } from 'node:crypto'
import { deflateSync, gzipSync } from 'node:zlib'
import { base58 } from '@scure/base'
import canonicalize from 'canonicalize'
import { calculateJwkThumbprint } from 'jose'
import { describe, expect, it } from 'vitest'
import { DataIntegrityCredentialProvider, StatusAwareCredentialPlugin, StatusVerifier } from '../../../src/index.js'
import { createVerifier, verdictOf } from '../../support/agents.js'
import { foreignIssuer } from '../../support/hosted-lists.js'
import { LOOPBACK } from '../../support/http.js'
import { agentWith, resolverPlugin } from '../../support/identity.js'
import {
  bitstring,
  bitstringEntry,
  inSeconds,
  JWS_ALGORITHMS,
  nowSeconds,
  outsider,
  tampered,
  toPart,
} from '../../support/outsider.js'

const RETRIEVAL = 'STATUS_RETRIEVAL_ERROR'
const VERIFICATION = 'STATUS_VERIFICATION_ERROR'
const LENGTH = 'STATUS_LIST_LENGTH_ERROR'
const MALFORMED = 'MALFORMED_VALUE_ERROR'
const stranger = outsider()
const unsigned = (jwt) => `${toPart({ alg: 'none', typ: 'statuslist+jwt' })}.${jwt.split('.')[1]}.`
const messagesFor = (bits) =>
  Array.from({ length: 2 ** bits }, (_, value) => ({ status: `0x${value.toString(16)}`, message: `m${value}` }))

it.each(JWS_ALGORITHMS)('verifies credentials and lists signed with %s', async (algorithm) => {
  const { issuer, uri, serve, w3cCredential } = await foreignIssuer(outsider(algorithm))
  serve(issuer.bitstringList(uri, { set: [1] }))
  const verifier = createVerifier()
  expect([await verdictOf(verifier, w3cCredential(0)), await verdictOf(verifier, w3cCredential(1))]).toEqual([
    'verified',
    'revoked',
  ])
})

describe.each([
  ['bitstringList', 'w3cCredential'],
  ['tokenList', 'tokenCredential'],
])('a %s', (listKind, credentialKind) => {
  const isToken = listKind === 'tokenList'
  it.each([
    ['missing', ({ serve }) => serve('', { status: 404 }), RETRIEVAL],
    ['behind a failing server', ({ serve, list }) => serve(list(), { status: 500 }), RETRIEVAL],
    ['unreachable', ({ host }) => host.close(), RETRIEVAL],
    ['empty', ({ serve }) => serve(''), VERIFICATION],
    ['a web page', ({ serve }) => serve('<html>Sign in</html>'), VERIFICATION],
    ['unsigned JSON', ({ serve, list }) => serve(Buffer.from(list().split('.')[1], 'base64url')), VERIFICATION],
    ['signed with alg none', ({ serve, list }) => serve(unsigned(list())), VERIFICATION],
    ['edited', ({ serve, list }) => serve(tampered(list(), (claims) => (claims.edited = true))), VERIFICATION],
    ["a stranger's", ({ serve, uri }) => serve(stranger[listKind](uri)), VERIFICATION],
    [
      "a stranger's in the issuer's name",
      ({ serve, uri, issuer }) => serve(stranger[listKind](uri, { iss: issuer.did, issuer: issuer.did })),
      VERIFICATION,
    ],
    [
      "a stranger's with no name",
      ({ serve, uri }) => serve(stranger[listKind](uri, { issuer: undefined }, { kid: undefined })),
      VERIFICATION,
    ],
    [
      'expired',
      ({ serve, list }) => serve(list(isToken ? { exp: nowSeconds() - 1 } : { validUntil: inSeconds(-1) })),
      VERIFICATION,
    ],
    [
      'not valid yet',
      ({ serve, list }) => serve(list(isToken ? { iat: nowSeconds() + 900 } : { validFrom: inSeconds(900) })),
      VERIFICATION,
    ],
    ['for another URI', ({ serve, issuer, uri }) => serve(issuer[listKind](`${uri}2`)), VERIFICATION],
    [
      'of the other format',
      ({ serve, issuer, uri }) => serve(issuer[isToken ? 'bitstringList' : 'tokenList'](uri)),
      VERIFICATION,
    ],
    ['an ordinary credential', ({ serve, issuer }) => serve(issuer.credential()), VERIFICATION],
    ['in need of an unknown extension', ({ serve, list }) => serve(list({}, { crit: ['x'], x: 1 })), VERIFICATION],
  ])('that is %s fails verification', async (_name, spoil, code) => {
    const setting = await foreignIssuer()
    const list = (...options) => setting.issuer[listKind](setting.uri, ...options)
    const credential = setting[credentialKind](0)
    setting.serve(list())
    expect(await verdictOf(createVerifier(), credential)).toBe('verified')
    await spoil({ ...setting, list })
    expect(await verdictOf(createVerifier(), credential)).toBe(code)
    await expect(createVerifier().checkCredentialStatus({ credential })).rejects.toMatchObject({ code })
  })

  it('counts when a configured status issuer signs it, for that issuer only', async () => {
    const { serve, uri, issuer, [credentialKind]: credentialAt } = await foreignIssuer()
    serve(stranger[listKind](uri))
    const verdictWith = (trustedStatusIssuers) => verdictOf(createVerifier({ trustedStatusIssuers }), credentialAt(0))
    expect(await verdictWith([stranger.did])).toBe('verified')
    expect(await verdictWith({ [issuer.did]: [stranger.did] })).toBe('verified')
    expect(await verdictWith({ 'did:example:other': [stranger.did] })).toBe(VERIFICATION)
  })

  it('is stopped at the download limit and at the inflation limit', async () => {
    const { serve, uri, issuer, [credentialKind]: credentialAt } = await foreignIssuer()
    serve(issuer[listKind](uri, isToken ? { values: Buffer.alloc(2 ** 20) } : { length: 2 ** 23 }))
    const verdictWith = (limits) => verdictOf(createVerifier({ limits }), credentialAt(0))
    expect(await verdictWith({ statusListInflatedBytes: 2 ** 20 })).toBe('verified')
    expect(await verdictWith({ statusListInflatedBytes: 2 ** 20 - 1 })).toBe(LENGTH)
    expect(await verdictWith({ statusListDownloadBytes: 1000 })).toBe(RETRIEVAL)
  })

  it('is not fetched from loopback without allowPrivate', async () => {
    const { host, [credentialKind]: credentialAt } = await foreignIssuer()
    const { error } = await createVerifier({ network: {} }).verifyCredential({ credential: credentialAt(0) })
    expect([error.errorCode, host.requests]).toEqual([RETRIEVAL, []])
    expect(error.message).toMatch(/allowPrivate/)
  })
})

describe('a W3C entry', () => {
  it.each([
    ['131071', {}, 'verified'],
    ['131072', {}, 'RANGE_ERROR'],
    ['9'.repeat(400), {}, 'RANGE_ERROR'],
    ...['-1', '1.5', '1e1', '0x1', ' 1', '', null, undefined, ['1']].map((index) => [index, {}, MALFORMED]),
    ['0', { statusPurpose: 'suspension' }, VERIFICATION],
    ['0', { statusPurpose: undefined }, MALFORMED],
    ['0', { statusListCredential: 'list' }, MALFORMED],
    ['0', { statusSize: 0 }, MALFORMED],
    ['0', { statusSize: 2 }, MALFORMED],
    ['0', { statusSize: 1, statusMessage: messagesFor(1) }, 'verified'],
    ['0', { statusMessage: messagesFor(2) }, MALFORMED],
    ['0', { statusMessage: Array(2).fill(messagesFor(1)[0]) }, MALFORMED],
    ['0', { statusSize: 2, statusMessage: messagesFor(2) }, LENGTH],
    ['0', { statusReference: 'words' }, MALFORMED],
    ['0', { type: 'RevocationList2020Status' }, VERIFICATION],
    ['0', { type: undefined }, VERIFICATION],
  ])('with the index %j and %j is %s, in both modes', async (index, entry, verdict) => {
    const { serve, uri, issuer, w3cCredential } = await foreignIssuer()
    serve(issuer.bitstringList(uri))
    expect(await verdictOf(createVerifier(), w3cCredential(index, entry))).toBe(verdict)
    if (verdict !== LENGTH)
      expect(await verdictOf(createVerifier({ validation: 'compat' }), w3cCredential(index, entry))).toBe(verdict)
  })

  it('names a type that is an object with a toString of its own', async () => {
    const credential = (await foreignIssuer()).w3cCredential(0, { type: { toString: 1 } })
    expect((await createVerifier().verifyCredential({ credential })).error.message).toMatch(
      /type {"toString":1} is not known/,
    )
  })

  it('reads a value that crosses a byte, from a list with several purposes', async () => {
    const { serve, uri, issuer, w3cCredential } = await foreignIssuer()
    serve(
      issuer.bitstringList(uri, {
        length: 3 * 131_072,
        set: [6, 7],
        subject: { statusPurpose: ['refresh', 'message'] },
      }),
    )
    const credential = w3cCredential(2, { statusPurpose: 'message', statusSize: 3, statusMessage: messagesFor(3) })
    expect(await createVerifier().checkCredentialStatus({ credential })).toMatchObject({
      revoked: false,
      state: 'valid',
      entries: [{ uri, index: 2, purpose: 'message', status: 6, valid: false, message: 'm6' }],
      warnings: [],
    })
  })

  it('of an unknown purpose passes only while it is unset', async () => {
    const { serve, uri, issuer, w3cCredential } = await foreignIssuer()
    serve(issuer.bitstringList(uri, { set: [1], subject: { statusPurpose: 'recall' } }))
    const verdictAt = (index) => verdictOf(createVerifier(), w3cCredential(index, { statusPurpose: 'recall' }))
    expect([await verdictAt(0), await verdictAt(1)]).toEqual(['verified', VERIFICATION])
  })

  it('among others: each must be established, and revoked outranks the rest', async () => {
    const { host, issuer } = await foreignIssuer()
    const entry = (statusPurpose, index) => {
      const uri = host.put(
        `/${statusPurpose}`,
        issuer.bitstringList(`${host.origin}/${statusPurpose}`, { set: [1], subject: { statusPurpose } }),
      )
      return bitstringEntry(uri, index, { statusPurpose })
    }
    const missing = bitstringEntry(`${host.origin}/missing`, 0)
    for (const [credentialStatus, verdict] of [
      [[entry('suspension', 0), entry('revocation', 0)], 'verified'],
      [[entry('revocation', 0), entry('suspension', 1)], 'suspended'],
      [[entry('suspension', 1), entry('revocation', 1)], 'revoked'],
      [[entry('revocation', 0), missing], RETRIEVAL],
      [[missing, entry('revocation', 1)], 'revoked'],
      [[entry('revocation', 0), { type: 'Other' }], VERIFICATION],
      [[entry('revocation', 0), 'text'], MALFORMED],
      [Array(32).fill(entry('revocation', 0)), 'verified'],
      [Array(33).fill(entry('revocation', 0)), MALFORMED],
    ]) {
      expect(await verdictOf(createVerifier(), issuer.credential({ vc: { credentialStatus } }))).toBe(verdict)
    }
  })

  it('is not read from the JSON around a signed list', async () => {
    const { serve, uri, issuer, w3cCredential } = await foreignIssuer()
    serve({
      ...issuer.bitstringClaims(uri),
      proof: { type: 'JwtProof2020', jwt: issuer.bitstringList(uri, { set: [0] }) },
    })
    expect(await verdictOf(createVerifier(), w3cCredential(0))).toBe('revoked')
  })
})

describe('a token entry', () => {
  it.each([
    [0, 'verified'],
    [1, 'revoked'],
    [2, 'suspended'],
    [3, 'revoked'],
    [4, 'RANGE_ERROR'],
    [1e30, 'RANGE_ERROR'],
    [-1, MALFORMED],
    [0.5, MALFORMED],
    ['0', MALFORMED],
    [undefined, MALFORMED],
  ])('at %j is %s', async (index, verdict) => {
    const { serve, uri, issuer, tokenCredential } = await foreignIssuer()
    serve(issuer.tokenList(uri))
    expect(await verdictOf(createVerifier(), tokenCredential(index))).toBe(verdict)
  })

  it('with an application-specific value passes only where that is configured', async () => {
    const { serve, uri, issuer, tokenCredential } = await foreignIssuer()
    serve(issuer.tokenList(uri, { values: [3, 12] }))
    const verifier = createVerifier({ acceptedTokenStatuses: [3] })
    expect([await verdictOf(verifier, tokenCredential(0)), await verdictOf(verifier, tokenCredential(1))]).toEqual([
      'verified',
      'revoked',
    ])
    expect(() => createVerifier({ acceptedTokenStatuses: [1] })).toThrow(/^invalid_setup/)
  })

  it.each([
    [{ list: { bits: 3 } }, {}, MALFORMED],
    [{ list: { lst: gzipSync(Buffer.alloc(9)).toString('base64url') } }, {}, MALFORMED],
    [{ list: { lst: 7 } }, {}, MALFORMED],
    [{ ttl: -1 }, {}, MALFORMED],
    [{ exp: 'never' }, {}, MALFORMED],
    [{ iat: undefined }, {}, VERIFICATION],
    [{ sub: undefined }, {}, VERIFICATION],
    [{}, { typ: undefined }, VERIFICATION],
    [{}, { typ: 'statuslist+cwt' }, VERIFICATION],
    [{}, { typ: 'application/StatusList+JWT' }, 'verified'],
  ])('in a list with %j and the header %j is %s', async (claims, header, verdict) => {
    const { serve, uri, issuer, tokenCredential } = await foreignIssuer()
    serve(issuer.tokenList(uri, claims, header))
    expect(await verdictOf(createVerifier({ validation: 'compat' }), tokenCredential(0))).toBe(verdict)
  })

  it.each([
    [{ other_mechanism: {} }, VERIFICATION],
    [{}, VERIFICATION],
    ['{"status_list":{}}', MALFORMED],
    [[{ status_list: null }], MALFORMED],
    [{ status_list: null }, MALFORMED],
  ])('is required in the status claim %j', async (status, verdict) =>
    expect(await verdictOf(createVerifier(), stranger.credential({ status }))).toBe(verdict),
  )
})

describe("a departure that 'compat' accepts", () => {
  const bits = bitstring([1])
  const encoded =
    (encodedList) =>
    ({ issuer, uri }) =>
      issuer.bitstringList(uri, { subject: { encodedList } })
  const plain = ({ issuer, uri }, options = {}, header = {}) =>
    issuer.bitstringList(uri, { set: [1], ...options }, header)
  // Stored without compression, these bytes have both of the characters in which the alphabets differ.
  const dense = gzipSync(Buffer.concat([bits, Buffer.from('fbffbffbefbe', 'hex'), Buffer.alloc(1)]), { level: 0 })
  const onList = (name) => (setting) =>
    plain(setting, { length: 262_144, set: [3], subject: { statusSize: 2, [name]: messagesFor(2) } })

  it.each([
    ['fewer than 131,072 entries', (setting) => plain(setting, { length: 131_064 }), {}, LENGTH],
    ['no u prefix', encoded(gzipSync(bits).toString('base64url')), {}, MALFORMED],
    ['padded base64', encoded(`u${dense.toString('base64url')}=`), {}, MALFORMED],
    ['non-URL base64', encoded(`u${dense.toString('base64').replace(/=/g, '')}`), {}, MALFORMED],
    ['zlib in place of gzip', encoded(`u${deflateSync(bits).toString('base64url')}`), {}, MALFORMED],
    ['a numeric index', plain, { numeric: true }, MALFORMED],
    ["the entry's purpose in capitals", plain, { entry: { statusPurpose: 'Revocation' } }, MALFORMED],
    [
      "the list's purpose in capitals",
      (setting) => plain(setting, { subject: { statusPurpose: 'REVOCATION' } }),
      {},
      MALFORMED,
    ],
    ['statusSize and statusMessage on the list', onList('statusMessage'), {}, MALFORMED],
    ['statusSize and statusMessages on the list', onList('statusMessages'), {}, MALFORMED],
    [
      'typ JWT on a token list',
      ({ issuer, uri }) => issuer.tokenList(uri, {}, { typ: 'JWT' }),
      { token: true },
      VERIFICATION,
    ],
    ['a bare kid', (setting) => plain(setting, {}, { kid: '0' }), {}, VERIFICATION],
    ['a thumbprint as kid', (setting) => plain(setting, {}, { kid: setting.thumbprint }), {}, VERIFICATION],
    [
      'a time with no zone',
      (setting) => plain(setting, { validUntil: inSeconds(600).replace('Z', '') }),
      {},
      MALFORMED,
    ],
    [
      'a list inside { ok, data }',
      (setting) => ({ ok: true, data: { proof: { jwt: plain(setting) } } }),
      {},
      VERIFICATION,
    ],
    ['a list inside { token }', (setting) => ({ token: plain(setting) }), {}, VERIFICATION],
  ])('%s', async (_name, listFor, { token, numeric, entry }, code) => {
    const setting = await foreignIssuer()
    setting.serve(listFor({ ...setting, thumbprint: await calculateJwkThumbprint(setting.issuer.jwk) }))
    const at = (index) =>
      token
        ? setting.tokenCredential(index)
        : setting.w3cCredential(index, numeric ? { statusListIndex: index } : entry)

    const { error } = await createVerifier().verifyCredential({ credential: at(0) })
    expect(error).toEqual({ errorCode: code, message: expect.stringContaining("validation: 'compat'") })
    const compat = createVerifier({ validation: 'compat' })
    for (const _cached of [false, true]) {
      expect(await compat.verifyCredential({ credential: at(0) })).toMatchObject({
        verified: true,
        warnings: [expect.any(String)],
      })
    }
    expect(await verdictOf(compat, at(1))).toBe('revoked')
  })

  it("reaches a list with an embedded proof from the verifier's option alone", async () => {
    const { issuer, uri, serve, w3cCredential } = await foreignIssuer()
    const list = issuer.bitstringClaims(uri, { set: [1], validFrom: inSeconds(-60).replace('Z', '') })
    const proof = {
      type: 'DataIntegrityProof',
      cryptosuite: 'eddsa-jcs-2022',
      proofPurpose: 'assertionMethod',
      verificationMethod: issuer.kid,
    }
    const hashes = [proof, list].map((part) => createHash('sha256').update(canonicalize(part)).digest())
    serve({ ...list, proof: { ...proof, proofValue: `z${base58.encode(issuer.signBytes(Buffer.concat(hashes)))}` } })
    const check = (validation) => {
      const hook = new StatusAwareCredentialPlugin([new DataIntegrityCredentialProvider()])
      return agentWith(resolverPlugin(), new StatusVerifier({ ...LOOPBACK, validation }), hook).checkCredentialStatus({
        credential: w3cCredential(1),
      })
    }
    await expect(check('strict')).rejects.toThrow(/no zone.*'compat'/)
    expect(await check('compat')).toMatchObject({ state: 'revoked', warnings: [expect.stringContaining('no zone')] })
  })

  it.each(['utf8', 'utf16le'])(
    'is not needed for a list saved as %s with a byte-order mark and CRLF',
    async (encoding) => {
      const setting = await foreignIssuer()
      setting.serve(Buffer.from(`\ufeff\r\n ${plain(setting)} \r\n\r\n`, encoding))
      expect(await verdictOf(createVerifier(), setting.w3cCredential(1))).toBe('revoked')
    },
  )
})
