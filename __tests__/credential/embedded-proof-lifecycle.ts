import { beforeAll, describe, expect, it } from 'vitest'
import { createIssuer, createVerifier, verdictOf } from '../support/agents.js'
import { inSeconds, V1, V2 } from '../support/outsider.js'

const VOCABULARY = { '@vocab': 'https://example.org/pilots#' }
const LIST_TYPES = ['BitstringStatusList', 'StatusList2021', 'TokenStatusList']

/** What every suite with an embedded proof must do, through real agents. */
export function describeLifecycle(proofFormat: string, keyType: string, providers: () => unknown[], presenting = {}) {
  const { presentationFormat = proofFormat, presentable = async (credential) => credential } = presenting

  describe(proofFormat, () => {
    let issuer, verifier
    beforeAll(async () => {
      issuer = await createIssuer({ keyType, providers: providers() })
      verifier = createVerifier({ providers: providers() })
    })
    const issue = async (status, credential = {}, more = {}) =>
      presentable(await issuer.issue(status, { proofFormat, credential, ...more }))
    const present = (verifiableCredential, presentation = {}) =>
      issuer.agent.createVerifiablePresentation({
        presentation: { holder: issuer.did, verifiableCredential, ...presentation },
        proofFormat: presentationFormat,
        challenge: 'n-1',
        domain: 'rp.example',
      })
    async function presented(presentation, request = {}) {
      const asked = { challenge: 'n-1', domain: 'rp.example', statusOptions: { maxAgeSeconds: 0 }, ...request }
      const { verified, error } = await verifier.verifyPresentation({ presentation, ...asked })
      return verified ? 'verified' : error.errorCode
    }

    it.each([V1, V2].flatMap((context) => LIST_TYPES.map((type) => [type, context])))(
      'follows a %s under %s',
      async (type, context) => {
        const correlationId = `${type} ${context}`
        const status = { type, purposes: ['revocation', 'suspension'], correlationId }
        const credential = await issue(status, { '@context': [context, VOCABULARY] })
        expect(await verifier.verifyCredential({ credential })).toMatchObject({ verified: true, warnings: [] })
        for (const [state, verdict] of [
          ['suspended', 'suspended'],
          ['valid', 'verified'],
          ['revoked', 'revoked'],
        ]) {
          await issuer.setStatus({ correlationId }, state)
          expect(await verdictOf(verifier, credential)).toBe(verdict)
        }
        const { credentialStatus, status: reference, ...stripped } = credential
        expect(await verdictOf(verifier, stripped)).toBe('invalid_signature')
      },
    )

    it.each(['BitstringStatusList', 'StatusList2021'])('secures a %s the way its credentials are', async (type) => {
      const { credentialStatus } = await issue({ type })
      const list = await (await fetch(credentialStatus.statusListCredential)).json()
      expect(list.proof.cryptosuite ?? list.proof.type).toBe(proofFormat)
      expect(await verdictOf(verifier, list)).toBe('verified')
    })

    it.each([
      ['BitstringStatusList', 'https://www.w3.org/ns/credentials/status/v1'],
      ['StatusList2021', 'https://w3id.org/vc/status-list/2021/v1'],
    ])('gives a VC 1.1 credential the context of a %s', async (type, context) => {
      expect((await issue({ type }, { '@context': [V1, VOCABULARY] }))['@context']).toContain(context)
    })

    it('carries an entry with messages', async () => {
      const { id: listId } = await issuer.agent.statusListCreate({
        ...{ issuer: issuer.did, type: 'BitstringStatusList', purpose: 'message', proofFormat },
        ...{ messages: ['new', 'review', 'accepted', 'rejected'], reference: 'https://example.org/states' },
      })
      const credential = await issue({ listId, correlationId: 'message' })
      await issuer.setStatus({ correlationId: 'message' }, 2)
      expect((await verifier.verifyCredential({ credential })).status.entries).toMatchObject([{ message: 'accepted' }])
    })

    it('refuses a changed claim, and dates that do not cover today', async () => {
      const credential = await issue(undefined)
      const credentialSubject = { ...credential.credentialSubject, role: 'admiral' }
      expect(await verdictOf(verifier, JSON.stringify(credential))).toBe('verified')
      expect(await verdictOf(verifier, { ...credential, credentialSubject })).toBe('invalid_signature')
      expect(await verdictOf(verifier, await issue(undefined, { validUntil: inSeconds(-9) }))).toBe(
        'invalid_credential',
      )
      expect(await verdictOf(verifier, await issue(undefined, { validFrom: inSeconds(999) }))).toBe(
        'invalid_credential',
      )
    })

    it('refuses a proof once it has expired', async () => {
      const credential = await issue(undefined, {}, { expires: inSeconds(3600) })
      expect(await verdictOf(verifier, credential)).toBe('verified')
      const policies = { now: Date.now() / 1000 + 7200, expirationDate: false }
      expect(await verdictOf(verifier, credential, { policies })).toBe('invalid_signature')
    })

    it.each([V1, V2])('checks the request and the credentials of a presentation under %s', async (context) => {
      const correlationId = `presented ${context}`
      const credential = { '@context': [context, VOCABULARY] }
      const inner = [
        await issue(undefined, credential),
        await issue({ type: LIST_TYPES[0], correlationId }, credential),
      ]
      const presentation = await present(inner, { '@context': [context] })
      expect(await presented(presentation)).toBe('verified')
      expect(await presented(presentation, { challenge: 'n-2' })).toBe('auth_error')
      expect(await presented(presentation, { domain: 'other.example' })).toBe('auth_error')
      await issuer.setStatus({ correlationId }, 'revoked')
      expect(await presented(presentation)).toBe('revoked')
      expect(await presented({ ...presentation, verifiableCredential: [inner[0]] })).toBe('invalid_signature')
    })

    it('presents a JWT in an envelope, and sees it revoked', async () => {
      const jwt = await issuer.issue({ type: 'TokenStatusList', correlationId: 'jwt' })
      const presentation = await present([jwt])
      expect(presentation.verifiableCredential).toMatchObject([{ type: 'EnvelopedVerifiableCredential' }])
      expect(await presented(presentation)).toBe('verified')
      await issuer.setStatus({ correlationId: 'jwt' }, 'revoked')
      expect(await presented(presentation)).toBe('revoked')
    })

    it('signs only with a key of its curve', async () => {
      const options = { keyType: keyType === 'Ed25519' ? 'Secp256r1' : 'Ed25519' }
      const other = await issuer.agent.didManagerCreate({ options })
      const own = await issuer.agent.didManagerGet({ did: issuer.did })
      expect(await issuer.agent.listUsableProofFormats(own)).toContain(proofFormat)
      expect(await issuer.agent.listUsableProofFormats(other)).not.toContain(proofFormat)
      await expect(issue(undefined, { issuer: other.did })).rejects.toThrow(/^invalid_argument: .* has no managed key/)
    })
  })
}
