import fc from 'fast-check'
import { beforeAll, describe, expect, it } from 'vitest'
import { JsonLdCredentialProvider } from '../../src/json-ld/index.js'
import { inSeconds, tampered, V1, V2 } from '../support/outsider.js'
import { anyMemberEdit, EDITS, HIDING_CONTEXT } from './holder-edits.js'
import { CONTEXTS, createParties, EIP712, emptyList, ourProviders, PILOTS, veramoProviders } from './veramo-parties.js'

const OURS = () => [...ourProviders(), ...veramoProviders()]
const VERAMO = () => [...veramoProviders(), ...ourProviders()]
const [BITSTRING, TOKEN, OLD] = ['BitstringStatusList', 'TokenStatusList', 'StatusList2021']
const ED25519 = 'Ed25519VerificationKey2020'
const ACCOUNT = 'EcdsaSecp256k1RecoveryMethod2020'

const CASES = [
  ['our jwt', 'jwt', ED25519, OURS, [BITSTRING, TOKEN]],
  ['vc+jwt', 'vc+jwt', 'Multikey', OURS, [BITSTRING]],
  ['dc+sd-jwt', 'dc+sd-jwt', 'Multikey', OURS, [TOKEN]],
  ['eddsa-jcs-2022', 'eddsa-jcs-2022', ED25519, OURS, [BITSTRING, TOKEN]],
  ['ecdsa-jcs-2019', 'ecdsa-jcs-2019', 'Multikey', OURS, [BITSTRING]],
  ['eddsa-rdfc-2022', 'eddsa-rdfc-2022', ED25519, OURS, [BITSTRING, TOKEN]],
  ['ecdsa-rdfc-2019', 'ecdsa-rdfc-2019', 'Multikey', OURS, [BITSTRING]],
  ['ecdsa-sd-2023', 'ecdsa-sd-2023', 'Multikey', OURS, [BITSTRING]],
  ['our Ed25519Signature2020', 'Ed25519Signature2020', ED25519, OURS, [BITSTRING]],
  ["Veramo's jwt", 'jwt', ACCOUNT, VERAMO, [BITSTRING, TOKEN]],
  ["Veramo's EIP-712", EIP712, ACCOUNT, VERAMO, [BITSTRING, OLD]],
  ["Veramo's Ed25519Signature2018", 'lds', 'Ed25519VerificationKey2018', VERAMO, [BITSTRING, TOKEN, OLD]],
  ["Veramo's Ed25519Signature2020", 'lds', ED25519, VERAMO, [BITSTRING]],
  ["Veramo's JsonWebSignature2020", 'lds', 'JsonWebKey2020', VERAMO, [BITSTRING]],
].flatMap(([name, proofFormat, method, providers, types]) =>
  types.map((type) => ({ name, proofFormat, method, providers, type })),
)

const MODES = ['strict', 'compat']
const asJson = (value) => JSON.parse(JSON.stringify(value))

/** The credential with its JSON edited and, if it is a JWT, with its claims edited. */
function editedForms(credential, edits, facts) {
  const apply = (document) => edits.forEach(([, edit]) => edit(document, facts))
  const json = structuredClone(credential)
  apply(json)
  if (!credential.proof.jwt) return [asJson(json)]
  return [asJson(json), tampered(credential.proof.jwt, apply)]
}

/** What an application relies on. A list of one value means the same as that value, and an empty one as none. */
function claimsOf({ issuer, type, credentialSubject, credentialStatus, status }) {
  const plain = (_name, value) => (Array.isArray(value) && value.length < 2 ? value[0] : (value ?? undefined))
  return JSON.parse(JSON.stringify({ issuer, type, credentialSubject, credentialStatus, status }, plain))
}

describe.each(CASES)('$name with a $type', ({ proofFormat, method, providers, type }) => {
  const isVersion2 = proofFormat === 'vc+jwt'
  const request = { challenge: 'this-request', domain: 'verifier.example' }
  let parties, valid, revoked, facts, verifiers

  async function issue(credential, status) {
    const signed = await parties.agent.createVerifiableCredential({
      credential,
      proofFormat,
      ...(status && { status }),
    })
    if (proofFormat !== 'ecdsa-sd-2023') return signed
    const selectivePointers = ['/credentialSubject']
    return new JsonLdCredentialProvider({ contexts: CONTEXTS }).deriveCredential({
      credential: signed,
      selectivePointers,
    })
  }
  const unsigned = (members) => parties.unsigned({ ...(isVersion2 && { '@context': [V2, PILOTS] }), ...members })

  /** What the provider itself signs with the holder's key, under her name for that key and under the victim's. */
  async function signWithOwnKey(kind, document, more = {}) {
    const provider = providers().find((each) => each.canIssueProofFormat({ proofFormat }))
    const signing = [parties.signingAs, parties.posingWith].map((contextFor) => {
      const args = { [kind.toLowerCase()]: asJson(document), proofFormat, resolutionOptions: {}, ...more }
      return provider[`createVerifiable${kind}`](args, contextFor(parties.holder)).catch(() => [])
    })
    return (await Promise.all(signing)).flat()
  }

  async function passes(verifier, credential, stapled = []) {
    const args = { credential, statusOptions: { stapled } }
    const { verified } = await verifier.verifyCredential(args)
    const { revoked } = await verifier.checkCredentialStatus(args).catch(() => ({ revoked: true }))
    return verified || !revoked
  }

  beforeAll(async () => {
    parties = await createParties(method, providers)
    const { issuer, holder, stranger, agent } = parties
    const length = type === TOKEN ? 8 : 131_072
    const list = await agent.statusListCreate({ issuer, type, length })
    valid = await issue(unsigned({ id: 'urn:example:valid' }), { listId: list.id, correlationId: 'valid' })
    revoked = await issue(unsigned({ id: 'urn:example:revoked' }), { listId: list.id, correlationId: 'revoked' })
    await parties.setStatus({ correlationId: 'revoked' }, 'revoked')
    const [{ index }] = (await agent.statusListGetEntries({ correlationId: 'valid' })).entries
    parties.documents.set(`${holder}:contexts`, { '@context': HIDING_CONTEXT, id: `${holder}:contexts` })
    facts = { uri: list.uri, index, holder, stranger }
    verifiers = MODES.map((validation) => parties.verifierWith({ validation, trustedIssuers: [issuer] }))
  })

  async function expectNoGain(edits) {
    const names = edits.map(([name]) => name).join(', then ')
    for (const [at, validation] of MODES.entries()) {
      const verifier = verifiers[at]
      for (const credential of editedForms(revoked, edits, facts)) {
        expect(await passes(verifier, credential, [credential]), names).toBe(false)
        // A verifier that has seen the revocation would refuse the credential whatever is stapled.
        const unaware = parties.verifierWith({ validation })
        expect(await passes(unaware, revoked, [credential]), `stapled: ${names}`).toBe(false)
      }
    }
    for (const credential of editedForms(valid, edits, facts)) {
      const { verified, verifiableCredential } = await verifiers[0].verifyCredential({ credential })
      if (verified) expect(claimsOf(verifiableCredential), names).toEqual(claimsOf(valid))
    }
  }

  it('passes as it was issued, unless it is revoked', async () => {
    for (const verifier of verifiers) {
      const { verified, error, warnings } = await verifier.verifyCredential({ credential: valid })
      expect({ verified, error, warnings }).toEqual({ verified: true, warnings: [] })
      expect((await verifier.checkCredentialStatus({ credential: valid })).state).toBe('valid')
      expect((await verifier.verifyCredential({ credential: revoked })).error.errorCode).toBe('revoked')
    }
  })

  it('gains nothing from any one edit', async () => {
    for (const edit of Object.entries(EDITS)) await expectNoGain([edit])
    expect(await passes(verifiers[0], valid)).toBe(true)
  })

  it('gains nothing from several edits at once', async () => {
    const edits = fc.array(fc.oneof(anyMemberEdit, fc.constantFrom(...Object.entries(EDITS))), {
      minLength: 1,
      maxLength: 3,
    })
    const isPossible = (edits) => {
      try {
        return [revoked, valid].every((credential) => editedForms(credential, edits, facts))
      } catch {
        return false
      }
    }
    await fc.assert(fc.asyncProperty(edits.filter(isPossible), expectNoGain), {
      seed: 10,
      numRuns: Number(process.env.FUZZ_RUNS ?? 25),
    })
  })

  it("is never the issuer's when the holder signs it, and neither is a list", async () => {
    const { issuer, holder } = parties
    const [verifier] = verifiers
    const own = await issue(unsigned({ issuer: holder }))
    expect(await parties.verifierWith().verifyCredential({ credential: own })).toMatchObject({ issuer: holder })
    let forgeries = 0
    for (const naming of [
      { issuer },
      { issuer: { id: issuer } },
      { issuer: undefined, holder, iss: issuer },
      { issuer: undefined, holder, vc: { issuer } },
      { issuer: holder, iss: issuer },
      { issuer, iss: holder },
      { issuer, holder },
    ]) {
      for (const credential of await signWithOwnKey('Credential', unsigned(naming))) {
        expect(await passes(verifier, credential), JSON.stringify(naming)).toBe(false)
        forgeries++
      }
      const list = unsigned({ ...naming, ...emptyList(facts.uri), issuanceDate: inSeconds(0) })
      for (const stapled of await signWithOwnKey('Credential', list)) {
        expect(await passes(parties.verifierWith(), revoked, [stapled]), JSON.stringify(naming)).toBe(false)
      }
    }
    expect(forgeries).toBeGreaterThan(0)
  })

  // An SD-JWT is bound by its cnf claim, which the tests of presenting it cover.
  describe.skipIf(['dc+sd-jwt', 'ecdsa-sd-2023'].includes(proofFormat))('in a presentation', () => {
    const holding = (credential, members = {}) => ({
      '@context': [isVersion2 ? V2 : V1],
      type: ['VerifiablePresentation'],
      holder: parties.holder,
      verifiableCredential: [credential],
      ...members,
    })
    const present = (credential) =>
      parties.agent.createVerifiablePresentation({ presentation: holding(credential), proofFormat, ...request })
    const verify = (presentation, asked = request) => verifiers[0].verifyPresentation({ presentation, ...asked })

    it('passes for its own challenge and domain only', async () => {
      const presentation = await present(valid)
      const { verified, error, holder } = await verify(presentation)
      expect({ verified, error, holder }).toEqual({ verified: true, holder: parties.holder })
      for (const other of [{ challenge: 'another' }, { domain: 'another.example' }]) {
        const asked = { ...request, ...other }
        const readdress = (document) => Object.assign(document, other, { nonce: asked.challenge, aud: asked.domain })
        const edits = [() => {}, readdress, (document) => Object.assign(document.proof ?? {}, other)]
        for (const edited of edits.flatMap((edit) => editedForms(presentation, [['', edit]], facts))) {
          expect((await verify(edited, asked)).verified, JSON.stringify(other)).toBe(false)
        }
      }
    })

    it('is refused if it is revoked, wherever it is put', async () => {
      const presentation = await present(revoked)
      expect((await verify(presentation)).error.errorCode).toBe('revoked')
      const renaming = (name, context) => (document) => {
        document[name] = document.verifiableCredential
        delete document.verifiableCredential
        if (context) document['@context'] = [document['@context'], context].flat()
      }
      const iri = 'https://www.w3.org/2018/credentials#verifiableCredential'
      for (const edit of [
        (document) => (document.vp = { ...document.vp, verifiableCredential: [] }),
        renaming(iri),
        renaming('held', { held: { '@id': iri, '@type': '@id', '@container': '@graph' } }),
      ]) {
        for (const edited of editedForms(presentation, [['', edit]], facts)) {
          expect((await verify(edited)).verified).toBe(false)
        }
      }
    })

    it("is never another's when the holder signs it", async () => {
      const { holder, stranger: victim } = parties
      const credential = await issue(unsigned())
      let forgeries = 0
      for (const naming of [
        { holder: victim },
        { holder: victim, issuer: holder },
        { holder: victim, iss: holder },
        { holder, iss: victim },
      ]) {
        const members = proofFormat === EIP712 ? { ...naming, ...request } : naming
        for (const presentation of await signWithOwnKey('Presentation', holding(credential, members), request)) {
          expect((await verify(presentation)).holder, JSON.stringify(naming)).not.toBe(victim)
          forgeries++
        }
      }
      expect(forgeries).toBeGreaterThan(0)
    })
  })
})
