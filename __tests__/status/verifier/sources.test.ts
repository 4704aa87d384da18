import { createAgent } from '@veramo/core'
import { CredentialProviderJWT } from '@veramo/credential-jwt'
import { CredentialPlugin } from '@veramo/credential-w3c'
import { describe, expect, it } from 'vitest'
import { DIDUrlPlugin, StatusVerifier } from '../../../src/index.js'
import { createIssuer, createVerifier, verdictOf } from '../../support/agents.js'
import { foreignIssuer } from '../../support/hosted-lists.js'
import { fetchFrom, hostFiles, listen, LOOPBACK } from '../../support/http.js'
import { agentWith, resolverPlugin } from '../../support/identity.js'
import { bitstringEntry, outsider, tampered } from '../../support/outsider.js'
import { describeVectors, readVector } from '../../support/vectors.js'

const CWT = 'application/statuslist+cwt'

it.each(['Ed25519', 'Secp256r1', 'Secp256k1'])(
  'reads a CWT signed with %s when a server offers nothing else',
  async (keyType) => {
    let body
    const { origin } = await listen((request, response) =>
      response.writeHead(request.headers.accept.includes(CWT) ? 200 : 406).end(body),
    )
    const { agent, did, issue, setStatus } = await createIssuer({ keyType })
    const { id: listId } = await agent.statusListCreate({
      issuer: did,
      type: 'TokenStatusList',
      uri: `${origin}/list`,
      proofFormat: 'cwt',
    })
    const credential = await issue({ listId, correlationId: 'it' })
    for (const [status, verdict] of [
      ['valid', 'verified'],
      ['suspended', 'suspended'],
    ]) {
      await setStatus({ correlationId: 'it' }, status)
      body = Buffer.from((await agent.statusListGetSigned({ listId })).body, 'base64url')
      expect([body[0], await verdictOf(createVerifier(), credential)]).toEqual([0xd2, verdict])
    }
    body[body.length - 70] ^= 1
    expect(await verdictOf(createVerifier(), credential)).toBe('STATUS_VERIFICATION_ERROR')
  },
)

it('gets a list of another scheme through a retriever, within the limits', async () => {
  const [issuer, uri] = [outsider(), 'ipfs://bafyexample']
  const credential = issuer.credential({ status: { status_list: { uri, idx: 1 } } })
  const verdictWith = (ipfs, more = {}) => verdictOf(createVerifier({ retrievers: { ipfs }, ...more }), credential)
  expect(await verdictWith(async (asked) => issuer.tokenList(asked))).toBe('revoked')
  expect(await verdictWith(async (asked) => outsider().tokenList(asked))).toBe('STATUS_VERIFICATION_ERROR')
  expect(await verdictWith(async (asked) => issuer.tokenList(asked), { limits: { statusListDownloadBytes: 99 } })).toBe(
    'STATUS_RETRIEVAL_ERROR',
  )
  expect(await verdictWith(() => new Promise(() => {}), { network: { timeoutMs: 20 } })).toBe('STATUS_RETRIEVAL_ERROR')
  expect((await createVerifier().verifyCredential({ credential })).error.message).toMatch(/"ipfs" to retrievers/)
})

it.each(['/lists/1', '?service=status&relativeRef=%2F1'])('gets a list at the DID URL <did>%s', async (suffix) => {
  const host = await hostFiles()
  const did = `did:web:localhost%3A${host.port}`
  const issuer = outsider('EdDSA', { did })
  const assertionMethod = [{ id: '#0', type: 'JsonWebKey', controller: did, publicKeyJwk: issuer.jwk }]
  const service = [{ id: `${did}#status`, type: 'Status', serviceEndpoint: `${host.origin}/lists` }]
  host.put('/.well-known/did.json', JSON.stringify({ id: did, assertionMethod, service }), {
    headers: { 'content-type': 'application/json' },
  })
  host.put('/lists/1', issuer.bitstringList(did + suffix, { set: [1] }))
  const at = (index) => issuer.credential({ vc: { credentialStatus: bitstringEntry(did + suffix, index) } })
  const verifier = createVerifier({ plugins: [new DIDUrlPlugin(LOOPBACK)] })
  expect([await verdictOf(verifier, at(0)), await verdictOf(verifier, at(1))]).toEqual(['verified', 'revoked'])
  expect((await createVerifier().verifyCredential({ credential: at(0) })).error.message).toMatch(/add DIDUrlPlugin/)
})

it("asks one of Veramo's status methods about another type, and takes only a clear answer", async () => {
  const issuer = outsider()
  const credential = issuer.credential({ vc: { credentialStatus: { id: 'urn:1', type: 'Registry' } } })
  const verdictWith = (Registry) => verdictOf(createVerifier({ methods: { Registry } }), credential)
  const asked = []
  expect(await verdictWith(async (...args) => (asked.push(...args), { revoked: false }))).toBe('verified')
  expect(asked).toMatchObject([
    { credentialStatus: { id: 'urn:1' }, credentialSubject: { role: 'pilot' } },
    { id: issuer.did },
  ])
  expect(await verdictWith(async () => ({ revoked: true }))).toBe('revoked')
  expect(await verdictWith(async () => ({}))).toBe('STATUS_VERIFICATION_ERROR')
  expect(await verdictWith(() => Promise.reject(new Error('down')))).toBe('STATUS_RETRIEVAL_ERROR')
})

describe('StatusVerifier on its own', () => {
  const alone = () => agentWith(resolverPlugin(), new StatusVerifier(LOOPBACK))

  it('checks a reference in each shape that tokens hold it in', async () => {
    const { issuer, uri, serve } = await foreignIssuer()
    serve(issuer.tokenList(uri))
    for (const reference of [
      { status_list: { uri, idx: 2 } },
      { uri, idx: 2 },
      [
        { uri, idx: 0 },
        { uri, idx: 2 },
      ],
    ]) {
      expect(await alone().checkStatusReference({ reference, issuer: issuer.did })).toMatchObject({
        revoked: true,
        state: 'suspended',
      })
    }
    await expect(alone().checkStatusReference({ reference: [], issuer: issuer.did })).rejects.toMatchObject({
      code: 'MALFORMED_VALUE_ERROR',
    })
    await expect(alone().checkStatusReference({ reference: { uri, idx: 0 }, issuer: outsider().did })).rejects.toThrow(
      /trustedStatusIssuers/,
    )
  })

  it('fetches nothing for a credential that is forged or unsigned, and ignores the JSON around a JWT', async () => {
    const { issuer, uri, serve, host, w3cCredential } = await foreignIssuer()
    serve(issuer.bitstringList(uri, { set: [1] }))
    const outer = { issuer: issuer.did, credentialStatus: bitstringEntry(uri, 0) }
    for (const credential of [
      tampered(w3cCredential(1), ({ vc }) => (vc.credentialStatus.statusListIndex = '0')),
      outer,
      { ...outer, proof: {} },
    ]) {
      await expect(alone().checkCredentialStatus({ credential })).rejects.toMatchObject({
        code: 'STATUS_VERIFICATION_ERROR',
      })
    }
    expect(host.requests).toEqual([])
    expect(
      (await alone().checkCredentialStatus({ credential: { ...outer, proof: { jwt: w3cCredential(1) } } })).state,
    ).toBe('revoked')
  })

  it('does not call a presentation valid', async () => {
    const issuer = outsider()
    expect((await alone().checkCredentialStatus({ credential: issuer.credential() })).state).toBe('valid')
    await expect(alone().checkCredentialStatus({ credential: issuer.presentation([]) })).rejects.toThrow(
      /use verifyPresentation/,
    )
  })

  it("works beside Veramo's CredentialPlugin", async () => {
    const { issue, setStatus } = await createIssuer()
    const stock = createAgent({
      plugins: [
        resolverPlugin(),
        new StatusVerifier({ ...LOOPBACK, maxAgeSeconds: 0 }),
        new CredentialPlugin([new CredentialProviderJWT()]),
      ],
    })
    const credential = await issue({ type: 'BitstringStatusList', correlationId: 'it' })
    expect((await stock.verifyCredential({ credential })).verified).toBe(true)
    await setStatus({ correlationId: 'it' }, 'revoked')
    expect(await stock.verifyCredential({ credential })).toMatchObject({
      verified: false,
      error: { errorCode: 'revoked' },
    })
  })
})

describeVectors('status/cheqd', () => {
  it('is refused, because encodedList is outside the signed JWT', async () => {
    const { list } = readVector('status/cheqd/bitstring.json')
    // Its key is not at hand, so the same claims are signed again: the signature is not what must refuse it.
    const issuer = outsider()
    const claims = JSON.parse(Buffer.from(list.proof.jwt.split('.')[1], 'base64url').toString())
    const uri = 'https://issuer.example/list'
    const check = (signed) => {
      const served = { ...list, proof: { ...list.proof, jwt: issuer.jwt({ ...signed, iss: issuer.did }) } }
      const verifier = createVerifier({ validation: 'compat', network: { fetch: fetchFrom({ [uri]: served }) } })
      return verifier.checkStatusReference({ reference: bitstringEntry(uri, 0), issuer: issuer.did })
    }
    await expect(check(claims)).rejects.toThrow(/^MALFORMED_VALUE_ERROR.*encodedList in the signed list is missing/)
    expect((await check({ ...claims, vc: { ...claims.vc, credentialSubject: list.credentialSubject } })).state).toBe(
      'valid',
    )
  })
})
