import { beforeAll, describe, expect, it } from 'vitest'
import { JsonLdCredentialProvider } from '../../src/json-ld/index.js'
import { verdictOf } from '../support/agents.js'
import { inSeconds } from '../support/outsider.js'
import { faultOf, issuerOf, verifierWith, withProofParts } from './support.js'

const holder = new JsonLdCredentialProvider()
const verifier = verifierWith()
const credentialSubject = { role: 'pilot', born: '1990-01-31', address: { city: 'Oslo', street: 'Storgata 1' } }
const derive = (credential, ...selectivePointers) => holder.deriveCredential({ credential, selectivePointers })

describe('ecdsa-sd-2023', () => {
  let issuer, issued, derived
  beforeAll(async () => {
    issuer = await issuerOf('ecdsa-sd-2023')
    const credential = { credentialSubject, name: 'Licence', validFrom: inSeconds(-60), validUntil: inSeconds(3600) }
    issued = await issuer.issue({ type: 'BitstringStatusList' }, { credential })
    derived = await derive(issued, '/credentialSubject/address/city')
  })

  it('shows what the holder selects, with the issuer, the dates and the status', async () => {
    const { name, proof, ...shown } = issued
    expect(derived).toEqual({ ...shown, credentialSubject: { address: { city: 'Oslo' } }, proof: expect.anything() })
    expect(await verifier.verifyCredential({ credential: derived })).toMatchObject({ verified: true, warnings: [] })
  })

  it.each(['validFrom', 'validUntil', 'credentialStatus'])('does not let a holder withhold %s', async (member) => {
    const { [member]: withheld, ...rest } = derived
    expect(await verdictOf(verifier, rest)).toBe('invalid_signature')
    const repointed = withProofParts(issued, (parts) => (parts[4] = parts[4].filter((each) => each !== `/${member}`)))
    const shorter = await derive(repointed, '/credentialSubject/role')
    expect(shorter[member]).toBeUndefined()
    expect(await verdictOf(verifier, shorter)).toBe('invalid_signature')
  })

  it("adds the issuer's mandatoryPointers to those, and puts none in their place", async () => {
    const more = { credential: { credentialSubject }, mandatoryPointers: ['/credentialSubject/role'] }
    const least = await derive(await issuer.issue({ type: 'TokenStatusList' }, more))
    expect(least).toMatchObject({ issuer: issuer.did, status: { status_list: {} } })
    expect(least.credentialSubject).toEqual({ role: 'pilot' })
    expect(await verdictOf(verifier, least)).toBe('verified')
  })

  it('lets a holder verify a credential as it was issued, but not present it', async () => {
    expect(await verdictOf(verifier, issued)).toBe('verified')
    expect(await verdictOf(verifier, { ...issued, name: 'Other' })).toBe('invalid_signature')
    const present = (credential, proofFormat) =>
      issuer.agent.createVerifiablePresentation({
        presentation: { holder: issuer.did, verifiableCredential: [credential] },
        proofFormat,
      })
    await expect(present(issued, 'ecdsa-rdfc-2019')).rejects.toThrow(/present the result of deriveCredential/)
    await expect(present(derived, 'ecdsa-sd-2023')).rejects.toThrow(/present them with ecdsa-rdfc-2019/)
  })

  it('gives a derived proof of everything for discloseAll', async () => {
    const credential = await issuer.issue(undefined, { credential: { credentialSubject }, discloseAll: true })
    expect(credential.credentialSubject).toEqual(credentialSubject)
    expect(Buffer.from(credential.proof.proofValue.slice(1), 'base64url').toString('hex', 0, 3)).toBe('d95d01')
    expect(await verdictOf(verifier, credential)).toBe('verified')
  })

  it.each([
    ['a signature too few', (parts) => parts[2].pop(), /not those that were signed/],
    ['signatures in another order', (parts) => parts[2].reverse(), /not those that were signed/],
    ["a statement's signature for the issuer's", (parts) => (parts[0] = parts[2][0]), /was not made by/],
    ['one label for two nodes', (parts) => parts[3].set(1, parts[3].get(0)), /a label of its own/],
    ['more indexes than statements', (parts) => (parts[4] = Array(99).fill(0)), /at most one index/],
    ['a sixth part', (parts) => parts.push(0), /not an ecdsa-sd-2023 proof/],
    ['too many bytes', (parts) => (parts[1] = new Uint8Array(1e5)), /not an ecdsa-sd-2023 proof/],
  ])('refuses a derived proof with %s', async (_name, change, message) => {
    expect(
      await faultOf(
        verifier,
        withProofParts(derived, () => {}),
      ),
    ).toBeUndefined()
    expect(await faultOf(verifier, withProofParts(derived, change))).toMatch(message)
  })

  it.each([
    [['/credentialSubject/height'], /selectivePointers has "\/credentialSubject\/height"/],
    [['credentialSubject'], /each must be a JSON Pointer/],
    [['/__proto__/toString'], /each must be a JSON Pointer/],
    [['/name'], /something of its credentialSubject/],
  ])('derives nothing for %j', async (pointers, message) => {
    await expect(derive(issued, ...pointers)).rejects.toThrow(message)
  })

  it('derives only from a base proof', async () => {
    await expect(derive(derived, '/credentialSubject')).rejects.toThrow(/^invalid_argument: .* as its issuer made it/)
  })

  it('signs no value of which the suite would leave a part unsigned', async () => {
    const issue = (note) => issuer.issue(undefined, { credential: { credentialSubject: { note } } })
    expect(await verdictOf(verifier, await issue('a_b:c'))).toBe('verified')
    await expect(issue('a_:c')).rejects.toThrow(/^invalid_argument: .* cannot protect a value/)
  })
})
