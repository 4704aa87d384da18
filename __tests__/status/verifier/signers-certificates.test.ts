import { beforeAll, describe, expect, it } from 'vitest'
import { JoseCredentialProvider, StatusVerifier } from '../../../src/index.js'
import { publicKeyOf } from '../../../src/keys/managed-key.js'
import { authority, certify, dns, inDays, nameConstraints, url } from '../../proofs/x509-authority.js'
import { createIssuer, createVerifier, verdictOf } from '../../support/agents.js'
import { hostFiles, LOOPBACK } from '../../support/http.js'
import { nowSeconds, outsider, partOf, tampered } from '../../support/outsider.js'

const ISSUER = 'https://issuer.example/a'
const OURS = { names: [dns('issuer.example')] }
const REFUSED = 'STATUS_VERIFICATION_ERROR'
let root, ca, otherRoot, signer, trustAnchors
beforeAll(async () => {
  root = await authority(undefined, 'CN=Root')
  otherRoot = await authority(undefined, 'CN=Other root')
  ca = await authority(root, 'CN=CA')
  signer = await certify(ca, 'O=Acme, CN=Credentials', OURS)
  trustAnchors = [root.pem, otherRoot.pem]
})

const strangersCa = () =>
  authority(root, 'CN=Stranger', { extensions: [nameConstraints({ permitted: [dns('stranger.example')] })] })

/** Options on StatusVerifier alone. */
const verifierWith = (options = { trustAnchors }) =>
  createVerifier({ ...options, providers: [new JoseCredentialProvider(LOOPBACK)] })
const sdJwt = (by, claims = {}, header = {}) =>
  `${by.jwt({ iss: ISSUER, vct: 'Pilot', ...claims }, { typ: 'dc+sd-jwt', ...header })}~`

/** Hosts a list in which index 0 is valid and 1 is revoked. */
async function listBy(by, claims = {}) {
  const host = await hostFiles()
  const uri = `${host.origin}/list`
  host.put('/list', by.jwt({ ...partOf(outsider().tokenList(uri), 1), ...claims }, { typ: 'statuslist+jwt' }))
  return { host, uri, at: (idx) => ({ status: { status_list: { idx, uri } } }) }
}

describe('a credential with x5c', () => {
  it.each([
    [[dns('ISSUER.example')], 'verified'],
    [[url(ISSUER)], 'verified'],
    [[dns('issuer.example'), url('urn:acme')], 'verified'],
    [[dns('other.example')], 'invalid_signature'],
    [[dns('*.example')], 'invalid_signature'],
    [[url('https://issuer.example')], 'invalid_signature'],
    [[dns('issuer.example'), url('https://issuer.example/b')], 'invalid_signature'],
    [[], 'invalid_signature'],
  ])('whose certificate names %j is %s', async (names, verdict) => {
    expect(await verdictOf(verifierWith(), sdJwt(await certify(ca, 'CN=issuer.example', { names })))).toBe(verdict)
  })

  it('needs a valid path, and the signature of its first key', async () => {
    const verifier = verifierWith()
    const stranger = await certify(await authority(undefined, 'CN=Root'), signer.subject, OURS)
    const expired = await certify(ca, signer.subject, { ...OURS, notAfter: inDays(-0.5) })
    const edited = `${tampered(sdJwt(signer).slice(0, -1), (claims) => (claims.vct = 'Admiral'))}~`
    const headers = [{ x5c: signer.x5c }, { x5c: undefined }, { x5c: ['AAAA'] }]
    expect(await verdictOf(verifier, sdJwt(signer))).toBe('verified')
    for (const credential of [
      sdJwt(stranger),
      sdJwt(expired),
      edited,
      ...headers.map((header) => sdJwt(stranger, {}, header)),
    ]) {
      expect(await verdictOf(verifier, credential)).toBe('invalid_signature')
    }
    for (const x5c of [[], signer.x5c[0], [signer.pem], [7]]) {
      expect(await verdictOf(verifier, sdJwt(signer, {}, { x5c }))).toBe('invalid_jwt')
    }
  })

  it("does not speak for a DID or for an issuer that has issuerKeys, nor as a presentation's holder", async () => {
    const { did, jwk } = outsider()
    const certified = await certify(ca, 'CN=Signer', { names: [url(did), url(ISSUER)] })
    expect(await verdictOf(verifierWith(), sdJwt(certified))).toBe('verified')
    expect(await verdictOf(verifierWith(), sdJwt(certified, { iss: did }))).toBe('invalid_signature')
    const pinned = verifierWith({ trustAnchors, issuerKeys: { [ISSUER]: { keys: [jwk] } } })
    expect(await verdictOf(pinned, sdJwt(certified))).toBe('invalid_signature')
    const presentation = certified.jwt(partOf(outsider('EdDSA', { did: ISSUER }).presentation([]), 1))
    const { error } = await createVerifier({ trustAnchors }).verifyPresentation({ presentation })
    expect(error.errorCode).toBe('invalid_signature')
  })

  it('is verified by options on the provider alone', async () => {
    const withAnchor = ({ pem }) => createVerifier({ providers: [new JoseCredentialProvider({ trustAnchors: pem })] })
    expect(await verdictOf(withAnchor(root), sdJwt(signer))).toBe('verified')
    expect(await verdictOf(withAnchor(otherRoot), sdJwt(signer))).toBe('invalid_signature')
  })

  it('has the subject as its issuer when there is no iss', async () => {
    const { at } = await listBy(signer, { iss: ISSUER })
    const verifier = verifierWith({ trustAnchors, trustedIssuers: ['CN=Credentials,O=Acme'] })
    const result = await verifier.verifyCredential({ credential: sdJwt(signer, { iss: undefined, ...at(0) }) })
    expect(result).toMatchObject({ verified: true, verifiableCredential: { issuer: 'CN=Credentials,O=Acme' } })
    expect(await verdictOf(verifier, result.verifiableCredential)).toBe('verified')
    expect(await verdictOf(verifier, sdJwt(signer, { iss: undefined, ...at(1) }))).toBe('revoked')
  })
})

describe("a list with another certificate than the credential's", () => {
  it.each([
    ['the same name, by another CA of the anchor', () => certify(root, 'CN=Lists', OURS), true],
    ['no name, in the same organisation and CA', () => certify(ca, 'O=Acme, CN=Lists'), true],
    ['the same name under another anchor', () => certify(otherRoot, signer.subject, OURS), false],
    ['the name of another issuer', () => certify(ca, 'O=Acme, CN=Lists', { names: [dns('other.example')] }), false],
    ['no name, in another organisation', () => certify(ca, 'O=Evil, CN=Lists'), false],
    ['no name and no organisation', () => certify(ca, 'CN=Lists'), false],
    ['no name, by another CA', () => certify(root, 'O=Acme, CN=Lists'), false],
    ['no name and the same subject, by the same CA', () => certify(ca, signer.subject), true],
    [
      'no name and the same subject, by a CA for other hosts',
      async () => certify(await strangersCa(), signer.subject),
      false,
    ],
  ])('with %s', async (_case, make, counts) => {
    for (const claims of [{}, { iss: ISSUER }]) {
      const { at } = await listBy(await make(), claims)
      const verifier = verifierWith()
      const verdicts = [
        await verdictOf(verifier, sdJwt(signer, at(0))),
        await verdictOf(verifier, sdJwt(signer, at(1))),
      ]
      expect(verdicts).toEqual(counts ? ['verified', 'revoked'] : [REFUSED, REFUSED])
      const { results } = await verifier.checkCredentialStatuses({ credentials: [sdJwt(signer, at(0))] })
      expect(results[0].state).toBe(counts ? 'valid' : 'undetermined')
    }
  })

  it('is not taken from the cache for a credential under another anchor', async () => {
    const namesake = await certify(otherRoot, signer.subject, OURS)
    const { at, host } = await listBy(namesake)
    const verifier = verifierWith({ trustAnchors, cache: new Map() })
    const cached = { statusOptions: {} }
    await verifier.checkStatusReference({ reference: at(0).status, issuer: ISSUER })
    expect(await verdictOf(verifier, sdJwt(namesake, at(0)), cached)).toBe('verified')
    const requests = host.requests.length
    expect(await verdictOf(verifier, sdJwt(namesake, at(1)), cached)).toBe('revoked')
    expect(host.requests).toHaveLength(requests)
    expect(await verdictOf(verifier, sdJwt(signer, at(0)), cached)).toBe(REFUSED)
  })

  it('is prefetched for the credentials of one certificate', async () => {
    const { at, host, uri } = await listBy(await certify(ca, 'O=Acme, CN=Lists'))
    const aggregationUri = host.put('/all', JSON.stringify({ status_lists: [uri] }))
    const verifier = verifierWith()
    expect((await verifier.prefetchStatusLists({ aggregationUri, issuer: ISSUER })).cached).toEqual([])
    await verifier.prefetchStatusLists({ aggregationUri, issuer: ISSUER, certificateChain: signer.x5c })
    await host.close()
    expect(await verdictOf(verifier, sdJwt(signer, at(1)), { statusOptions: {} })).toBe('revoked')
  })

  it("counts under any of the issuer's own anchors, whatever host it is for", async () => {
    const verifier = verifierWith({ trustAnchors: { [ISSUER]: trustAnchors }, issuerMetadata: false })
    const nameless = await listBy(await certify(otherRoot, 'CN=Lists'))
    const others = await listBy(await certify(root, 'CN=Lists', { names: [dns('other.example')] }))
    expect(await verdictOf(verifier, sdJwt(await certify(ca, 'CN=Credentials'), nameless.at(0)))).toBe('verified')
    expect(await verdictOf(verifier, sdJwt(signer, others.at(1)))).toBe('revoked')
    const foreign = await listBy(await certify(await authority(undefined, 'CN=Root'), 'CN=Lists', OURS))
    expect(await verdictOf(verifier, sdJwt(signer, foreign.at(0)))).toBe(REFUSED)
    expect(await verdictOf(verifier, sdJwt(signer, { iss: 'https://issuer.example/b' }))).toBe('invalid_signature')
  })

  it('does not count, nor does a credential, if it names another issuer that was given an anchor', async () => {
    const others = await certify(root, 'CN=Other', { names: [dns('other.example')] })
    const { at } = await listBy(others)
    const verdictsWith = (anchors) =>
      Promise.all(
        [sdJwt(others), sdJwt(signer, at(0))].map((each) => verdictOf(verifierWith({ trustAnchors: anchors }), each)),
      )
    expect(await verdictsWith({ [ISSUER]: root.pem })).toEqual(['verified', 'verified'])
    expect(await verdictsWith({ [ISSUER]: root.pem, 'https://other.example': root.pem })).toEqual([
      'invalid_signature',
      REFUSED,
    ])
  })

  it('counts if its signer is one of trustedStatusIssuers', async () => {
    const iss = 'https://status.example'
    const { at } = await listBy(await certify(otherRoot, 'CN=Status', { names: [url(iss)] }), { iss })
    expect(await verdictOf(verifierWith(), sdJwt(signer, at(1)))).toBe(REFUSED)
    expect(await verdictOf(verifierWith({ trustAnchors, trustedStatusIssuers: [iss] }), sdJwt(signer, at(1)))).toBe(
      'revoked',
    )
  })

  it("serves an mdoc, which has no issuer's name but its certificate", async () => {
    const documents = await certify(root, 'C=UT, O=Utopia, CN=Document signer')
    const { uri } = await listBy(await certify(root, 'C=UT, O=Utopia, CN=Status signer'))
    const check = (more) =>
      verifierWith().checkStatusReference({ reference: { idx: 1, uri }, issuer: 'Utopia', ...more })
    expect(await check({ certificateChain: documents.pem })).toMatchObject({ state: 'revoked' })
    await expect(check({})).rejects.toThrow('does not name "Utopia"')
    await expect(check({ certificateChain: signer.x5c })).rejects.toThrow(REFUSED)
    await expect(check({ certificateChain: (await certify(undefined, documents.subject)).pem })).rejects.toThrow(
      'chain is refused',
    )
    await expect(check({ certificateChain: 'signer.pem' })).rejects.toThrow('invalid_argument')
  })
})

describe('an issuer without a DID', () => {
  async function certifiedKey({ agent }, type) {
    const key = await agent.keyManagerCreate({ kms: 'local', type })
    const { pem } = await certify(ca, `CN=${type}`, { ...OURS, jwk: publicKeyOf(key).jwk })
    return { keyRef: key.kid, certificateChain: pem + ca.pem }
  }

  it.each([
    ['dc+sd-jwt', { type: 'TokenStatusList' }, 'Secp256r1'],
    ['dc+sd-jwt', { type: 'TokenStatusList', proofFormat: 'statuslist+cwt' }, 'Ed25519'],
    ['vc+jwt', { type: 'BitstringStatusList' }, 'Secp256k1'],
    ['jwt', { type: 'StatusList2021' }, 'Secp256r1'],
  ])('issues %s with %j', async (proofFormat, list, keyType) => {
    const issuer = await createIssuer()
    const { id, uri } = await issuer.agent.statusListCreate({
      issuer: ISSUER,
      ...list,
      ...(await certifiedKey(issuer, keyType)),
    })
    const more = {
      proofFormat,
      credential: { issuer: ISSUER, type: ['Pilot'] },
      ...(await certifiedKey(issuer, 'Secp256r1')),
    }
    const credential = await issuer.issue({ type: list.type, correlationId: 'ada' }, more)
    expect(partOf(credential.proof.jwt, 0).x5c).toEqual([expect.any(String), ca.x5c[0]])
    // With no Accept header, so that the list comes in its own form.
    const fetch = (address) => globalThis.fetch(address)
    const verifier = verifierWith({ trustAnchors, network: { allowPrivate: true, fetch } })
    expect((await fetch(uri)).headers.get('content-type').includes('cwt')).toBe(list.proofFormat !== undefined)
    expect(await verdictOf(verifier, credential)).toBe('verified')
    expect(await verdictOf(verifierWith({ trustAnchors: otherRoot.pem }), credential)).toBe('invalid_signature')
    await issuer.setStatus({ correlationId: 'ada' }, 'revoked')
    expect(await verdictOf(verifier, credential)).toBe('revoked')
    expect(await issuer.agent.statusListGet({ listId: id })).toMatchObject({ allocated: 1 })
  })

  it("refuses a chain that does not start with the signing key's certificate", async () => {
    const issuer = await createIssuer()
    const [own, other] = [await certifiedKey(issuer, 'Secp256r1'), await certifiedKey(issuer, 'Secp256r1')]
    const list = { issuer: ISSUER, type: 'TokenStatusList' }
    const issue = (signing) => issuer.issue(undefined, { credential: { issuer: ISSUER }, ...signing })
    for (const certificateChain of [other.certificateChain, ca.pem + own.certificateChain]) {
      await expect(issuer.agent.statusListCreate({ ...list, ...own, certificateChain })).rejects.toThrow(
        'is not for the key',
      )
      await expect(issue({ ...own, certificateChain })).rejects.toThrow('is not for the key')
    }
    expect((await issuer.agent.statusListFind({})).lists).toEqual([])
    const { id: listId } = await issuer.agent.statusListCreate({ ...list, ...own })
    await expect(issuer.agent.statusListConfigure({ listId, keyRef: other.keyRef })).rejects.toThrow(
      'is not for the key',
    )
    await issuer.agent.statusListConfigure({ listId, ...other })
    const { body } = await issuer.agent.statusListGetSigned({ listId })
    expect(partOf(body, 1).iat).toBeCloseTo(nowSeconds(), -2)
    expect(other.certificateChain.replaceAll('\n', '')).toContain(partOf(body, 0).x5c[0])
  })
})

it('refuses trustAnchors that cannot be used', async () => {
  for (const bad of ['root.pem', [], {}, null, { 'did:web:issuer.example': root.pem }]) {
    expect(() => new StatusVerifier({ trustAnchors: bad })).toThrow('invalid_setup')
  }
  expect(() => new StatusVerifier({ trustAnchors, issuerMetadata: true })).toThrow('must list the issuers')
  expect(await verdictOf(verifierWith({ trustAnchors: 'MAMCAQE=' }), sdJwt(signer))).toBe('invalid_setup')
})
