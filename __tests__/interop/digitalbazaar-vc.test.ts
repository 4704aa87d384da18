import { beforeAll, describe, expect, it } from 'vitest'
import { DataIntegrityCredentialProvider } from '../../src/credential/data-integrity/provider.js'
import { JsonLdCredentialProvider } from '../../src/json-ld/index.js'
import { createIssuer, createVerifier, verdictOf } from '../support/agents.js'
import { hostFiles } from '../support/http.js'
import { bitstringEntry, V1, V2 } from '../support/outsider.js'
import { LISTS, peerDerive, peerSigner, vc, verifying } from './digitalbazaar-peer.js'

const WHOLE = ['eddsa-jcs-2022', 'ecdsa-jcs-2019', 'eddsa-rdfc-2022', 'ecdsa-rdfc-2019', 'Ed25519Signature2020']
const SELECTIVE = 'ecdsa-sd-2023'
const VOCABULARY = { '@vocab': 'https://example.org/pilots#' }
const KINDS = [
  ['BitstringStatusList', [V2]],
  ['BitstringStatusList', [V1, 'https://www.w3.org/ns/credentials/status/v1']],
  ['StatusList2021', [V1, 'https://w3id.org/vc/status-list/2021/v1']],
]
const ROLE = ['/credentialSubject/role']

const jsonLd = new JsonLdCredentialProvider()
const providers = [new DataIntegrityCredentialProvider(), jsonLd]
const verifier = createVerifier({ providers })
const issuerFor = (proofFormat) =>
  createIssuer({ providers, keyType: /^ecdsa/.test(proofFormat) ? 'Secp256r1' : 'Ed25519' })
const loadList = async (url) => (await fetch(url)).json()
const unsigned = (contexts = [V2]) => ({
  '@context': [...contexts, VOCABULARY],
  type: ['VerifiableCredential'],
  credentialSubject: { role: 'pilot', born: '1990' },
})

describe.each([...WHOLE, SELECTIVE])('@digitalbazaar/vc with %s', (proofFormat) => {
  const isSelective = proofFormat === SELECTIVE
  let issuer
  beforeAll(async () => {
    issuer = await issuerFor(proofFormat)
  })

  it.each(KINDS)('accepts our credential in a %s under %j, and sees it revoked', async (type, [context]) => {
    const correlationId = type + context
    const issued = await issuer.issue({ type, correlationId }, { proofFormat, credential: unsigned([context]) })
    const credential = isSelective
      ? await jsonLd.deriveCredential({ credential: issued, selectivePointers: ROLE })
      : issued
    async function statusBit() {
      const { checkStatus } = LISTS[type]
      const received = JSON.parse(JSON.stringify(credential))
      const result = await vc.verifyCredential({
        credential: received,
        checkStatus,
        ...verifying(proofFormat, loadList),
      })
      expect(result.error ?? result.statusResult.error).toBeUndefined()
      // The peer reports the bit of a Bitstring entry, and fails a StatusList2021 one that is set.
      const [{ status, verified }] = result.statusResult.results
      return status ?? !verified
    }
    expect(await statusBit()).toBe(false)
    await issuer.setStatus({ correlationId }, 'revoked')
    expect(await statusBit()).toBe(true)
  })

  it.each(KINDS)('issues a credential in a %s under %j that we accept, and see revoked', async (type, contexts) => {
    const [host, signer] = [await hostFiles(), await peerSigner(proofFormat)]
    async function sign(credential, mandatoryPointers, selectivePointers) {
      const signed = await signer.issue(credential, { mandatoryPointers })
      return isSelective ? peerDerive(signed, selectivePointers) : signed
    }
    const dates = (credential) => (credential['@context'][0] === V1 ? ['/issuanceDate'] : [])
    const id = `${host.origin}/list`
    const list = await LISTS[type].createList({ length: 131_072 })
    async function publish() {
      const claims = await LISTS[type].createCredential({ id, list, statusPurpose: 'revocation' })
      host.put('/list', JSON.stringify(await sign(claims, ['/issuer', ...dates(claims)], ['/credentialSubject'])))
    }
    const claims = {
      ...unsigned(contexts),
      credentialStatus: bitstringEntry(id, 42, { id: `${id}#42`, type: `${type}Entry` }),
    }
    const credential = await sign(claims, ['/issuer', '/credentialStatus', ...dates(claims)], ROLE)

    await publish()
    expect(await verdictOf(verifier, credential)).toBe('verified')
    list.setStatus(42, true)
    await publish()
    expect(await verdictOf(verifier, credential)).toBe('revoked')
  })
})

describe.each(WHOLE)('presentations with %s', (proofFormat) => {
  const request = { challenge: 'n-1', domain: 'rp.example' }

  it('go from us to the peer', async () => {
    const { agent, did, issue } = await issuerFor(proofFormat)
    const verifiableCredential = [await issue(undefined, { proofFormat, credential: unsigned() })]
    const presentation = await agent.createVerifiablePresentation({
      ...{ proofFormat, ...request },
      presentation: { holder: did, verifiableCredential },
    })
    const verify = (more) => vc.verify({ presentation, ...verifying(proofFormat), ...request, ...more })
    expect(await verify({})).toMatchObject({ verified: true })
    expect(await verify({ challenge: 'n-2' })).toMatchObject({ verified: false })
  })

  it('go from the peer to us', async () => {
    const signer = await peerSigner(proofFormat)
    const bare = vc.createPresentation({ verifiableCredential: await signer.issue(unsigned()) })
    const presentation = await vc.signPresentation({ presentation: bare, ...signer.signing(), ...request })
    expect(await verifier.verifyPresentation({ presentation, ...request })).toMatchObject({
      verified: true,
      holder: signer.did,
    })
    expect(await verifier.verifyPresentation({ presentation, challenge: 'n-2' })).toMatchObject({ verified: false })
  })
})

it.each(['ecdsa-jcs-2019', 'ecdsa-rdfc-2019'])("verifies the peer's %s proof by a P-384 key", async (proofFormat) => {
  const credential = await (await peerSigner(proofFormat, 'P-384')).issue(unsigned())
  expect(await verdictOf(verifier, credential)).toBe('verified')
  expect(await verdictOf(verifier, { ...credential, name: 'Other' })).toBe('invalid_signature')
})

describe('selective disclosure', () => {
  it("lets the peer derive from our credential, and us from the peer's", async () => {
    const ours = await (await issuerFor(SELECTIVE)).issue(undefined, { proofFormat: SELECTIVE, credential: unsigned() })
    expect(await verdictOf(verifier, await peerDerive(ours, ROLE))).toBe('verified')
    const theirs = await (await peerSigner(SELECTIVE)).issue(unsigned(), { mandatoryPointers: ['/issuer'] })
    const credential = await jsonLd.deriveCredential({ credential: theirs, selectivePointers: ROLE })
    expect(await vc.verifyCredential({ credential, ...verifying(SELECTIVE) })).toMatchObject({ verified: true })
  })

  it('warns of a status that its issuer left optional', async () => {
    const claims = { ...unsigned(), credentialStatus: bitstringEntry('http://127.0.0.1/unread', 1) }
    const credential = await (await peerSigner(SELECTIVE)).issue(claims, { mandatoryPointers: ['/issuer'] })
    const { warnings } = await verifier.verifyCredential({ credential, policies: { credentialStatus: false } })
    expect(warnings).toEqual([expect.stringMatching(/a holder can withhold it/)])
  })
})
