import { contexts as statusContexts } from '@digitalbazaar/vc-bitstring-status-list-context'
import { CredentialPlugin } from '@veramo/credential-w3c'
import { beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest'
import { StatusAwareMessageHandler, StatusVerifier } from '../../src/index.js'
import { hostFiles, LOOPBACK } from '../support/http.js'
import { bitstringEntry, inSeconds, V1 } from '../support/outsider.js'
import { createParties, EIP712, emptyList, PILOTS, STATUS_CONTEXT, veramoProviders } from './veramo-parties.js'
import { eip712Provider } from './veramo-peer.js'

// What is particular to each of Veramo's providers. The edits that all formats share are in holder-edits.test.ts.

const STATUS = { type: 'BitstringStatusList' }
const request = { challenge: 'this-request', domain: 'verifier.example' }
const outcomeOf = ({ verified, error }) => (verified ? 'verified' : error.message)

async function partiesFor(proofFormat, method, plugins = []) {
  const parties = await createParties(method, veramoProviders, plugins)
  const provider = veramoProviders().find((each) => each.canIssueProofFormat({ proofFormat }))
  const holding = (members = {}) => ({
    '@context': [V1],
    type: ['VerifiablePresentation'],
    holder: parties.holder,
    ...members,
  })
  return {
    ...parties,
    issue: (credential, more = {}) => parties.agent.createVerifiableCredential({ credential, proofFormat, ...more }),
    present: (members, more = request) =>
      parties.agent.createVerifiablePresentation({ presentation: holding(members), proofFormat, ...more }),
    /** As stock Veramo signs, with nothing of ours in between. */
    stockIssue: (credential, did = parties.issuer) =>
      provider.createVerifiableCredential({ credential, proofFormat, resolutionOptions: {} }, parties.signingAs(did)),
    stockPresent: (members, did = parties.holder) =>
      provider.createVerifiablePresentation(
        { presentation: holding(members), proofFormat, resolutionOptions: {}, ...request },
        parties.signingAs(did),
      ),
    outcome: async (credential, options = {}, args = {}) =>
      outcomeOf(await parties.verifierWith(options).verifyCredential({ credential, ...args })),
  }
}

describe.each([
  [EIP712, 'EcdsaSecp256k1RecoveryMethod2020'],
  ['lds', 'Ed25519VerificationKey2018'],
  ['lds', 'Ed25519VerificationKey2020'],
])('%s with a %s', (proofFormat, method) => {
  let parties
  beforeAll(async () => void (parties = await partiesFor(proofFormat, method)))

  it('is watched, and its revocation is told', async () => {
    const { issue, unsigned, setStatus, verifierWith } = parties
    const [kept, revoked] = [await issue(unsigned(), { status: STATUS }), await issue(unsigned(), { status: STATUS })]
    await setStatus({ credential: revoked }, 'revoked')
    const [verifier, agent, onError] = [new StatusVerifier(LOOPBACK), verifierWith(), vi.fn()]
    const emit = vi.spyOn(agent, 'emit')
    await verifier.startWatching(agent, { credentials: () => [kept, revoked], onError })
    await verifier.stopWatching()
    expect(onError).not.toHaveBeenCalled()
    expect(emit.mock.calls).toMatchObject([['credentialStatusChanged', { credential: revoked, state: 'revoked' }]])
  })

  it.each([
    ['is deactivated', () => ({ deactivated: true }), /deactivated/],
    ['no longer lists the key for assertions', () => ({ assertionMethod: [] }), /not one of the assertionMethod keys/],
    [
      'has let the key expire',
      ({ verificationMethod: [key] }) => ({ verificationMethod: [{ ...key, expires: inSeconds(-5) }] }),
      /has expired/,
    ],
  ])('is refused once the DID %s', async (_name, change, message) => {
    const { issue, unsigned, outcome, documents, stranger } = parties
    const [credential, before] = [await issue(unsigned({ issuer: stranger })), documents.get(stranger)]
    expect(await outcome(credential)).toBe('verified')
    documents.set(stranger, { ...before, ...change(before) })
    const after = await outcome(credential)
    documents.set(stranger, before)
    expect(after).toMatch(message)
  })

  it('causes no request for an issuer that is not trusted, also inside a presentation', async () => {
    const { issue, present, unsigned, verifierWith, resolved, issuer, stranger } = parties
    const credential = await issue(unsigned({ issuer: stranger }))
    const presentation = await present({ verifiableCredential: [credential] })
    const verifier = verifierWith({ trustedIssuers: [issuer] })
    resolved.length = 0
    expect(outcomeOf(await verifier.verifyCredential({ credential }))).toMatch(/^untrusted_issuer/)
    expect(outcomeOf(await verifier.verifyPresentation({ presentation, ...request }))).toMatch(/^untrusted_issuer/)
    expect(resolved).toEqual([])
    expect(outcomeOf(await verifierWith().verifyPresentation({ presentation, ...request }))).toBe('verified')
  })

  it('is not verified without its proof under unsignedPresentation', async () => {
    const presentation = await parties.present({})
    const verify = (members) =>
      parties
        .verifierWith()
        .verifyPresentation({ presentation: { ...presentation, ...members }, ...request, unsignedPresentation: true })
    expect([(await verify({})).verified, (await verify({ id: 'urn:example:edited' })).verified]).toEqual([true, false])
  })

  describe('as a status list', () => {
    let host, uri, credential, genuine, forged
    beforeAll(async () => {
      const { agent, issue, stockIssue, unsigned, issuer, stranger } = parties
      host = await hostFiles()
      uri = `${host.origin}/list`
      credential = await agent.createVerifiableCredential({
        credential: unsigned({ credentialStatus: bitstringEntry(uri, 0) }),
        proofFormat: 'jwt',
      })
      const list = unsigned({ '@context': [V1, STATUS_CONTEXT], ...emptyList(uri), issuanceDate: inSeconds(-5) })
      genuine = await issue(list)
      forged = [
        { ...genuine, vc: emptyList(uri) },
        { ...(await issue({ ...list, issuer: stranger })), issuer },
      ]
      if (proofFormat === EIP712) {
        const { issuer: _named, ...rest } = list
        forged.push(await stockIssue({ ...rest, holder: stranger, iss: issuer }, stranger))
      }
    })

    it.each(['verifierWith', 'stockVerifier'])('counts only if the issuer signed it, served to %s', async (kind) => {
      const stateUnder = (list) => {
        host.put('/list', JSON.stringify(list))
        return parties[kind]()
          .checkCredentialStatus({ credential })
          .then(
            ({ state }) => state,
            ({ code }) => code,
          )
      }
      expect(await stateUnder(genuine)).toBe('valid')
      for (const list of forged) expect(await stateUnder(list)).toBe('STATUS_VERIFICATION_ERROR')
    })

    it('is imported only if the issuer signed it', async () => {
      const importing = (list) =>
        parties.agent.statusListImport({ list, issuer: parties.issuer, proofFormat: 'vc+jwt' })
      for (const list of forged) await expect(importing(list)).rejects.toThrow(/^STATUS_VERIFICATION_ERROR/)
      expect((await importing(genuine)).uri).toBe(uri)
    })
  })

  it('is handled as a message unless it is revoked', async () => {
    const { agent, issue, present, unsigned, setStatus } = parties
    const credential = await issue(unsigned(), { status: { ...STATUS, correlationId: 'message' } })
    const data = await present(
      { verifiableCredential: [credential] },
      proofFormat === EIP712 ? {} : { challenge: 'VERAMO', domain: 'VERAMO' },
    )
    const handle = () => new StatusAwareMessageHandler().handle({ type: 'w3c.vp', data }, { agent })
    expect((await handle()).from).toBe(parties.holder)
    await setStatus({ correlationId: 'message' }, 'revoked')
    await expect(handle()).rejects.toThrow(/^revoked/)
  })
})

describe('EIP-712', () => {
  let parties
  beforeAll(async () => void (parties = await partiesFor(EIP712, 'EcdsaSecp256k1RecoveryMethod2020')))

  it('does not take iss for the issuer, where stock Veramo verifies the signature of holder', async () => {
    const { stockIssue, unsigned, outcome, agent, issuer, stranger } = parties
    const { issuer: _named, ...rest } = unsigned()
    const credential = await stockIssue({ ...rest, holder: stranger, iss: issuer }, stranger)
    const stock = await eip712Provider().verifyCredential({ credential, resolutionOptions: {} }, { agent })
    expect(stock.verified).toBe(true)
    expect(await outcome(credential)).toMatch(/^invalid_credential: No issuer is named/)
  })

  it('is checked against the key that the proof names, not against any key of the DID', async () => {
    const { stockIssue, unsigned, outcome, documents, issuer, stranger } = parties
    const before = documents.get(issuer)
    const [strangers] = documents.get(stranger).verificationMethod
    // The stranger's key is in the issuer's document for something else, and she signs under the name of the other.
    documents.set(stranger, { ...documents.get(stranger), verificationMethod: [{ ...strangers, id: `${issuer}#key` }] })
    const credential = await stockIssue(unsigned(), stranger)
    documents.set(stranger, { ...documents.get(stranger), verificationMethod: [strangers] })
    documents.set(issuer, {
      ...before,
      verificationMethod: [...before.verificationMethod, { ...strangers, id: `${issuer}#other` }],
    })
    const stock = await parties.stockVerifier().verifyCredential({ credential, resolutionOptions: {} })
    const outcomes = [await outcome(credential), await outcome(await stockIssue(unsigned()))]
    documents.set(issuer, before)
    expect([stock.verified, ...outcomes]).toEqual([true, expect.stringMatching(/^invalid_signature/), 'verified'])
  })

  it("imports no list on the word of Veramo's plugin where that plugin shadows ours", async () => {
    const log = vi.spyOn(console, 'error').mockImplementation(() => {})
    onTestFinished(() => log.mockRestore())
    const shadowing = [new CredentialPlugin(veramoProviders())]
    const { agent, stockIssue, unsigned, issuer } = await partiesFor(
      EIP712,
      'EcdsaSecp256k1RecoveryMethod2020',
      shadowing,
    )
    const uri = 'https://issuer.example/list'
    const genuine = await stockIssue(unsigned({ '@context': [V1, STATUS_CONTEXT], ...emptyList(uri) }))
    const edited = { ...genuine, credentialSubject: { ...genuine.credentialSubject, ttl: 1e9 } }
    expect((await agent.verifyCredential({ credential: edited, resolutionOptions: {} })).verified).toBe(true)

    const importing = (list) => agent.statusListImport({ list, issuer, proofFormat: 'vc+jwt' })
    await expect(importing(edited)).rejects.toThrow(/^STATUS_VERIFICATION_ERROR.*ttl/)
    expect((await importing(genuine)).uri).toBe(uri)
  })

  it('says that an added status is not signed', async () => {
    const credential = await parties.stockIssue(parties.unsigned())
    const credentialStatus = bitstringEntry('http://127.0.0.1/never', 0)
    expect(await parties.outcome({ ...credential, credentialStatus })).toMatch(
      /does not bind the status.*"credentialStatus"/,
    )
  })

  it("verifies stock Veramo's presentation only where no challenge is asked for", async () => {
    const presentation = await parties.stockPresent({})
    const verify = async (args) => outcomeOf(await parties.verifierWith().verifyPresentation({ presentation, ...args }))
    expect(await verify({})).toBe('verified')
    expect(await verify(request)).toMatch(/^auth_error.*challenge/)
  })

  it.each([{ type: 'TokenStatusList' }, { ...STATUS, purposes: ['revocation', 'suspension'] }])(
    'explains that it cannot sign %j',
    async (status) => {
      await expect(parties.issue(parties.unsigned(), { status })).rejects.toThrow(
        /^not_supported.*one entry of a W3C list/,
      )
    },
  )
})

describe('lds', () => {
  let parties
  beforeAll(async () => void (parties = await partiesFor('lds', 'Ed25519VerificationKey2020')))
  const COMPAT = { validation: 'compat' }
  const entryFor = async () =>
    (await parties.agent.statusListAllocate({ issuer: parties.issuer, ...STATUS })).entries[0].reference

  it('is issued so that stock Veramo, given the status context, finds an edited index', async () => {
    const credential = await parties.issue(parties.unsigned(), { status: STATUS })
    expect(credential['@context']).toContain(STATUS_CONTEXT)
    const stock = parties.stockVerifier(Object.fromEntries(statusContexts))
    const verify = async (credential) =>
      (await stock.verifyCredential({ credential, policies: { credentialStatus: false } })).verified
    const credentialStatus = { ...credential.credentialStatus, statusListIndex: '131072' }
    expect([await verify(credential), await verify({ ...credential, credentialStatus })]).toEqual([true, false])
  })

  it('is refused in every mode if its entry was left unsigned', async () => {
    const credential = await parties.stockIssue(parties.unsigned({ credentialStatus: await entryFor() }))
    for (const options of [{}, COMPAT])
      expect(await parties.outcome(credential, options)).toMatch(
        /^invalid_signature: The proof does not bind the status/,
      )
  })

  it('has claims that no context defines signed when we issue it, and needs compat when stock Veramo did', async () => {
    const { issue, stockIssue, unsigned, outcome, holder } = parties
    const loose = unsigned({ credentialSubject: { id: holder, hours: 1500 } })
    const credential = await issue(loose, { status: STATUS })
    expect(await outcome(credential)).toBe('verified')
    expect(await outcome({ ...credential, credentialSubject: { id: holder, hours: 9000 } }, COMPAT)).not.toBe(
      'verified',
    )
    expect((await issue(unsigned()))['@context'].filter((context) => typeof context !== 'string')).toEqual([])

    const { '@context': context } = statusContexts.get(STATUS_CONTEXT)
    const stock = await stockIssue({ ...loose, '@context': [V1, PILOTS, context], credentialStatus: await entryFor() })
    expect(await outcome(stock)).toMatch(/no context defines.*compat/)
    const { verified, warnings } = await parties.verifierWith(COMPAT).verifyCredential({ credential: stock })
    expect({ verified, warnings }).toEqual({ verified: true, warnings: [expect.stringMatching(/no context defines/)] })
  })

  it('stays expired when the holder moves the date to a second node with the same id', async () => {
    const dates = { id: 'urn:example:expired', expirationDate: '2021-01-01T00:00:00Z' }
    const { expirationDate, ...credential } = await parties.issue(parties.unsigned(dates))
    const twin = { id: credential.id, type: 'VerifiableCredential', expirationDate }
    const credentialSubject = [credential.credentialSubject, { id: 'a', 'https://example.org/about': twin }]
    expect(await parties.outcome({ ...credential, expirationDate }, COMPAT, { policies: { now: 1.6e9 } })).toBe(
      'verified',
    )
    expect(await parties.outcome({ ...credential, credentialSubject }, COMPAT)).toMatch(/could hide/)
  })

  it('has the members of a presentation that no context defines signed', async () => {
    const presentation = await parties.present({ type: ['VerifiablePresentation', 'Boarding'], gate: '7' })
    const verify = (members) =>
      parties.verifierWith().verifyPresentation({ presentation: { ...presentation, ...members }, ...request })
    expect([(await verify({})).verified, (await verify({ gate: '8' })).verified]).toEqual([true, false])
  })

  it('is refused before it costs time if it names the status context thousands of times', async () => {
    const credential = await parties.issue(parties.unsigned(), { status: STATUS })
    const repeating = (count) => ({
      ...credential,
      '@context': [...credential['@context'], ...Array(count).fill(STATUS_CONTEXT)],
    })
    expect(await parties.outcome(repeating(2))).toBe('verified')
    expect(await parties.outcome(repeating(12_000))).toMatch(/^limit_exceeded/)
  })

  it('is not issued with a status under an id that is no URL, for which nothing would be signed', async () => {
    await expect(parties.issue(parties.unsigned({ id: 'number-7' }), { status: STATUS })).rejects.toThrow(
      /^invalid_argument.*must be a URL/,
    )
  })

  it("does not take a stranger's presentation for the holder's, as stock Veramo does", async () => {
    const presentation = await parties.stockPresent({}, parties.stranger)
    const args = { presentation, ...request }
    expect(await parties.verifierWith().verifyPresentation(args).then(outcomeOf)).toMatch(/does not bind the signer/)
    expect(
      await parties
        .verifierWith()
        .verifyPresentation({ ...args, presentation: await parties.stockPresent({}) })
        .then(outcomeOf),
    ).toBe('verified')
    const stock = veramoProviders().at(-1)
    expect((await stock.verifyPresentation(args, { agent: parties.agent })).verified).toBe(true)
  })

  it("leaves the unsigned verifier of Veramo's presentations out", async () => {
    const presentation = await parties.stockPresent({ verifier: ['did:example:verifier'] })
    const { verified, verifiablePresentation, warnings } = await parties
      .verifierWith()
      .verifyPresentation({ presentation, ...request })
    expect([verified, verifiablePresentation.verifier, warnings]).toEqual([
      true,
      undefined,
      [expect.stringMatching(/verifier/)],
    ])
  })

  it('has remote contexts fetched through the guard, and hides no status behind one', async () => {
    const { issue, unsigned, outcome, setStatus, holder } = parties
    const host = await hostFiles()
    const serve = (path, context) => host.put(path, JSON.stringify({ '@context': context }))
    const url = serve('/hours', { id: '@id', hours: 'https://example.org/flightTime' })
    const fetching = { fetchRemoteContexts: true }
    const credential = await issue(
      unsigned({ '@context': [V1, PILOTS, url], credentialSubject: { id: holder, hours: 1500 } }),
      {
        status: { ...STATUS, correlationId: 'remote' },
        ...fetching,
      },
    )
    expect(await outcome(credential, LOOPBACK, fetching)).toBe('verified')
    expect(await outcome(credential, LOOPBACK)).not.toBe('verified')
    expect(await outcome(credential, {}, fetching)).toMatch(/^address_refused/)

    await setStatus({ correlationId: 'remote' }, 'revoked')
    const { credentialStatus: note, ...rest } = credential
    const hiding = serve('/hiding', {
      note: { '@id': 'https://www.w3.org/2018/credentials#credentialStatus', '@type': '@id' },
    })
    const hidden = { ...rest, '@context': [...credential['@context'], hiding], note }
    expect(await outcome(credential, LOOPBACK, fetching)).toMatch(/^revoked/)
    expect(await outcome(hidden, { ...LOOPBACK, ...COMPAT }, fetching)).toMatch(/could hide the status/)
  })
})

describe('a kind of proof that has no adapter', () => {
  let parties
  beforeAll(async () => void (parties = await createParties('Multikey', veramoProviders)))
  const accepting = async () => ({ verified: true })
  const provider = { canVerifyDocumentType: () => true, verifyCredential: accepting, verifyPresentation: accepting }

  it("must name a key of its signer, and state the verifier's request", async () => {
    const { holder, stranger } = parties
    const verify = (...proof) =>
      parties
        .verifierWith({}, [provider])
        .verifyPresentation({ presentation: { holder, proof }, ...request })
        .then(outcomeOf)
    const proof = { type: 'NewSignature', verificationMethod: `${holder}#key`, ...request }
    expect(await verify(proof)).toBe('verified')
    expect(await verify(proof, { ...proof, verificationMethod: `${stranger}#key` })).toMatch(/does not bind the signer/)
    expect(await verify({ ...proof, verificationMethod: `${holder}?versionId=1#key` })).toMatch(
      /does not bind the signer/,
    )
    expect(await verify({ ...proof, verificationMethod: `${holder}#retired` })).toMatch(
      /not one of the authentication keys/,
    )
    expect(await verify(proof, { ...proof, challenge: 'earlier' })).toMatch(/^auth_error.*challenge/)
  })
})
