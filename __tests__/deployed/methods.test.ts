import { describe, expect, it } from 'vitest'
import { isoTime } from '../../src/base/time.js'
import { StatusVerifier } from '../../src/index.js'
import { createVerifier, verdictOf } from '../support/agents.js'
import { foreignIssuer } from '../support/hosted-lists.js'
import { codeBlocks } from '../support/manual.js'
import { inSeconds, outsider } from '../support/outsider.js'
import { webIssuer } from '../support/web-issuer.js'
import { lsbFirstList, sdJwt } from './support.js'

describe('a function in methods for a type that we know', () => {
  async function party() {
    const hosted = await foreignIssuer()
    hosted.serve(hosted.issuer.bitstringList(hosted.uri, { set: [1] }))
    return hosted
  }
  const verifierWith = (method) => createVerifier({ methods: { BitstringStatusListEntry: method } })

  it('is asked first, and is shown the verified credential and its issuer', async () => {
    const { issuer, host, w3cCredential } = await party()
    const seen = []
    const verifier = verifierWith(async (credential, { id }) => {
      seen.push([credential.credentialSubject.role, credential.proof.jwt, id])
      return { revoked: true }
    })
    const credential = w3cCredential(0)
    expect(await verdictOf(verifier, credential)).toBe('revoked')
    expect([seen, host.requests]).toEqual([[['pilot', credential, issuer.did]], []])
  })

  it.each([
    ['declines', async () => undefined, ['verified', 'revoked']],
    ['answers null', async () => null, Array(2).fill('STATUS_VERIFICATION_ERROR')],
    ['answers {}', async () => ({}), Array(2).fill('STATUS_VERIFICATION_ERROR')],
    ['throws', () => Promise.reject(new Error('The ledger is down.')), Array(2).fill('STATUS_RETRIEVAL_ERROR')],
  ])('leaves the check to the list only if it declines: it %s', async (_name, method, verdicts) => {
    const { w3cCredential } = await party()
    expect(await Promise.all([0, 1].map((index) => verdictOf(verifierWith(method), w3cCredential(index))))).toEqual(
      verdicts,
    )
  })

  it('is not asked about the past', async () => {
    const { issuer, uri, host, w3cCredential } = await party()
    const statusOptions = { at: inSeconds(-1) }
    host.put(
      `/list?timestamp=${encodeURIComponent(isoTime(Date.parse(statusOptions.at)))}`,
      issuer.bitstringList(uri, { set: [1] }),
    )
    expect(
      await verdictOf(
        verifierWith(async () => ({ revoked: false })),
        w3cCredential(1),
        { statusOptions },
      ),
    ).toBe('revoked')
  })

  it('may decline while the issuer cannot be reached, so that a kept list answers', async () => {
    const { host, uri, key, withStatus } = await webIssuer()
    host.put('/list', key.bitstringList(uri, { set: [1], validUntil: inSeconds(3600) }))
    const options = { cache: new Map(), methods: { BitstringStatusListEntry: async () => undefined } }
    const credential = withStatus(1)
    await createVerifier(options).checkCredentialStatus({ credential })
    await host.close()
    expect(await createVerifier(options).checkCredentialStatus({ credential })).toMatchObject({ state: 'revoked' })
  })

  it('may decline for an issuer that has no DID', async () => {
    const { issuer, uri, serve } = await foreignIssuer()
    const [iss, seen] = ['https://issuer.example', []]
    serve(issuer.tokenList(uri, { iss }))
    const methods = { TokenStatusList: async (_credential, document) => void seen.push(document) }
    const verifier = createVerifier({ methods, issuerKeys: { [iss]: { keys: [issuer.jwk] } } })
    expect(await verdictOf(verifier, sdJwt(issuer, { iss, status: { status_list: { uri, idx: 1 } } }))).toBe('revoked')
    expect(seen).toEqual([{ id: iss }])
  })
})

it('lets no function for another type stand in for a list, and none decline a type that we do not know', async () => {
  const { issuer, uri, serve, w3cCredential } = await foreignIssuer()
  serve(issuer.bitstringList(uri, { set: [1] }))
  const verifier = createVerifier({ methods: { Other: async () => ({ revoked: false }), Shy: async () => undefined } })
  expect(await verdictOf(verifier, w3cCredential(1, { type: 'Other' }))).toBe('verified')
  expect(await verdictOf(verifier, w3cCredential(1, { type: ['Other', 'BitstringStatusListEntry'] }))).toBe('revoked')
  expect(await verdictOf(verifier, w3cCredential(0, { type: 'Shy' }))).toBe('STATUS_VERIFICATION_ERROR')
})

describe("the manual's recipe for cheqd, with a stand-in for its plugin", () => {
  const issuer = outsider('EdDSA', { did: 'did:cheqd:testnet:1', kid: 'did:cheqd:testnet:1#key' })
  const answers = { 0: { revoked: false }, 1: { revoked: true }, 2: { suspended: true }, 3: { suspended: false } }
  const agent = {
    async cheqdCheckCredentialStatus({ statusOptions: { statusListIndex, ...list } }) {
      expect(list).toEqual({ issuerDid: issuer.did, statusListName: 'staff', statusPurpose: 'revocation' })
      return answers[statusListIndex] ?? { revoked: false, error: { message: 'Not verified' } }
    },
  }
  const [recipe] = codeBlocks('docs/deployed-systems.md', 'ts', 'cheqd')
  const plugin = new Function('agent', 'StatusVerifier', `${recipe}\nreturn statusVerifier`)(
    agent,
    class extends StatusVerifier {
      constructor(options) {
        super({ ...options, network: { allowPrivate: true } })
      }
    },
  )
  const ours = createVerifier()
  const method = { id: issuer.kid, type: 'JsonWebKey2020', controller: issuer.did, publicKeyJwk: issuer.jwk }
  const didDocument = { id: issuer.did, verificationMethod: [method], assertionMethod: [issuer.kid] }
  const resolveDid = async (args) =>
    args.didUrl === issuer.did
      ? { didDocument, didDocumentMetadata: {}, didResolutionMetadata: {} }
      : ours.resolveDid(args)
  const verifier = createVerifier({ plugins: [plugin, { methods: { resolveDid } }] })

  it.each([
    [0, 'verified'],
    [1, 'revoked'],
    [2, 'revoked'],
    [3, 'verified'],
    [4, 'STATUS_RETRIEVAL_ERROR'],
  ])('finds that index %i on the ledger is %s', async (index, verdict) => {
    const id = `https://resolver.cheqd.example/1.0/identifiers/${issuer.did}?resourceName=staff#${index}`
    const credentialStatus = {
      id,
      type: 'StatusList2021Entry',
      statusPurpose: 'revocation',
      statusListIndex: `${index}`,
    }
    expect(await verdictOf(verifier, issuer.credential({ vc: { credentialStatus } }))).toBe(verdict)
  })

  it("leaves other issuers' lists to us", async () => {
    const { issuer, uri, serve, w3cCredential } = await foreignIssuer()
    serve(lsbFirstList(issuer, uri, [7]))
    expect(await verdictOf(verifier, w3cCredential(0, { type: 'StatusList2021Entry' }))).toBe('revoked')
  })
})
