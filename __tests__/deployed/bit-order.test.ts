import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { StatusVerifier } from '../../src/index.js'
import { mirrored, mirroredIndex, PackedBits } from '../../src/status/formats/packed-bits.js'
import { createIssuer, createVerifier, verdictOf } from '../support/agents.js'
import { foreignIssuer } from '../support/hosted-lists.js'
import { listen } from '../support/http.js'
import { bitstringEntry, outsider, partOf, toPart } from '../support/outsider.js'
import { errorOf, expectDeparture, lsbFirstList } from './support.js'

const ENTRY_2021 = { type: 'StatusList2021Entry' }
const verdictsOf = (verifier, credentials) => Promise.all(credentials.map((each) => verdictOf(verifier, each)))

it('reverses any bytes so that each index keeps its value', () => {
  const property = fc.property(fc.uint8Array({ minLength: 1 }), fc.nat(), (bytes, number) => {
    const index = number % (bytes.length * 8)
    const value = (bytes[index >> 3] >> (index & 7)) & 1
    expect(new PackedBits(mirrored(bytes), 1, 'msb').get(index)).toBe(value)
    expect(new PackedBits(bytes, 1, 'msb').get(mirroredIndex(index))).toBe(value)
  })
  fc.assert(property, { seed: 1 })
})

describe('a StatusList2021 that starts at the least significant bit', () => {
  async function hosted() {
    const party = await foreignIssuer()
    party.serve(lsbFirstList(party.issuer, party.uri, [1000]))
    return { ...party, credentials: [1000, 1007].map((index) => party.w3cCredential(index, ENTRY_2021)) }
  }

  it("is read so if bitOrder names its issuer or its URL, and the URL's order comes first", async () => {
    const { issuer, uri, credentials } = await hosted()
    for (const bitOrder of [{ [issuer.did]: 'lsb' }, { [uri]: 'lsb' }, { [issuer.did]: 'msb', [uri]: 'lsb' }]) {
      expect(await verdictsOf(createVerifier({ bitOrder }), credentials)).toEqual(['revoked', 'verified'])
    }
    const bitOrder = { [outsider().did]: 'lsb', [`${uri}2`]: 'lsb' }
    expect(await verdictsOf(createVerifier({ bitOrder }), credentials)).toEqual(['verified', 'revoked'])
  })

  it('gives a warning where the order would change a pass, unless an order is configured', async () => {
    const { issuer, w3cCredential } = await hosted()
    const warningsOf = async (index, options = {}) =>
      (await createVerifier(options).verifyCredential({ credential: w3cCredential(index, ENTRY_2021) })).warnings
    expect(await warningsOf(1000)).toEqual([expect.stringMatching(/Index 1000 .* reverse order.* bitOrder/)])
    expect(await warningsOf(1001)).toEqual([])
    expect(await warningsOf(1000, { bitOrder: { [issuer.did]: 'msb' } })).toEqual([])
    expect(await warningsOf(1007, { bitOrder: { [issuer.did]: 'lsb' } })).toEqual([])
  })

  it("leaves that issuer's other kinds of list as they are", async () => {
    const { issuer, uri, serve, w3cCredential, tokenCredential } = await foreignIssuer()
    serve(issuer.bitstringList(uri, { set: [1000] }))
    const verifier = createVerifier({ bitOrder: { [issuer.did]: 'lsb' } })
    expect(await verdictsOf(verifier, [w3cCredential(1000), w3cCredential(1007)])).toEqual(['revoked', 'verified'])
    serve(issuer.tokenList(uri))
    expect(await verdictOf(createVerifier({ bitOrder: { [issuer.did]: 'msb' } }), tokenCredential(1))).toBe('revoked')
  })

  it.each(['lsb', ['did:web:a.example'], { 'did:web:a.example': 'LSB' }, new Map()])(
    'refuses bitOrder: %j',
    (bitOrder) => expect(() => new StatusVerifier({ bitOrder })).toThrow(/^invalid_setup: bitOrder/),
  )
})

describe('importing a list that starts at the least significant bit', () => {
  const old = outsider()
  async function importer(options = {}) {
    const issuer = await createIssuer(options)
    const uri = `${issuer.baseUrl}/old`
    const list = lsbFirstList(old, uri, [1000, 2050])
    const take = (args) => issuer.agent.statusListImport({ list, issuer: issuer.did, ...args })
    const credentials = [1000, 1007].map((index) =>
      old.credential({ vc: { credentialStatus: bitstringEntry(uri, index, ENTRY_2021) } }),
    )
    return { ...issuer, uri, list, take, credentials, trust: { trustedStatusIssuers: [issuer.did] } }
  }

  it("publishes it in the specification's order", async () => {
    const { take, credentials, trust } = await importer()
    expect(await take({ bitOrder: 'lsb', usedIndexes: [1000, 1007, 2050] })).toMatchObject({ allocated: 3 })
    expect(await verdictsOf(createVerifier(trust), credentials)).toEqual(['revoked', 'verified'])
  })

  it.each([
    [{ usedIndexes: [1000, 1007, 2050] }, /only in the other bit order.*bitOrder: 'lsb'/],
    [{ usedIndexes: [1000, 2050], bitOrder: 'msb' }, /only in the other bit order.*bitOrder: 'lsb'/],
    [{ usedIndexes: [1007, 2053], bitOrder: 'lsb' }, /only in the other bit order.*bitOrder: 'msb'/],
  ])('refuses %j, and stores nothing', async (args, message) => {
    const { agent, take } = await importer()
    await expect(take(args)).rejects.toThrow(message)
    expect((await agent.statusListFind({})).lists).toEqual([])
  })

  it.each([[[1000, 1007, 2050, 2053]], [[1000]], [[]]])(
    'takes usedIndexes %j, which do not tell',
    async (usedIndexes) => expect(await (await importer()).take({ usedIndexes })).toMatchObject({ state: 'open' }),
  )

  it('refuses to reverse entries of several bits', async () => {
    const { take, uri } = await importer()
    await expect(take({ list: old.tokenList(uri), bitOrder: 'msb' })).rejects.toThrow(/only entries of one bit/)
    expect(await take({ list: old.tokenList(uri), bitOrder: 'lsb' })).toMatchObject({ bits: 8 })
  })

  it("replaces the other system's file, but no list that has a revocation of its own", async () => {
    for (const [set, delivered] of [
      [[1000, 2050], 1],
      [[1000, 2050, 3000], 0],
    ]) {
      const published = []
      const publisher = {
        publish: async (list) => published.push(list),
        getPublished: async ({ uri }) => ({ body: lsbFirstList(old, uri, set) }),
      }
      await (await importer({ manager: { publishers: [publisher] } })).take({ bitOrder: 'lsb' })
      expect(published).toHaveLength(delivered)
    }
  })

  it("recovers from its own later copy, and not from the other system's", async () => {
    const { agent, did, baseUrl } = await createIssuer()
    async function copyOf(id, set) {
      const { vc } = partOf(lsbFirstList(old, `${baseUrl}/${id}`, set), 1)
      return (await agent.createVerifiableCredential({ credential: { ...vc, issuer: did }, proofFormat: 'jwt' })).proof
        .jwt
    }
    const recover = async (id, set) => agent.statusListRecover({ list: await copyOf(id, set) })
    expect(await agent.statusListImport({ list: await copyOf('a', [1000]), bitOrder: 'lsb' })).toMatchObject({
      importedBitOrder: 'lsb',
    })
    await expect(recover('a', [1000, 2000])).rejects.toThrow(/^conflict: .*reverse bit order/)
    // The same two indexes in the specification's order.
    expect(await recover('a', [1007, 2007])).toMatchObject({ changed: 1 })

    await agent.statusListImport({ list: await copyOf('b', [1000]) })
    expect(await recover('b', [1007])).toMatchObject({ changed: 1 })
  })

  it("is not undone by recovering from the old copy, or by the agent's own bitOrder", async () => {
    const { agent, did, baseUrl } = await createIssuer()
    const uri = `${baseUrl}/old`
    const { vc } = partOf(lsbFirstList(old, uri, [1000]), 1)
    const signed = await agent.createVerifiableCredential({ credential: { ...vc, issuer: did }, proofFormat: 'jwt' })
    await agent.statusListImport({ list: signed.proof.jwt, bitOrder: 'lsb' })
    await expect(agent.statusListRecover({ list: signed.proof.jwt })).rejects.toThrow(/^conflict: .*reverse bit order/)

    const { checkStatusReference } = new StatusVerifier({ bitOrder: { [did]: 'lsb' } }).methods
    const stateOf = async (index) =>
      (await checkStatusReference({ reference: bitstringEntry(uri, index, ENTRY_2021), issuer: did }, { agent })).state
    expect([await stateOf(1000), await stateOf(1007)]).toEqual(['revoked', 'valid'])
  })
})

describe("Microsoft Entra's RevocationList2021Status", () => {
  const LIST = { subject: { type: 'RevocationList2021', statusPurpose: undefined } }
  const credentialOf = (issuer, statusListCredential, statusListIndex) =>
    issuer.credential({
      vc: { credentialStatus: { type: 'RevocationList2021Status', statusListIndex, statusListCredential } },
    })

  it('is refused, before anything is fetched, until bitOrder names its issuer', async () => {
    const { issuer, uri, serve, host, w3cCredential } = await foreignIssuer()
    serve(lsbFirstList(issuer, uri, [3], LIST))
    const credentials = ['3', '4'].map((index) => credentialOf(issuer, uri, index))
    expect((await errorOf(credentials[1], { validation: 'compat' })).message).toMatch(/both bit orders.*bitOrder/)
    expect(host.requests).toEqual([])

    const bitOrder = { [issuer.did]: 'lsb' }
    const verifier = createVerifier({ bitOrder })
    expect(await verdictsOf(verifier, credentials)).toEqual(['revoked', 'verified'])
    await expectDeparture(credentialOf(issuer, uri, 4), /is the number 4/, { bitOrder })
    expect(await createVerifier().getStapledStatusLists({ credential: credentials[1] })).toEqual({ stapled: [] })
    // The copy that was just cached is no StatusList2021.
    expect((await verifier.verifyCredential({ credential: w3cCredential(4, ENTRY_2021) })).verified).toBe(false)

    serve(lsbFirstList(issuer, uri, [], { subject: { ...LIST.subject, statusPurpose: 'suspension' } }))
    expect(await verdictOf(createVerifier({ bitOrder }), credentials[1])).toBe('STATUS_VERIFICATION_ERROR')
  })

  /** A did:web with an Identity Hub. `entriesFor` gives what the hub answers. */
  async function hubIssuer(entriesFor) {
    const posts = []
    const { port, origin } = await listen(async (request, response) => {
      if (request.method === 'GET') return response.end(JSON.stringify(document))
      posts.push(JSON.parse(Buffer.concat(await request.toArray())))
      response.end(JSON.stringify({ replies: [{ status: { code: 200 }, entries: entriesFor(issuer) }] }))
    })
    const did = `did:web:localhost%3A${port}`
    const issuer = outsider('ES256K', { did, kid: `${did}#key` })
    const document = {
      id: did,
      verificationMethod: [
        { id: '#key', type: 'EcdsaSecp256k1VerificationKey2019', controller: did, publicKeyJwk: issuer.jwk },
      ],
      assertionMethod: ['#key'],
      service: [{ id: '#hub', type: 'IdentityHub', serviceEndpoint: { instances: [`${origin}/hub`] } }],
    }
    const verifier = createVerifier({ bitOrder: { [did]: 'lsb' } })
    const verdictAt = (index, query = {}) =>
      verdictOf(
        verifier,
        credentialOf(issuer, `${did}?service=IdentityHub&queries=${toPart([{ ...QUERY, ...query }])}`, index),
      )
    return { did, posts, verdictAt }
  }
  const QUERY = { method: 'CollectionsQuery', schema: 'https://w3id.org/vc-status-list-2021/v1', objectId: 'list-1' }
  const entryOf = (signer, set, objectId = 'list-1') => ({
    descriptor: { objectId },
    data: Buffer.from(lsbFirstList(signer, `urn:uuid:${objectId}`, set, LIST)).toString('base64'),
  })

  it("is fetched from the issuer's Identity Hub, which is sent the query and nothing else", async () => {
    const { did, posts, verdictAt } = await hubIssuer((issuer) => [entryOf(issuer, [], 'list-2'), entryOf(issuer, [3])])
    expect([await verdictAt('3', { more: 'x' }), await verdictAt('4')]).toEqual(['revoked', 'verified'])
    expect(await verdictAt('4', { method: 'CollectionsDelete' })).toBe('STATUS_RETRIEVAL_ERROR')
    const requestId = expect.stringMatching(/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/)
    expect(posts).toEqual(Array(2).fill({ requestId, target: did, messages: [{ descriptor: QUERY }] }))
  })

  it.each([
    ["a stranger's list", () => [entryOf(outsider(), [])], 'STATUS_VERIFICATION_ERROR'],
    ['another list', (issuer) => [entryOf(issuer, [], 'list-2')], 'STATUS_RETRIEVAL_ERROR'],
    ['two versions', (issuer) => [entryOf(issuer, []), entryOf(issuer, [3])], 'STATUS_RETRIEVAL_ERROR'],
    ['nothing', () => undefined, 'STATUS_RETRIEVAL_ERROR'],
  ])('is refused if the hub answers with %s', async (_name, entriesFor, verdict) =>
    expect(await (await hubIssuer(entriesFor)).verdictAt('3')).toBe(verdict),
  )
})
