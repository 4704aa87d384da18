import { describe, expect, it } from 'vitest'
import { digest, disclosure, joined } from '../proofs/sd-jwt-parts.js'
import { createVerifier, verdictOf } from '../support/agents.js'
import { hostFiles } from '../support/http.js'
import { bitstringEntry, nowSeconds, outsider, tampered, toPart, V2 } from '../support/outsider.js'

const [issuer, holder, thief] = [outsider('ES256'), outsider('ES256'), outsider('ES256')]
const verifier = createVerifier()
const REQUEST = { challenge: 'n-1', domain: 'https://verifier.example' }

/** Another issuer's SD-JWT VC, with each of `hidden` as a disclosure. */
function sdJwt(plain = {}, hidden = { name: 'Ada' }, header = {}) {
  const texts = Object.entries(hidden).map((entry) => disclosure(...entry))
  const claims = { iss: issuer.did, vct: 'Pilot', cnf: { jwk: holder.jwk }, _sd: texts.map((text) => digest(text)) }
  return joined(issuer.jwt({ ...claims, ...plain }, { typ: 'dc+sd-jwt', ...header }), texts)
}

function bound(compact = sdJwt(), claims = {}, header = {}, signer = holder) {
  const request = { iat: nowSeconds(), aud: REQUEST.domain, nonce: REQUEST.challenge, sd_hash: digest(compact) }
  return compact + signer.jwt({ ...request, ...claims }, { typ: 'kb+jwt', kid: undefined, ...header })
}

async function presentationVerdict(presentation, request = REQUEST) {
  const { verified, error } = await verifier.verifyPresentation({ presentation, ...request })
  return verified ? 'verified' : error.errorCode
}

describe("another issuer's SD-JWT VC", () => {
  it.each([
    ['dc+sd-jwt', 'verified'],
    ['vc+sd-jwt', 'verified'],
    ['application/DC+SD-JWT', 'verified'],
    ['JWT', 'invalid_credential'],
    ['kb+jwt', 'invalid_credential'],
    [undefined, 'invalid_credential'],
  ])('with typ %s is %s', async (typ, verdict) =>
    expect(await verdictOf(verifier, sdJwt({}, {}, { typ }))).toBe(verdict),
  )

  it.each([
    [{ vct: undefined }, { vct: 'urn:pilot' }, 'invalid_credential'],
    [{ aka_vcts: ['Pilot'] }, { aka_vcts: ['Licence'] }, 'invalid_credential'],
    [{ aka_vcts: [] }, { aka_vcts: undefined }, 'invalid_credential'],
    [{ iss: undefined }, {}, 'invalid_credential'],
    [{ iss: thief.did }, {}, 'invalid_signature'],
    [{ status: 'valid' }, {}, 'invalid_credential'],
    [{ status: { other_mechanism: {} } }, {}, 'STATUS_VERIFICATION_ERROR'],
    [{ exp: nowSeconds() - 1 }, { exp: nowSeconds() + 600 }, 'invalid_jwt'],
    [{ nbf: nowSeconds() + 900 }, { nbf: nowSeconds() }, 'invalid_jwt'],
    [{ aud: 'https://other.example' }, {}, 'auth_error'],
  ])('is refused with %j', async (bad, fine, code) => {
    expect([await verdictOf(verifier, sdJwt(bad)), await verdictOf(verifier, sdJwt(fine))]).toEqual([code, 'verified'])
  })

  it('is refused unsigned, edited or with a claim added', async () => {
    const [jwt, text] = sdJwt().split('~')
    const added = disclosure('admin', true)
    const unsigned = `${toPart({ alg: 'none', typ: 'dc+sd-jwt' })}.${jwt.split('.')[1]}.`
    const edited = tampered(jwt, (claims) => claims._sd.push(digest(added)))
    const forms = [joined(jwt, [text]), joined(unsigned), joined(jwt, [added]), joined(edited, [added]), jwt]
    const verdicts = await Promise.all(forms.map((form) => verdictOf(verifier, form)))
    expect(verdicts).toEqual(['verified', 'invalid_jwt', 'invalid_jwt', 'invalid_signature', 'invalid_jwt'])
  })

  it('is not a plain JWT with a ~ after it, nor one without its ~', async () => {
    expect(await verdictOf(verifier, issuer.credential())).toBe('verified')
    expect(await verdictOf(verifier, `${issuer.credential({ vct: 'Pilot' })}~`)).toBe('invalid_credential')
    expect(await verdictOf(verifier, issuer.credential({}, { typ: 'dc+sd-jwt' }))).toBe('invalid_jwt')
  })

  it('has a disclosed iat checked, and issuanceDate left to the application', async () => {
    expect(await verdictOf(verifier, sdJwt({}, { iat: nowSeconds() + 900 }))).toBe('invalid_jwt')
    expect(await verdictOf(verifier, sdJwt({}, { iat: nowSeconds(), issuanceDate: '31.01.2020' }))).toBe('verified')
  })

  it('cannot name another issuer in a disclosure', async () => {
    const { verifiableCredential } = await verifier.verifyCredential({ credential: sdJwt({}, { issuer: thief.did }) })
    expect(verifiableCredential).toMatchObject({ issuer: issuer.did, credentialSubject: { issuer: thief.did } })
  })

  it('is refused if its status or its expiry is selectively disclosable', async () => {
    const host = await hostFiles()
    const [uri, w3cUri] = [`${host.origin}/token`, `${host.origin}/w3c`]
    host.put('/token', issuer.tokenList(uri))
    host.put('/w3c', issuer.bitstringList(w3cUri))
    const status = { status_list: { idx: 0, uri } }
    const credentialStatus = bitstringEntry(w3cUri, 0)
    const claims = {
      status,
      credentialStatus,
      exp: nowSeconds() + 600,
      nbf: 1,
      vc: { credentialStatus },
    }
    for (const [name, value] of Object.entries(claims)) {
      expect(await verdictOf(verifier, sdJwt({ [name]: value }))).toBe('verified')
      const credential = sdJwt({}, { [name]: value })
      expect((await verifier.verifyCredential({ credential })).error.message).toContain('may not be selectively')
      await expect(verifier.checkCredentialStatus({ credential })).rejects.toThrow('may not be selectively')
    }
    // The holder has withheld a part, so only its digest is left.
    const hidden = digest(disclosure('status_list', { idx: 1, uri }))
    for (const partial of [
      { status: { ...status, _sd: [hidden] } },
      { credentialStatus: [credentialStatus, { '...': hidden }] },
    ]) {
      expect(await verdictOf(verifier, sdJwt(partial))).toBe('invalid_credential')
    }
    expect(await verdictOf(verifier, sdJwt({}, { job: { status: 'retired' } }))).toBe('verified')
  })

  it('may be a VC 2.0 credential, as vc+sd-jwt', async () => {
    const document = { vct: undefined, '@context': [V2], type: ['VerifiableCredential'] }
    const w3c = (hidden) => sdJwt(document, { credentialSubject: { name: 'Ada' }, ...hidden }, { typ: 'vc+sd-jwt' })
    const { verifiableCredential } = await verifier.verifyCredential({ credential: w3c({ issuer: issuer.did }) })
    expect(verifiableCredential.credentialSubject).toEqual({ name: 'Ada' })
    expect(await verdictOf(verifier, w3c({ issuer: thief.did }))).toBe('invalid_credential')
  })
})

describe('key binding', () => {
  it('gives the holder, the claims and the credential', async () => {
    const result = await verifier.verifyPresentation({ presentation: bound(), ...REQUEST })
    expect(result).toMatchObject({ verified: true, payload: { name: 'Ada' }, credentials: [{ issuer: issuer.did }] })
    expect(JSON.parse(Buffer.from(result.holder.slice('did:jwk:'.length), 'base64url'))).toEqual(holder.jwk)
  })

  it.each([REQUEST, { challenge: 'n-1' }, { domain: REQUEST.domain }])('is required by %j', async (request) => {
    const audience = REQUEST.domain
    expect(await presentationVerdict(bound(), { ...request, audience })).toBe('verified')
    for (const compact of [sdJwt(), sdJwt({ cnf: undefined })]) {
      expect(await presentationVerdict(compact, request)).toBe('auth_error')
      expect(await verdictOf(verifier, compact, request)).toBe('auth_error')
      expect(await presentationVerdict(compact, {})).toBe('verified')
    }
  })

  it.each([{ challenge: 'n-2' }, { domain: 'https://other.example' }, { domain: undefined }])(
    'does not answer %j',
    async (change) => {
      expect(await presentationVerdict(bound(), JSON.parse(JSON.stringify({ ...REQUEST, ...change })))).toBe(
        'auth_error',
      )
    },
  )

  const withoutDisclosure = (compact) => compact.replace(/~[^~]+~/, '~')
  it.each([
    ["a thief's key", () => bound(sdJwt(), {}, { jwk: thief.jwk }, thief), 'invalid_signature'],
    ['alg none', () => bound(sdJwt(), {}, { alg: 'none' }), 'invalid_jwt'],
    ['another typ', () => bound(sdJwt(), {}, { typ: 'JWT' }), 'auth_error'],
    ['a disclosure taken out', () => withoutDisclosure(bound()), 'auth_error'],
    ["another credential's hash", () => bound(sdJwt(), { sd_hash: digest(sdJwt()) }), 'auth_error'],
    ...['iat', 'aud', 'nonce', 'sd_hash'].map((name) => [
      `no ${name}`,
      () => bound(sdJwt(), { [name]: undefined }),
      'auth_error',
    ]),
    ['a list as aud', () => bound(sdJwt(), { aud: [REQUEST.domain] }), 'auth_error'],
    ['an old iat', () => bound(sdJwt(), { iat: nowSeconds() - 400 }), 'auth_error'],
    ['a future iat', () => bound(sdJwt(), { iat: nowSeconds() + 400 }), 'auth_error'],
    ['a past exp', () => bound(sdJwt(), { exp: nowSeconds() - 1 }), 'auth_error'],
    ['no cnf', () => bound(sdJwt({ cnf: undefined })), 'auth_error'],
    ['a cnf of an unknown kind', () => bound(sdJwt({ cnf: { jku: 'https://holder.example' } })), 'auth_error'],
    ["another DID's key", () => bound(sdJwt({ cnf: { kid: thief.kid } })), 'invalid_signature'],
    ['a disclosed cnf', () => bound(sdJwt({ cnf: undefined }, { cnf: { jwk: holder.jwk } })), 'invalid_credential'],
  ])('is refused with %s, asked for or not', async (_fault, make, code) => {
    expect([await presentationVerdict(bound()), await verdictOf(verifier, bound())]).toEqual(['verified', 'verified'])
    expect([await presentationVerdict(make()), await verdictOf(verifier, make())]).toEqual([code, code])
  })

  it("takes a DID URL, the issuer's hash function and the verifier's own window", async () => {
    const byDid = await verifier.verifyPresentation({
      presentation: bound(sdJwt({ cnf: { kid: holder.kid } })),
      ...REQUEST,
    })
    expect(byDid.holder).toBe(holder.did)
    const compact = sdJwt({ _sd_alg: 'sha-512' }, {})
    expect(await presentationVerdict(bound(compact, { sd_hash: digest(compact, 'sha512') }))).toBe('verified')
    expect(await presentationVerdict(bound(compact))).toBe('auth_error')
    const old = bound(sdJwt(), { iat: nowSeconds() - 400 })
    expect(await presentationVerdict(old, { ...REQUEST, keyBindingMaxAgeSeconds: 600 })).toBe('verified')
    expect(await presentationVerdict(old, { ...REQUEST, policies: { now: nowSeconds() - 400 } })).toBe('verified')
  })

  it('is not escaped by wrapping the credential in a presentation', async () => {
    const wrapped = (signer, inner) => signer.presentation([inner], { nonce: REQUEST.challenge, aud: REQUEST.domain })
    expect(await presentationVerdict(wrapped(holder, sdJwt()))).toBe('verified')
    expect(await presentationVerdict(wrapped(thief, sdJwt()))).toBe('auth_error')
    expect(await presentationVerdict(wrapped(thief, sdJwt({ cnf: undefined })))).toBe('verified')
    expect(await presentationVerdict(wrapped(thief, bound()))).toBe('verified')
    expect(await presentationVerdict(wrapped(thief, bound(sdJwt(), { nonce: 'replayed' })))).toBe('auth_error')
  })
})
