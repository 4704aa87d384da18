import { createVerifyCryptosuite } from '@digitalbazaar/bbs-2023-cryptosuite'
import { base58 } from '@scure/base'
import { beforeAll, describe, expect, it } from 'vitest'
import { StatusAwareCredentialPlugin } from '../../src/index.js'
import { JsonLdCredentialProvider } from '../../src/json-ld/index.js'
import { run } from '../cli/command.js'
import { createVerifier, verdictOf } from '../support/agents.js'
import { fetchFrom, hostFiles } from '../support/http.js'
import { bitstringEntry, inSeconds, outsider, V1, V2 } from '../support/outsider.js'
import { bbsIssuer, deriveElsewhere, documentLoader } from './bbs-issuer.js'
import { CRED, faultOf, issuerOf, verifierWith, withProofParts } from './support.js'

const DATA_INTEGRITY = 'https://w3id.org/security/data-integrity/v2'
const MANDATORY = ['/issuer', '/validUntil', '/credentialStatus']
const [GOOD, REVOKED] = [4, 5]

const holder = new JsonLdCredentialProvider()
const verifier = verifierWith()
const derive = (credential, ...selectivePointers) => holder.deriveCredential({ credential, selectivePointers })
const listClaims = (uri, { did }, set = [REVOKED]) => ({ ...outsider().bitstringClaims(uri, { set }), issuer: did })

/** As TrustVC publishes a list: under a base proof, in which only the issuer and the start are mandatory. */
const listOf = (signer, uri, members = {}) =>
  signer.issue({ ...listClaims(uri, signer), '@context': [V2, DATA_INTEGRITY], ...members }, ['/issuer', '/validFrom'])

async function holdsElsewhere({ proof, ...document }, verificationMethod) {
  const cryptosuite = createVerifyCryptosuite()
  const data = await cryptosuite.createVerifyData({ cryptosuite, document, proof, documentLoader })
  return (await cryptosuite.createVerifier({ verificationMethod })).verify({ data })
}

let issuer, host, uri, issued, derived, revoked
beforeAll(async () => {
  ;[issuer, host] = [await bbsIssuer(), await hostFiles()]
  uri = `${host.origin}/list`
  host.put('/list', JSON.stringify(await listOf(issuer, uri)))
  const issue = (index) =>
    issuer.issue({ validUntil: inSeconds(3600), credentialStatus: bitstringEntry(uri, index) }, MANDATORY)
  issued = await issue(GOOD)
  derived = await deriveElsewhere(issued, '/credentialSubject/role')
  revoked = await issue(REVOKED)
})

describe('a bbs-2023 credential', () => {
  it("verifies as Digital Bazaar's library issued it, and as it derived it", async () => {
    for (const credential of [issued, derived]) {
      const expected = { verified: true, issuer: issuer.did, status: { state: 'valid' }, warnings: [] }
      expect(await verifier.verifyCredential({ credential })).toMatchObject(expected)
    }
  })

  it('is derived anew each time, in a form that their library accepts', async () => {
    const [first, second] = [
      await derive(issued, '/credentialSubject/role'),
      await derive(issued, '/credentialSubject/role'),
    ]
    expect(first.credentialSubject).toEqual({ role: 'pilot' })
    expect(first.proof.proofValue).not.toBe(second.proof.proofValue)
    expect(await holdsElsewhere(first, issuer.method)).toBe(true)
    expect(await verdictOf(verifier, second)).toBe('verified')
    await expect(derive(first, '/credentialSubject')).rejects.toThrow(/^invalid_argument: .* as its issuer made it/)
  })

  it('is presented only once it is derived', async () => {
    const { agent, did } = await issuerOf('eddsa-rdfc-2022')
    const present = (credential) =>
      agent.createVerifiablePresentation({
        presentation: { holder: did, verifiableCredential: [credential] },
        proofFormat: 'eddsa-rdfc-2022',
      })
    const verdictFor = async (credential) => verifier.verifyPresentation({ presentation: await present(credential) })
    await expect(present(issued)).rejects.toThrow(/bbs-2023 .* present the result of deriveCredential/)
    expect(await verdictFor(derived)).toMatchObject({ verified: true })
    expect(await verdictFor(await derive(revoked, '/credentialSubject'))).toMatchObject({
      error: { errorCode: 'revoked' },
    })
  })

  it('is not issued', async () => {
    const { agent, did, issue } = await issuerOf('bbs-2023')
    const message = /^not_supported: bbs-2023 is verified and derived, but not issued; .*ecdsa-sd-2023/
    await expect(issue({ type: 'BitstringStatusList' })).rejects.toThrow(message)
    const presentation = { holder: did }
    await expect(agent.createVerifiablePresentation({ presentation, proofFormat: 'bbs-2023' })).rejects.toThrow(message)
    expect(await agent.listUsableProofFormats(await agent.didManagerGet({ did }))).not.toContain('bbs-2023')
  })

  it('is checked by the command', async () => {
    const check = async (credential) =>
      JSON.parse((await run(['check', '-', '--json', '--allow-private'], { input: JSON.stringify(credential) })).stdout)
    expect(await check(derived)).toMatchObject({ verdict: 'valid', issuer: issuer.did })
    expect(await check(revoked)).toMatchObject({ verdict: 'rejected', error: { errorCode: 'revoked' } })
  })

  it.each([
    ['a changed claim', (each) => ({ ...each, credentialSubject: { ...each.credentialSubject, role: 'admiral' } })],
    ['an added claim', (each) => ({ ...each, name: 'Admiral' })],
    ['a later end', (each) => ({ ...each, validUntil: inSeconds(7200) })],
    ['an added proof option', (each) => ({ ...each, proof: { ...each.proof, nonce: 'n' } })],
    ['a changed signature', (each) => withProofParts(each, ([bytes]) => (bytes[bytes.length - 1] ^= 1))],
    ['a signature that is no point', (each) => withProofParts(each, ([bytes]) => bytes.fill(0xff, 0, 48))],
  ])('is refused with %s, derived or not', async (_name, change) => {
    expect(await verdictOf(verifier, change(derived))).toBe('invalid_signature')
    expect(await verdictOf(verifier, change(issued))).toBe('invalid_signature')
  })

  it('is refused with a value of which the suite leaves a part unsigned', async () => {
    const issue = (note) => issuer.issue({ credentialSubject: { note } })
    expect(await verdictOf(verifier, await issue('a_b:c'))).toBe('verified')
    expect(await faultOf(verifier, await issue('a_:c'))).toMatch(/bbs-2023 cannot protect a value/)
  })
})

describe('the status of a bbs-2023 credential', () => {
  it('cannot be withheld, changed or respelled where it is mandatory', async () => {
    const shown = await derive(revoked, '/credentialSubject/role')
    expect(await verdictOf(verifier, shown)).toBe('revoked')
    const { credentialStatus, ...rest } = shown
    expect(await verdictOf(verifier, rest)).toBe('invalid_signature')
    expect(await verdictOf(verifier, { ...rest, credentialStatus: bitstringEntry(uri, GOOD) })).toBe(
      'invalid_signature',
    )

    const respelled = { ...rest, [`${CRED}credentialStatus`]: credentialStatus }
    expect(await holdsElsewhere(respelled, issuer.method)).toBe(true)
    expect(await faultOf(verifier, respelled)).toMatch(/"credentialStatus" in the JSON is not what the proof covers/)

    const repointed = withProofParts(revoked, (parts) => parts[4].pop())
    const shorter = await derive(repointed, '/credentialSubject/role')
    expect(shorter.credentialStatus).toBeUndefined()
    expect(await verdictOf(verifier, shorter)).toBe('invalid_signature')
  })

  it('is checked with a warning where it is optional, and a validator can require it', async () => {
    const issue = (index) => issuer.issue({ credentialStatus: bitstringEntry(uri, index) })
    const [good, bad] = [await issue(GOOD), await issue(REVOKED)]
    const credential = await derive(good, '/credentialSubject/role', '/credentialStatus')
    expect(await verifier.verifyCredential({ credential })).toMatchObject({
      verified: true,
      warnings: [expect.stringMatching(/did not make credentialStatus mandatory/)],
    })
    expect(await verdictOf(verifier, await derive(bad, '/credentialSubject', '/credentialStatus'))).toBe('revoked')

    const validators = [({ credentialStatus }) => credentialStatus !== undefined || 'It shows no status.']
    const demanding = createVerifier({ plugins: [new StatusAwareCredentialPlugin([holder], { validators })] })
    expect(await verdictOf(demanding, credential)).toBe('verified')
    expect(await faultOf(demanding, await derive(bad, '/credentialSubject'))).toMatch(/It shows no status/)
  })
})

describe('a derived bbs-2023 proof', () => {
  // The suite files each statement under its index, and so overlooks one whose index is negative or used again.
  it.each([
    ['a negative index', (index) => [-1, index]],
    ['an index used twice', (index) => [index, index]],
  ])('cannot bring in an unsigned claim under %s', async (_name, indexes) => {
    const subject = { id: 'did:example:holder', role: 'pilot' }
    const base = await issuer.issue({ id: 'urn:a', credentialSubject: subject }, ['/issuer', '/credentialSubject/id'])
    const honest = await derive(base, '/credentialSubject/role')
    expect(await faultOf(verifier, honest)).toBeUndefined()
    const forged = withProofParts({ ...honest, credentialSubject: { ...subject, admin: true } }, (parts) => {
      parts[2] = parts[2].map((index) => index + 1)
      parts[3] = indexes(parts[3][0])
    })
    expect(await holdsElsewhere(forged, issuer.method)).toBe(true)
    expect(await faultOf(verifier, forged)).toMatch(/^invalid_signature: .* an index of its own/)
  })

  it.each([
    ['one label for two nodes', (parts) => parts[1].set(1, parts[1].get(0)), /a label of its own/],
    ['text for a label', (parts) => parts[1].set(0, String(parts[1].get(0))), /a label of its own/],
    ['an index beyond what was signed', (parts) => (parts[3][parts[3].length - 1] = 2 ** 31), /an index of its own/],
    ['more indexes than statements', (parts) => (parts[2] = Array(99).fill(0)), /an index of its own/],
    ['an index too few', (parts) => parts[3].pop(), /an index of its own/],
    ['another presentation header', (parts) => (parts[4] = Uint8Array.of(1)), /was not made by/],
    ['a proof that is cut short', (parts) => (parts[0] = parts[0].subarray(1)), /not a bbs-2023 proof/],
    ['a sixth part', (parts) => parts.push(0), /not a bbs-2023 proof/],
    ['thousands of withheld statements', (parts) => (parts[0] = new Uint8Array(272 + 32 * 5000)), /^limit_exceeded/],
  ])('is refused with %s', async (_name, change, message) => {
    expect(await faultOf(verifier, withProofParts(derived, change))).toMatch(message)
  })

  it('verifies once it has been taken apart and left as it was', async () => {
    expect(
      await verdictOf(
        verifier,
        withProofParts(derived, () => {}),
      ),
    ).toBe('verified')
  })

  it('is not supported with holder binding or a pseudonym', async () => {
    const proof = { ...derived.proof, proofValue: derived.proof.proofValue.replace('u2V0D', 'u2V0H') }
    expect(await faultOf(verifier, { ...derived, proof })).toMatch(/^not_supported: .* pseudonym/)
  })

  it('is bounded by maxValues, as is the base proof that it comes from', async () => {
    const credential = await issuer.issue({ credentialSubject: { hours: [1, 2, 3, 4, 5, 6] } })
    const least = await derive(credential, '/credentialSubject/hours/0')
    for (const each of [credential, least]) {
      expect(await faultOf(verifierWith({ maxValues: 400 }), each)).toBeUndefined()
      expect(await faultOf(verifierWith({ maxValues: 200 }), each)).toMatch(/^limit_exceeded: .* raise maxValues/)
    }
    await expect(new JsonLdCredentialProvider({ maxValues: 200 }).deriveCredential({ credential })).rejects.toThrow(
      /^limit_exceeded/,
    )
  })
})

describe('the signer of a bbs-2023 proof', () => {
  const DID = 'did:web:issuer.example'
  let web, credential
  beforeAll(async () => {
    web = await bbsIssuer(DID)
    credential = await derive(await web.issue(), '/credentialSubject')
  })
  function faultUnder(method, relationship = 'assertionMethod') {
    const document = { id: DID, verificationMethod: [{ ...web.method, ...method }], [relationship]: [web.method.id] }
    const network = { fetch: fetchFrom({ 'https://issuer.example/.well-known/did.json': document }) }
    return faultOf(createVerifier({ providers: [holder], network }), credential)
  }
  const blsKey = (...bytes) => `z${base58.encode(Uint8Array.of(0xeb, 1, ...bytes))}`

  it('is a key that the did:web lists for assertions, and that is in force', async () => {
    expect(await faultUnder({})).toBeUndefined()
    expect(await faultUnder({}, 'authentication')).toMatch(/^invalid_signature: .* not one of the assertionMethod keys/)
    expect(await faultUnder({ revoked: inSeconds(-1) })).toMatch(/^invalid_signature: .* has expired/)
    const { publicKeyMultibase } = issuer.method
    expect(await faultUnder({ publicKeyMultibase })).toMatch(/^invalid_signature: .* was not made by/)
  })

  it.each([
    ['cut short', { publicKeyMultibase: blsKey(...Array(95).fill(1)) }],
    ['no point', { publicKeyMultibase: blsKey(...Array(96).fill(0x99)) }],
    ['the identity, for which anyone can sign', { publicKeyMultibase: blsKey(0xc0, ...Array(95).fill(0)) }],
    ['not a Multikey', { type: 'Bls12381G2Key2020', publicKeyMultibase: undefined, publicKeyBase58: 'abc' }],
  ])('is reported as a bad key when it is %s', async (_name, method) => {
    expect(await faultUnder(method)).toMatch(/^invalid_key/)
  })

  it('is not a key of another curve', async () => {
    expect(await faultUnder({ publicKeyMultibase: undefined, publicKeyJwk: outsider().jwk })).toMatch(
      /^invalid_signature: .* Ed25519/,
    )
  })

  it('must be the issuer, whichever key the proof names or carries', async () => {
    const stranger = await bbsIssuer()
    const claimed = { issuer: issuer.did }
    expect(await faultOf(verifier, await stranger.issue(claimed))).toMatch(/must be a key in the DID document of/)
    const posing = await stranger.issue(claimed, ['/issuer'], issuer.method.id)
    for (const each of [posing, await derive(posing, '/credentialSubject')]) {
      expect(await faultOf(verifier, each)).toMatch(/^invalid_signature: .* was not made by/)
    }
  })

  it('resolves as a did:key that signs and agrees on no keys', async () => {
    const { didDocument } = await verifier.resolveDid({ didUrl: issuer.did })
    expect(didDocument).toMatchObject({ verificationMethod: [issuer.method], assertionMethod: [issuer.method.id] })
    expect(didDocument.keyAgreement).toBeUndefined()
    const { didResolutionMetadata } = await verifier.resolveDid({ didUrl: `did:key:${blsKey(...Array(95).fill(1))}` })
    expect(didResolutionMetadata).toMatchObject({ error: 'invalidDid', message: expect.stringMatching(/96 bytes/) })
  })
})

describe('a status list signed as bbs-2023', () => {
  const LIST = 'https://issuer.example/list'
  async function stateIn(list, reference = bitstringEntry(LIST, REVOKED)) {
    const reader = createVerifier({ providers: [holder], network: { fetch: fetchFrom({ [LIST]: list }) } })
    return (await reader.checkStatusReference({ reference, issuer: issuer.did })).state
  }

  it("is read with TrustVC's urn: for an id, and as a StatusList2021", async () => {
    const id = 'urn:uuid:0198c0de-0000-7000-8000-000000000001'
    expect(await stateIn(await listOf(issuer, LIST, { id }))).toBe('revoked')
    const { encodedList, statusPurpose } = listClaims(LIST, issuer).credentialSubject
    const older = await listOf(issuer, LIST, {
      '@context': [V1, DATA_INTEGRITY, 'https://w3id.org/vc/status-list/2021/v1'],
      type: ['VerifiableCredential', 'StatusList2021Credential'],
      issuanceDate: inSeconds(-60),
      credentialSubject: {
        id: `${LIST}#list`,
        type: 'StatusList2021',
        statusPurpose,
        encodedList: encodedList.slice(1),
      },
    })
    const entry = (index) => bitstringEntry(LIST, index, { type: 'StatusList2021Entry' })
    expect([await stateIn(older, entry(GOOD)), await stateIn(older, entry(REVOKED))]).toEqual(['valid', 'revoked'])
  })

  it('is refused with other bits, or from another signer', async () => {
    const { credentialSubject } = listClaims(LIST, issuer, [])
    const cleared = { ...(await listOf(issuer, LIST)), credentialSubject }
    await expect(stateIn(cleared)).rejects.toThrow(/^STATUS_VERIFICATION_ERROR: .* was not made by/)
    await expect(stateIn(await listOf(await bbsIssuer(), LIST))).rejects.toThrow(/not by the issuer/)
  })

  it('is read from a derived proof only if that withholds nothing', async () => {
    expect(await stateIn(await deriveElsewhere(await listOf(issuer, LIST), ''))).toBe('revoked')
    // Anyone who has the base proof of a list that has ended could leave out its end.
    const ended = await listOf(issuer, LIST, { validUntil: inSeconds(-1) })
    const endless = await deriveElsewhere(ended, '/credentialSubject')
    expect(await holdsElsewhere(endless, issuer.method)).toBe(true)
    await expect(stateIn(endless)).rejects.toThrow(/^STATUS_VERIFICATION_ERROR: .* withholds 1 of/)
  })
})
