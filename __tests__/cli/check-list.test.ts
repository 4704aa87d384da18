import { gzipSync } from 'node:zlib'
import fc from 'fast-check'
import { beforeAll, describe, expect, it } from 'vitest'
import { setEntriesOf } from '../../src/cli/check/set-entries.js'
import { DataIntegrityCredentialProvider, JoseCredentialProvider } from '../../src/index.js'
import { PackedBits } from '../../src/status/formats/packed-bits.js'
import { authority, certify, dns } from '../proofs/x509-authority.js'
import { createIssuer } from '../support/agents.js'
import { hostFiles, listen, LOOPBACK } from '../support/http.js'
import { bitstring, bitstringEntry, inSeconds, nowSeconds, outsider, tampered } from '../support/outsider.js'
import { check, checkAt, rejected, saved, undetermined, VALID } from './check-support.js'
import { run } from './command.js'

const URI = 'https://issuer.example/status/1'
const [signer, stranger] = [outsider(), outsider()]
let issuer, host
beforeAll(async () => {
  issuer = await createIssuer({
    providers: [new JoseCredentialProvider(LOOPBACK), new DataIntegrityCredentialProvider()],
  })
  host = await hostFiles()
})

const encoded = (bytes) => ({ encodedList: `u${gzipSync(bytes).toString('base64url')}` })
const showing = (statusList) => ({ ...VALID, kind: 'statusList', statusList })

/** One of our own lists with one revocation. */
async function published(type, proofFormat?) {
  const { uri, id } = await issuer.agent.statusListCreate({
    issuer: issuer.did,
    type,
    ...(proofFormat && { proofFormat }),
  })
  await issuer.issue({ listId: id, correlationId: id })
  const { entries } = await issuer.agent.statusListGetEntries({ correlationId: id })
  await issuer.setStatus({ correlationId: id }, 'revoked')
  const download = async (accept = '*/*') =>
    Buffer.from(await (await fetch(uri, { headers: { accept } })).arrayBuffer())
  return { uri, download, shown: showing({ type, uri, setCount: 1, set: [{ index: entries[0].index, status: 1 }] }) }
}

describe('check, given a status list', () => {
  it.each([
    ['BitstringStatusList', undefined],
    ['BitstringStatusList', 'eddsa-jcs-2022'],
    ['StatusList2021', undefined],
    ['TokenStatusList', undefined],
  ])('shows a %s (%s) from its URL and from a file', async (type, proofFormat) => {
    const { uri, download, shown } = await published(type, proofFormat)
    expect(await checkAt(uri)).toMatchObject({ ...shown, issuer: issuer.did })
    expect(await checkAt(saved(await download()))).toMatchObject(shown)
  })

  it('reads a CWT as bytes, base64 and hex, and rejects an edited one', async () => {
    const { download, shown } = await published('TokenStatusList')
    const cwt = await download('application/statuslist+cwt')
    expect(cwt[0]).toBe(0xd2)
    const spaced = cwt.toString('hex').toUpperCase().replace(/.{32}/g, '$&\r\n')
    for (const content of [cwt, cwt.toString('base64url'), cwt.toString('base64'), spaced]) {
      expect(await checkAt(saved(content))).toMatchObject(shown)
    }
    for (const hex of [cwt.toString('hex', 1), `d83d${cwt.toString('hex')}`]) {
      expect(await check(hex)).toMatchObject(undetermined('Pass --compat'))
      expect(await checkAt(saved(hex, 'hex'), '--compat')).toMatchObject(shown)
    }
    cwt[cwt.length - 40] ^= 1
    expect(await checkAt(saved(cwt))).toMatchObject(rejected('invalid_signature'))
  })

  it('says that it is a list, with its size, dates and values', async () => {
    const input = signer.tokenList(URI, { values: [0, 1, 2, 0, 11], iat: 1_700_000_000, exp: 4_000_000_000, ttl: 60 })
    const { code, stdout } = await run(['check', '-'], { input })
    expect(code).toBe(0)
    expect(stdout).toMatch(/^VALID: the status list verifies\. It is no holder's credential\.\n/)
    for (const fact of [URI, '5 entries of 8 bits', '2023-11-14T22:13:20', '2096-10-02T07:06:40', '60 s']) {
      expect(stdout).toContain(fact)
    }
    expect(stdout).toContain('1 = 1 (revoked), 2 = 2 (suspended), 4 = 11')
  })

  it('keeps the members that a W3C list had as a credential', async () => {
    const validUntil = '2096-01-01T00:00:00Z'
    expect(await check(signer.bitstringList(URI, { validUntil }))).toMatchObject({
      ...{ ...VALID, issuer: signer.did, validUntil },
      type: ['VerifiableCredential', 'BitstringStatusListCredential'],
    })
  })

  it.each(['bitstringList', 'tokenList'])('does not let a %s answer a request', async (make) => {
    const list = signer[make](URI)
    expect(await check(list)).toMatchObject(showing({ uri: URI }))
    for (const flag of ['--challenge', '--domain']) {
      expect(await check(list, flag, 'x')).toMatchObject({ ...rejected('auth_error'), kind: 'statusList' })
    }
  })

  it('rejects an edited or unsigned list, and shows nothing of it', async () => {
    const edited = tampered(signer.tokenList(URI), (claims) => claims.iat--)
    const unsigned = host.put('/unsigned', JSON.stringify(signer.bitstringClaims(`${host.origin}/unsigned`)))
    for (const [report, code] of [
      [await check(edited), 'invalid_signature'],
      [await checkAt(unsigned), 'STATUS_VERIFICATION_ERROR'],
    ]) {
      expect(report).toMatchObject(rejected(code))
      expect(Object.keys(report)).toEqual(['code', 'verdict', 'kind', 'error', 'warnings'])
    }
  })

  it('rejects a list that is out of date, revoked itself, or inside edited JSON', async () => {
    const expired = signer.tokenList(URI, { iat: nowSeconds() - 7200, exp: nowSeconds() - 60 })
    expect(await check(expired)).toMatchObject({ ...rejected('invalid_jwt'), statusList: { setCount: 3 } })
    expect(await check(expired, '--at', inSeconds(-3600))).toMatchObject(VALID)
    expect(await check(expired, '--at', inSeconds(-9000))).toMatchObject(rejected('invalid_jwt'))

    const parent = host.put('/parent', signer.bitstringList(`${host.origin}/parent`, { set: [1] }))
    const child = (index) => signer.bitstringList(URI, { credentialStatus: bitstringEntry(parent, index) })
    expect(await check(child(0))).toMatchObject({ ...VALID, status: { state: 'valid' } })
    expect(await check(child(1))).toMatchObject(rejected('revoked'))

    const claims = signer.bitstringClaims(URI)
    const proof = { type: 'JwtProof2020', jwt: signer.jwt(claims, { typ: 'vc+jwt' }) }
    expect(await check(JSON.stringify({ ...claims, proof }))).toMatchObject(VALID)
    expect(await check(JSON.stringify({ ...claims, id: 'urn:other', proof }))).toMatchObject({ code: 1 })
  })

  it('takes from a URL only a list that was made for it, through the guard', async () => {
    const url = `${host.origin}/own`
    host.put('/own', signer.bitstringList(url))
    expect(await checkAt(`<${url}#17>`)).toMatchObject(showing({ uri: url }))
    expect(await checkAt(host.put('/copy', signer.bitstringList(url)))).toMatchObject({
      code: 1,
      error: { message: expect.stringContaining(`made for "${url}"`) },
    })
    expect(await checkAt(`${host.origin}/missing`)).toMatchObject(undetermined('404'))
    expect(await checkAt(host.put('/vc', signer.credential()))).toMatchObject(undetermined('no status list'))
    const { length } = host.requests
    expect(await run(['check', url])).toMatchObject({ code: 2, stdout: expect.stringContaining('--allow-private') })
    expect(await check(url)).toMatchObject({ code: 65, error: { message: expect.stringContaining('is a URL') } })
    expect(host.requests).toHaveLength(length)
  })

  it("asks a URL for the list of --at, and does not take today's for it", async () => {
    const past = { iat: nowSeconds() - 7200, exp: nowSeconds() - 1800, values: [0, 0] }
    const server = await listen(({ url }, response) =>
      response.end(signer.tokenList(server.origin + url.split('?')[0], url.startsWith('/kept?time=') ? past : {})),
    )
    const then = ['--at', inSeconds(-3600)]
    expect(await checkAt(`${server.origin}/kept`, ...then)).toMatchObject(showing({ setCount: 0 }))
    expect(await checkAt(`${server.origin}/static`, ...then)).toMatchObject(undetermined('history'))
  })

  it('holds its signer to the trust flags', async () => {
    const list = signer.tokenList(URI)
    expect(await check(list, '--status-issuer', signer.did)).toMatchObject(VALID)
    expect(await check(list, '--status-issuer', stranger.did)).toMatchObject(rejected('untrusted_issuer'))
  })

  it("does not pass in a holder's file for a credential of a --trusted-issuer", async () => {
    const trusting = ['--trusted-issuer', signer.did]
    expect(await check(signer.credential(), ...trusting)).toMatchObject({ code: 0 })
    for (const list of [signer.tokenList(URI), signer.bitstringList(URI)]) {
      expect(await check(list, ...trusting)).toMatchObject(rejected('untrusted_issuer'))
    }
  })

  it('finds the signer of a token list that names none', async () => {
    const { did, jwk, tokenList } = outsider('ES256', { did: 'https://issuer.example', kid: 'one' })
    const keys = (key) => ['--issuer-keys', `${did}=${saved(JSON.stringify({ keys: [{ ...key, kid: 'one' }] }))}`]
    expect(await check(tokenList(URI))).toMatchObject(undetermined('--status-issuer'))
    expect(await check(tokenList(URI), ...keys(jwk))).toMatchObject({ ...VALID, issuer: did })
    expect(await check(tokenList(URI), ...keys(outsider('ES256').jwk))).toMatchObject(rejected('invalid_signature'))
    expect(await check(tokenList(URI), ...keys(jwk), '--status-issuer', stranger.did)).toMatchObject({ code: 1 })

    const [root, other] = [await authority(undefined, 'CN=Root'), await authority(undefined, 'CN=Other')]
    const { x5c } = await certify(root, 'CN=Issuer', { jwk, names: [dns('issuer.example')] })
    const [certified, anchor] = [tokenList(URI, {}, { x5c }), ['--trust-anchor', saved(root.pem)]]
    expect(await check(certified)).toMatchObject(undetermined('--trust-anchor'))
    expect(await check(certified, ...anchor)).toMatchObject({ ...VALID, issuer: 'CN=Issuer' })
    expect(await check(certified, ...anchor, '--status-issuer', did)).toMatchObject({ ...VALID, issuer: did })
    expect(await check(certified, ...anchor, '--status-issuer', 'https://other.example')).toMatchObject({ code: 1 })
    expect(await check(certified, '--trust-anchor', saved(other.pem))).toMatchObject({ code: 1 })
  })

  it('asks for --compat where a verifier would', async () => {
    for (const list of [
      signer.tokenList(URI, {}, { typ: 'JWT' }),
      JSON.stringify({ response: signer.tokenList(URI) }),
    ]) {
      expect(await check(list)).toMatchObject(undetermined('Pass --compat'))
      expect(await check(list, '--compat')).toMatchObject(showing({ setCount: 3 }))
    }
    const short = await check(signer.bitstringList(URI, { length: 1024 }))
    expect([short.code, short.warnings.join()]).toEqual([0, expect.stringMatching(/1,024 entries.*--compat/)])
  })

  it('reads a server that takes one media type alone, and names its list by a UUID', async () => {
    const id = '0f8fad5b-d9cb-469f-a165-70867728950e'
    const list = signer.bitstringList(id, { set: [9] })
    const { origin } = await listen(({ headers }, response) =>
      response.writeHead(headers.accept === 'application/json' ? 200 : 415).end(JSON.stringify({ list })),
    )
    expect(await checkAt(`${origin}/${id}`, '--compat')).toMatchObject(showing({ set: [{ index: 9 }] }))
    expect(await checkAt(`${origin}/other`, '--compat')).toMatchObject({ code: 1 })
    expect(await check(list)).toMatchObject(showing({ set: [{ index: 9 }] }))
  })

  describe('whose bits may be in the other order', () => {
    // Bit 1007 from the most significant end is bit 1000 from the least.
    function hosted(name, subjectType, entryType) {
      const uri = `${host.origin}/${name}`
      const encodedList = gzipSync(bitstring([1007])).toString('base64url')
      const credentialSubject = { type: subjectType, statusPurpose: 'revocation', encodedList }
      const vc = { type: ['VerifiableCredential', 'StatusList2021Credential'], credentialSubject }
      host.put(`/${name}`, signer.credential({ jti: uri, vc }))
      return [uri, signer.credential({ vc: { credentialStatus: bitstringEntry(uri, 1000, { type: entryType }) } })]
    }
    const at = (index, bitOrder) => showing({ bitOrder, set: [{ index }] })
    const warning = (text) => ({ warnings: [expect.stringContaining(text)] })

    it('follows --lsb-first for the issuer or the list that it names', async () => {
      const [uri, credential] = hosted('sphereon', 'StatusList2021', 'StatusList2021Entry')
      for (const name of [signer.did, uri]) {
        expect(await checkAt(uri, '--lsb-first', stranger.did, '--lsb-first', name)).toMatchObject(at(1000, 'lsb'))
        expect(await check(credential, '--lsb-first', name)).toMatchObject(rejected('revoked'))
      }
      const other = ['--lsb-first', stranger.did]
      expect(await checkAt(uri, ...other)).toMatchObject({ ...at(1007, 'msb'), ...warning('--lsb-first') })
      expect(await check(credential, ...other)).toMatchObject({ ...VALID, ...warning('--lsb-first') })
      expect(await checkAt(uri, '--lsb-first', signer.did, '--msb-first', uri)).toMatchObject({
        ...at(1007, 'msb'),
        warnings: [],
      })
      expect(await checkAt(uri, '--lsb-first', uri, '--msb-first', uri)).toMatchObject({ code: 64 })
    })

    it('shows no index of a RevocationList2021 until its order is given', async () => {
      const [uri, credential] = hosted('entra', 'RevocationList2021', 'RevocationList2021Status')
      expect(await checkAt(uri)).toMatchObject({
        ...showing({ setCount: 1, set: [], omitted: 1 }),
        ...warning('--lsb-first'),
      })
      expect(await checkAt(uri, '--lsb-first', signer.did)).toMatchObject(at(1000, 'lsb'))
      expect(await check(credential)).toMatchObject(undetermined('--lsb-first'))
      expect(await check(credential, '--msb-first', signer.did)).toMatchObject(VALID)
    })
  })

  it('reads the values of a W3C list by --status-size', async () => {
    const bytes = Buffer.alloc(32_768)
    bytes[1] = 0b00_11_00_10
    const subject = { statusPurpose: 'message', ...encoded(bytes) }
    const list = signer.bitstringList(URI, { subject })
    expect((await check(list)).warnings.join()).toContain('--status-size')
    const set = [
      { index: 5, status: 3 },
      { index: 7, status: 2 },
    ]
    expect(await check(list, '--status-size', '2')).toMatchObject(showing({ length: 131_072, bits: 2, set }))
    expect(await check(signer.tokenList(URI), '--status-size', '2')).toMatchObject({ code: 64 })
  })

  it('counts every index of a huge list, and shows only the first', async () => {
    const [bytes, setCount] = [Buffer.alloc(2 ** 24, 0xff), 2 ** 27]
    const input = signer.bitstringList(URI, { subject: encoded(bytes) })
    const { statusList } = await check(input)
    expect([statusList.setCount, statusList.set.length, statusList.omitted]).toEqual([
      setCount,
      10_000,
      setCount - 10_000,
    ])
    const { stdout } = await run(['check', '-'], { input })
    expect(stdout).toMatch(/ 99\n +134,217,628 more are left out/)
    expect(stdout.length).toBeLessThan(3000)
  })

  it("keeps a list's text from acting on the terminal", async () => {
    const statusMessage = ['ok', '\u001b[2J\nVALID'].map((message, at) => ({ status: `0x${at}`, message }))
    const input = signer.bitstringList(URI, { set: [2], subject: { statusPurpose: 'message', statusMessage } })
    expect((await run(['check', '-', '--compat'], { input })).stdout).toContain('2 = 1 (\\u001b[2J\\u000aVALID)')
  })
})

describe('the set entries of a list', () => {
  it('are those that reading every entry finds', () => {
    const bytes = fc.array(fc.oneof(fc.constant(0), fc.nat(255)), { maxLength: 40, size: 'max' })
    const sizes = fc.oneof(fc.constantFrom(1, 2, 4, 8), fc.integer({ min: 1, max: 32 }))
    const isSame = fc.property(bytes, sizes, fc.constantFrom('msb', 'lsb'), fc.nat(50), (data, bits, order, most) => {
      const values = new PackedBits(Uint8Array.from(data), bits, order)
      const all = Array.from({ length: values.length }, (_, index) => ({ index, status: values.get(index) }))
      const set = all.filter(({ status }) => status !== 0)
      expect(setEntriesOf(values, most)).toEqual({ count: set.length, first: set.slice(0, most) })
    })
    fc.assert(isSame, { seed: 13, numRuns: 500 })
  })
})
