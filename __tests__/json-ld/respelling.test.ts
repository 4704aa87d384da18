import fc from 'fast-check'
import { beforeAll, describe, expect, it } from 'vitest'
import { verdictOf } from '../support/agents.js'
import { hostFiles } from '../support/http.js'
import { bitstringEntry, inSeconds, outsider, V1, V2 } from '../support/outsider.js'
import { CRED, faultOf, issuerOf, PILOTS, SECURITY, STATUS, statementsOf, verifierWith, XSD } from './support.js'

// Each case writes a signed document another way, shows that its proof still holds, and expects a refusal.

const JWT_STATUS = 'https://www.iana.org/assignments/jwt#status'
const RDF = 'http://www.w3.org/1999/02/22-rdf-syntax-ns#'
const REFUSED = /is not what the proof covers|could hide what is signed/
// The verifier approves these, as it would any context if it fetched them.
const ALIASES = { hidden: { '@id': `${CRED}credentialStatus`, '@type': '@id' }, box: '@nest', key: '@id' }
const TEXT_STATUS = { status: { '@id': JWT_STATUS, '@type': `${RDF}JSON` } }
const contexts = { 'urn:aliases': { '@context': ALIASES }, 'urn:text': { '@context': TEXT_STATUS } }

const dateTime = (value) => ({ '@value': value, '@type': `${XSD}dateTime` })
const aliased = (document) => ({ ...document, '@context': [...document['@context'], ALIASES] })
const withClaims = (document, claims) => ({
  ...document,
  credentialSubject: { ...document.credentialSubject, ...claims },
})
const moved = ({ ...object }, from, to, as = (value) => value) => {
  object[to] = as(object[from])
  delete object[from]
  return object
}
const eachEntry = (credential, change) => ({ ...credential, credentialStatus: credential.credentialStatus.map(change) })

const CREDENTIAL_CASES = {
  'status under its IRI': (vc) => moved(vc, 'credentialStatus', `${CRED}credentialStatus`),
  'status under an alias': (vc) => aliased(moved(vc, 'credentialStatus', 'hidden')),
  'status in @nest': (vc) => moved(vc, 'credentialStatus', '@nest', (entries) => ({ credentialStatus: entries })),
  'status in an alias of @nest': (vc) => aliased(moved(vc, 'credentialStatus', 'box', (hidden) => ({ hidden }))),
  'status in @included': (vc) =>
    moved(vc, 'credentialStatus', '@included', (entries) => ({ id: vc.id, [`${CRED}credentialStatus`]: entries })),
  'status in @set': (vc) => ({ ...vc, credentialStatus: { '@set': vc.credentialStatus } }),
  'status in a second description of the credential': ({ credentialStatus, ...vc }) =>
    withClaims(vc, {
      '@reverse': { [`${CRED}credentialSubject`]: { id: vc.id, [`${CRED}credentialStatus`]: credentialStatus } },
    }),
  'status where the subject refers to the credential': ({ credentialStatus, ...vc }) =>
    withClaims(vc, { licence: { id: vc.id, [`${CRED}credentialStatus`]: credentialStatus } }),
  'one of two entries under the IRI': ({ credentialStatus: [first, second], ...vc }) => ({
    ...{ ...vc, credentialStatus: [second, second] },
    [`${CRED}credentialStatus`]: first,
  }),
  "an entry's purpose under its IRI": (vc) =>
    eachEntry(vc, (entry) => moved(entry, 'statusPurpose', `${STATUS}statusPurpose`)),
  "an entry's index as a value object": (vc) =>
    eachEntry(vc, (entry) => ({ ...entry, statusListIndex: { '@value': entry.statusListIndex } })),
  "an entry's type as @type": (vc) =>
    eachEntry(vc, (entry) => ({ ...entry, type: ['BitstringStatusListEntry', `${STATUS}BitstringStatusListEntry`] })),
  'an entry split in two': (vc) => ({
    ...eachEntry(vc, ({ statusPurpose, ...entry }) => entry),
    [`${CRED}credentialStatus`]: vc.credentialStatus.map(({ id, type, statusPurpose }) => ({
      id,
      type,
      statusPurpose,
    })),
  }),
  'the expiry under its IRI': (vc) => moved(vc, 'validUntil', `${CRED}validUntil`, dateTime),
  'the start under its IRI': (vc) => moved(vc, 'validFrom', `${CRED}validFrom`, dateTime),
  'the id under an alias': (vc) => aliased(moved(vc, 'id', 'key')),
  'an unsigned @index': (vc) => withClaims(vc, { '@index': 'admiral' }),
  "the proof's expiry under its IRI": (vc) => ({
    ...vc,
    proof: moved(vc.proof, 'expires', `${SECURITY}expiration`, dateTime),
  }),
  "the proof's date under its IRI": (vc) => ({
    ...vc,
    proof: moved(vc.proof, 'created', 'http://purl.org/dc/terms/created', dateTime),
  }),
}

describe.each(['eddsa-rdfc-2022', 'ecdsa-sd-2023'])('under %s', (proofFormat) => {
  const verifier = verifierWith({ contexts })
  const vocabulary = { '@vocab': PILOTS }
  let issuer, credential
  const issue = (status, members, more = {}) =>
    issuer.issue(status, { credential: { '@context': [V2, vocabulary], ...members }, discloseAll: true, ...more })

  async function expectRefused(original, respelled, message = REFUSED) {
    expect(await statementsOf(respelled)).toEqual(await statementsOf(original))
    expect(await faultOf(verifier, respelled)).toMatch(message)
  }

  beforeAll(async () => {
    issuer = await issuerOf(proofFormat)
    const members = {
      ...{ id: 'urn:uuid:1', validFrom: inSeconds(-60), validUntil: inSeconds(3600) },
      credentialSubject: { id: 'did:example:holder', role: 'pilot', licence: { id: 'urn:uuid:1' } },
    }
    const status = { type: 'BitstringStatusList', purposes: ['revocation', 'suspension'] }
    credential = await issue(status, members, { expires: inSeconds(3600) })
  })

  it('accepts the credential with its members and entries in any order', async () => {
    const members = Object.entries({ ...credential, credentialStatus: credential.credentialStatus.toReversed() })
    const orders = fc.shuffledSubarray(members, { minLength: members.length })
    await fc.assert(
      fc.asyncProperty(
        orders,
        async (order) => (await faultOf(verifier, aliased(Object.fromEntries(order)))) === undefined,
      ),
      { seed: 5, numRuns: 5 },
    )
  })

  it.each(Object.entries(CREDENTIAL_CASES))('refuses %s', (name, respell) =>
    expectRefused(credential, respell(credential), name === 'status in @set' ? /an object with a type/ : REFUSED),
  )

  it('refuses an expiry that a swap of the data model has put out of sight', async () => {
    const dates = { issuanceDate: inSeconds(-60), expirationDate: inSeconds(3600) }
    const original = await issue(undefined, { '@context': [V1, vocabulary], ...dates })
    expect(await faultOf(verifier, original)).toBeUndefined()
    const hidden = Object.keys(dates).reduce((vc, name) => moved(vc, name, CRED + name, dateTime), original)
    await expectRefused(original, { ...hidden, '@context': [V2, vocabulary] })
  })

  it('refuses a type that is signed and not shown, as validators go by it', async () => {
    const original = await issue(undefined, { id: 'urn:uuid:2', type: ['VerifiableCredential', 'Pilot'] })
    expect(await faultOf(verifier, original)).toBeUndefined()
    await expectRefused(original, { ...original, type: ['VerifiableCredential'], '@type': 'Pilot' })
    await expectRefused(original, { ...original, type: ['VerifiableCredential'], '@nest': { type: 'Pilot' } })
  })

  it("refuses a token list's entry in any other spelling", async () => {
    const original = await issue({ type: 'TokenStatusList' }, {})
    expect(await faultOf(verifier, original)).toBeUndefined()
    const plain = { ...original, '@context': [V2, vocabulary] }
    await expectRefused(
      original,
      moved(plain, 'status', JWT_STATUS, (value) => ({ '@value': value, '@type': '@json' })),
    )
    const { idx, uri } = original.status.status_list
    const status = JSON.stringify({ status_list: { idx, uri } })
    await expectRefused(original, { ...original, '@context': [V2, vocabulary, TEXT_STATUS], status })
  })

  it("leaves an application's own status, and a self-issued credential, alone", async () => {
    const members = {
      status: { state: 'draft' },
      issuer: { id: issuer.did, name: 'A' },
      credentialSubject: { id: issuer.did, role: 'B' },
    }
    expect(await faultOf(verifier, await issue(undefined, members))).toBeUndefined()
  })

  it('signs no credential that could be turned inside out', async () => {
    const inner = { type: 'VerifiableCredential', issuer: issuer.did, credentialSubject: { id: 'urn:uuid:other' } }
    expect(await faultOf(verifier, await issue(undefined, { id: 'urn:uuid:2', evidence: inner }))).toBeUndefined()
    await expect(issue(undefined, { id: 'urn:uuid:other', evidence: inner })).rejects.toThrow(/a reference back/)
  })

  it('refuses claims that have swapped their names', async () => {
    const original = await issue(undefined, { credentialSubject: { role: 'cadet', wish: 'captain' } })
    const swap = { role: `${PILOTS}wish`, wish: `${PILOTS}role` }
    const swapped = { ...original, '@context': [V2, swap], credentialSubject: { role: 'captain', wish: 'cadet' } }
    await expectRefused(original, swapped, /could disguise a claim/)
  })

  it.each([
    ['its id under an alias', (list) => aliased(moved(list, 'id', 'key'))],
    ['its expiry under its IRI', (list) => moved(list, 'validUntil', `${CRED}validUntil`, dateTime)],
    [
      'its ttl under its IRI',
      (list) => ({ ...list, credentialSubject: moved(list.credentialSubject, 'ttl', `${STATUS}ttl`) }),
    ],
    [
      'its ttl in a second subject',
      ({ credentialSubject: { ttl, ...subject }, ...list }) => ({
        ...{ ...list, credentialSubject: subject },
        [`${CRED}credentialSubject`]: { id: subject.id, [`${STATUS}ttl`]: ttl },
      }),
    ],
  ])('refuses a status list with %s', async (_name, respell) => {
    const host = await hostFiles()
    const uri = `${host.origin}/list`
    const claims = outsider('EdDSA', { did: issuer.did }).bitstringClaims(uri, {
      subject: { id: `${uri}#list`, ttl: 1 },
    })
    const list = await issue(undefined, { ...claims, validUntil: inSeconds(3600) })
    const listed = await issue(undefined, { credentialStatus: bitstringEntry(uri, 7) })
    host.put('/list', JSON.stringify(list))
    expect(await verdictOf(verifierWith({ contexts }), listed)).toBe('verified')

    expect(await statementsOf(respell(list))).toEqual(await statementsOf(list))
    host.put('/list', JSON.stringify(respell(list)))
    expect(await faultOf(verifier, listed)).toMatch(/^STATUS_VERIFICATION_ERROR: .*is not what the proof covers/)
  })
})

describe('a presentation', () => {
  const verifier = verifierWith()
  let presentation
  beforeAll(async () => {
    const { agent, did, issue } = await issuerOf('eddsa-rdfc-2022')
    const verifiableCredential = [await issue(), await issue({ type: 'BitstringStatusList' })]
    presentation = await agent.createVerifiablePresentation({
      ...{ proofFormat: 'eddsa-rdfc-2022', challenge: 'n-1' },
      presentation: { id: 'urn:uuid:3', holder: did, verifiableCredential },
    })
  })

  it('verifies as it was signed', async () => {
    expect(await verifier.verifyPresentation({ presentation })).toMatchObject({ verified: true })
  })

  it.each([
    [
      'a credential under the IRI',
      ({ verifiableCredential: [first, second], ...vp }) => ({
        ...{ ...vp, verifiableCredential: [first] },
        [`${CRED}verifiableCredential`]: { '@graph': second },
      }),
    ],
    [
      'its credentials in @nest',
      (vp) => moved(vp, 'verifiableCredential', '@nest', (all) => ({ verifiableCredential: all })),
    ],
    [
      'a credential in a named graph',
      ({ verifiableCredential: [first, second], ...vp }) => ({
        ...{ ...vp, verifiableCredential: [first], [`${CRED}verifiableCredential`]: { id: '_:g' } },
        '@included': { id: '_:g', '@graph': second },
      }),
    ],
    ['its holder under the IRI', (vp) => moved(vp, 'holder', `${CRED}holder`, (id) => ({ id }))],
    ['its challenge under the IRI', (vp) => ({ ...vp, proof: moved(vp.proof, 'challenge', `${SECURITY}challenge`) })],
  ])('is refused with %s', async (_name, respell) => {
    expect(await statementsOf(respell(presentation))).toEqual(await statementsOf(presentation))
    const { error } = await verifier.verifyPresentation({ presentation: respell(presentation) })
    expect(error.message).toMatch(REFUSED)
  })

  it('is refused with a JWT put where an inner proof has a value', async () => {
    const [first, second] = presentation.verifiableCredential
    const jwt = outsider().credential()
    const context = {
      jwt: { '@id': `${SECURITY}verificationMethod`, '@type': '@vocab' },
      [jwt]: second.proof.verificationMethod,
    }
    const dressed = { ...second, '@context': [...second['@context'], context], proof: { ...second.proof, jwt } }
    const respelled = { ...presentation, verifiableCredential: [first, dressed] }
    expect(await statementsOf(respelled)).toEqual(await statementsOf(presentation))
    const approving = verifierWith({ contexts: { 'urn:jwt': { '@context': context } } })
    expect((await approving.verifyPresentation({ presentation: respelled })).error.message).toMatch(REFUSED)
  })

  it('is not signed in VC 1.1 around a JWT, which RDF would leave out', async () => {
    const { agent, did } = await issuerOf('eddsa-rdfc-2022')
    const presentation = { '@context': [V1], holder: did, verifiableCredential: [outsider().credential()] }
    const signing = agent.createVerifiablePresentation({ presentation, proofFormat: 'eddsa-rdfc-2022' })
    await expect(signing).rejects.toThrow(/^invalid_argument: .* cannot cover a JWT/)
  })
})
