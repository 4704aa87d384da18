import { expect, it } from 'vitest'
import { JoseCredentialProvider, StatusAwareCredentialPlugin } from '../../src/index.js'
import { createVerifier, verdictOf } from '../support/agents.js'
import { foreignIssuer } from '../support/hosted-lists.js'
import { agentWith, resolverPlugin } from '../support/identity.js'
import { bitstringEntry, outsider, V1 } from '../support/outsider.js'

async function setting() {
  const foreign = await foreignIssuer()
  foreign.serve(foreign.issuer.bitstringList(foreign.uri, { set: [1] }))
  return foreign
}

it('refuses an issuer that is not trusted, before it fetches anything', async () => {
  const { issuer, host, w3cCredential } = await setting()
  const presentation = outsider().presentation([w3cCredential(0)])
  for (const trustedIssuers of [[], ['did:example:other'], async () => false, () => 'yes']) {
    expect((await createVerifier({ trustedIssuers }).verifyPresentation({ presentation })).error.errorCode).toBe(
      'untrusted_issuer',
    )
  }
  expect(host.requests).toEqual([])
  for (const trustedIssuers of [
    [issuer.did],
    async (did, { credentialSubject }) => did === issuer.did && credentialSubject.role === 'pilot',
  ]) {
    expect((await createVerifier({ trustedIssuers }).verifyPresentation({ presentation })).verified).toBe(true)
  }
})

it.each([
  [[() => {}, async () => true], 'verified'],
  [[() => true, () => false], 'invalid_credential'],
  [[({ credentialSubject }) => credentialSubject.role === 'pilot' || 'no pilot'], 'verified'],
  [[() => Promise.reject(new Error('too old'))], 'invalid_credential'],
  [[() => ({ valid: false })], 'invalid_credential'],
  [{ VerifiableCredential: () => 'no' }, 'invalid_credential'],
  [{ OtherCredential: () => 'no' }, 'verified'],
])('runs the validators of case %# after the status', async (validators, verdict) => {
  const { w3cCredential } = await setting()
  const verifier = createVerifier({ validators })
  expect([await verdictOf(verifier, w3cCredential(0)), await verdictOf(verifier, w3cCredential(1))]).toEqual([
    verdict,
    'revoked',
  ])
})

it.each([
  ['Pilot', 'invalid_credential'],
  ['https://example.org/vocabulary#Pilot', 'invalid_credential'],
  ['pilot', 'invalid_credential'],
  ['Copilot', 'verified'],
])('finds the validator of Pilot for the type %s: %s', async (type, verdict) => {
  const credential = outsider().credential({ vc: { type: ['VerifiableCredential', type] } })
  expect(await verdictOf(createVerifier({ validators: { Pilot: () => false } }), credential)).toBe(verdict)
})

it('uses another status plugin for the one entry that it knows, and takes no silence for consent', async () => {
  const { w3cCredential, tokenCredential } = await setting()
  const answering = (answer) =>
    agentWith(resolverPlugin(), new StatusAwareCredentialPlugin([new JoseCredentialProvider()]), {
      methods: { checkCredentialStatus: async () => answer },
    })
  expect(await verdictOf(answering({ revoked: false }), w3cCredential(0))).toBe('verified')
  expect(await verdictOf(answering({ revoked: true }), w3cCredential(0))).toBe('revoked')
  for (const answer of [{}, undefined, { revoked: false, verified: false }]) {
    expect(await verdictOf(answering(answer), w3cCredential(0))).toBe('STATUS_VERIFICATION_ERROR')
  }
  expect(await verdictOf(answering({ revoked: false }), tokenCredential(1))).toBe('invalid_setup')
})

it('refuses the spellings that hide a status from the hook when another provider checks an RDF proof', async () => {
  const { issuer, uri } = await setting()
  // Stands for a provider whose signature holds for every spelling, as an RDF one does.
  const providers = [{ canVerifyDocumentType: () => true, verifyCredential: async () => ({ verified: true }) }]
  const verdictFor = (members) =>
    verdictOf(createVerifier({ providers }), {
      '@context': [V1],
      issuer: issuer.did,
      proof: { type: 'Rdf' },
      ...members,
    })
  const [entry, iri] = [bitstringEntry(uri, 1), 'https://www.w3.org/2018/credentials#credentialStatus']
  expect([await verdictFor({}), await verdictFor({ credentialStatus: entry })]).toEqual(['verified', 'revoked'])
  for (const hidden of [
    { [iri]: entry },
    { 'cred:credentialStatus': entry },
    { '@context': [V1, { s: iri }], s: entry },
    { '@context': [V1, { n: '@nest' }], n: { credentialStatus: entry } },
    { '@included': [{ credentialStatus: entry }] },
    { credentialSubject: { '@reverse': { 'urn:about': { credentialStatus: entry } } } },
  ]) {
    expect(await verdictFor(hidden), JSON.stringify(hidden)).toBe('invalid_credential')
  }
})
