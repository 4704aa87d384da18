import { Resolver } from 'did-resolver'
import { describe, expect, it, vi } from 'vitest'
import { getDidDhtResolver } from '../../../src/did/dht/index.js'
import { newController, resolverOn, startGateway, suffix } from './support.js'

const FRESH = { noCache: true }
const T = 1_700_000_000
// Long enough that a busy machine does not make a healthy gateway look slow.
const PATIENT = { dht: { graceMs: 10_000 } }
const gateways = (count, options?) => Promise.all(Array.from({ length: count }, () => startGateway(options)))
const versionOf = ({ didDocument }) => didDocument?.alsoKnownAs[0]
const failure = (error, text) => ({ error, message: expect.stringContaining(text) })

function recordingFetch(bodies = {}) {
  const urls = []
  const headers = { 'content-type': 'application/pkarr.org/relays#payload' }
  const fetch = async (url) => (urls.push(url), new Response(bodies[url], { status: bodies[url] ? 200 : 404, headers }))
  return { urls, network: { fetch } }
}

describe('resolving did:dht', () => {
  it('gives the document and the specified metadata', async () => {
    const [gateway, { did, version }] = [await startGateway(), newController()]
    gateway.hold(did, version(T, { types: [1, 7] }))
    const result = await resolverOn([gateway])(did)
    expect(result.didDocument).toMatchObject({ id: did, assertionMethod: [`${did}#0`] })
    const time = '2023-11-14T22:13:20Z'
    expect(result.didDocumentMetadata).toStrictEqual({
      versionId: `${T}`,
      created: time,
      updated: time,
      types: ['1', '7'],
    })
    expect(result.didResolutionMetadata).toStrictEqual({ contentType: 'application/did+json', gateway: gateway.origin })
  })

  it.each([
    [BigInt(T) * 1_000_000n + 5n, '2023-11-14T22:13:20Z'],
    [2n ** 63n - 1n, undefined],
  ])('reads the sequence number %s exactly, and as a time only if it is one', async (seq, updated) => {
    const [gateway, { did, version }] = [await startGateway(), newController()]
    gateway.hold(did, version(seq))
    const { didDocumentMetadata } = await resolverOn([gateway])(did)
    expect([didDocumentMetadata.versionId, didDocumentMetadata.updated]).toEqual([String(seq), updated])
  })

  it('takes the highest sequence number that is signed, whoever answers first', async () => {
    const [[stale, current, forging, empty], { did, version }] = [await gateways(4), newController()]
    stale.hold(did, version(1))
    current.hold(did, version(2))
    current.fault.gate = vi.waitFor(() => expect(stale.requests).toHaveLength(1)).then(() => new Promise(setImmediate))
    forging.hold(did, newController().version(3))
    const result = await resolverOn([stale, forging, empty, current], PATIENT)(did)
    expect(versionOf(result)).toBe('urn:version:2')
    expect(result.didResolutionMetadata).toMatchObject({
      gateway: current.origin,
      warnings: [expect.stringMatching(/signature/)],
    })
  })

  it('takes the higher packet of two with one sequence number', async () => {
    const [[low, high], { did, version }] = [await gateways(2), newController()]
    low.hold(did, version(1, {}, 'urn:a'))
    high.hold(did, version(1, {}, 'urn:b'))
    expect(versionOf(await resolverOn([low, high], PATIENT)(did))).toBe('urn:b')
    expect(versionOf(await resolverOn([high, low], PATIENT)(did))).toBe('urn:b')
  })

  it('never goes back behind a version that it has seen, also after the record expired', async () => {
    const [gateway, { did, version }] = [await startGateway(), newController()]
    const resolve = resolverOn([gateway])
    gateway.hold(did, version(2))
    await resolve(did)
    gateway.forget()
    expect((await resolve(did, FRESH)).didResolutionMetadata.error).toBe('notFound')
    gateway.hold(did, version(1))
    const result = await resolve(did, FRESH)
    expect(versionOf(result)).toBe('urn:version:2')
    expect(result.didResolutionMetadata.warnings).toEqual([expect.stringContaining('seen earlier')])
    expect(versionOf(await resolverOn([gateway])(did))).toBe('urn:version:1')
  })

  it('does not fall back to an older document when the newest is damaged', async () => {
    const [[older, newer], { did, version, signPacket }] = [await gateways(2), newController()]
    older.hold(did, version(1))
    newer.hold(did, signPacket(2, version(2).subarray(72, -3)))
    const result = await resolverOn([older, newer], PATIENT)(did)
    expect(result.didResolutionMetadata).toEqual(failure('invalidDidDocument', 'truncated'))
  })

  it('reports a deactivation, and remembers it when the network does not', async () => {
    const [gateway, { did, version }] = [await startGateway(), newController()]
    const resolve = resolverOn([gateway])
    gateway.hold(did, version(2, { deactivated: true }))
    expect((await resolve(did)).didDocument).toStrictEqual({ id: did })
    gateway.forget()
    expect((await resolve(did, FRESH)).didDocumentMetadata.deactivated).toBe(true)
  })

  it('answers while a gateway hangs, and still learns from its late answer', async () => {
    const [[quick, slow], { did, version }] = [await gateways(2), newController()]
    quick.hold(did, version(1))
    slow.hold(did, version(2))
    let release
    slow.fault.gate = new Promise((resolve) => (release = resolve))
    const resolve = resolverOn([slow, quick], {
      dht: { graceMs: 20 },
      network: { allowPrivate: true, timeoutMs: 600_000 },
    })
    expect(versionOf(await resolve(did))).toBe('urn:version:1')
    release()
    await vi.waitFor(async () => expect(versionOf(await resolve(did))).toBe('urn:version:2'), 10_000)
  })

  it('waits past the grace period while nobody has the item', async () => {
    const [[empty, slow], { did, version }] = [await gateways(2), newController()]
    slow.hold(did, version(1))
    slow.fault.gate = new Promise((resolve) => setTimeout(resolve, 100))
    expect(versionOf(await resolverOn([empty, slow], { dht: { graceMs: 0 } })(did))).toBe('urn:version:1')
  })

  it('tells an unpublished DID from gateways that cannot be used', async () => {
    const [[empty, dead, busy, forging, bloated], { did }] = [await gateways(5), newController()]
    await dead.close()
    busy.fault.status = 429
    forging.hold(did, newController().version(1))
    bloated.hold(did, Buffer.alloc(1073))
    const outcome = async (...used) => (await resolverOn(used)(did)).didResolutionMetadata
    expect(await outcome(empty, dead)).toEqual(failure('notFound', 'not published'))
    expect(await outcome(dead)).toEqual(failure('internalError', 'could not be reached'))
    expect(await outcome(busy)).toEqual(failure('internalError', 'HTTP 429'))
    expect(await outcome(forging)).toEqual(failure('internalError', 'signature'))
    expect(await outcome(bloated)).toEqual(failure('internalError', '1072'))
  })

  it('shares and caches look-ups until noCache, and gives each caller its own document', async () => {
    const [gateway, { did, version }] = [await startGateway(), newController()]
    const resolve = resolverOn([gateway])
    gateway.hold(did, version(1))
    const [first] = await Promise.all([resolve(did), resolve(`${did}#0`)])
    first.didDocument.alsoKnownAs[0] = 'edited'
    gateway.hold(did, version(2))
    expect(versionOf(await resolve(did))).toBe('urn:version:1')
    expect(gateway.requests).toHaveLength(1)
    expect(versionOf(await resolve(did, FRESH))).toBe('urn:version:2')
  })

  it('verifies what a transport gives, and gives up on one that hangs', async () => {
    const { did, version } = newController()
    const through = (get) => resolverOn([], { dht: { transport: { get, put: get } }, network: { timeoutMs: 50 } })(did)
    expect(versionOf(await through(async () => version(1)))).toBe('urn:version:1')
    const forged = await through(async () => newController().version(1))
    expect(forged.didResolutionMetadata).toEqual(failure('internalError', 'signature'))
    expect((await through(() => new Promise(() => {}))).didResolutionMetadata).toEqual(
      failure('internalError', '50 ms'),
    )
  })
})

describe('authoritative gateways', () => {
  it('follows an NS record that holds a whole URL, and asks it again when the others have forgotten', async () => {
    const [[relay, home], { did, version }] = [await gateways(2), newController()]
    relay.hold(did, version(1, { gateways: [home.origin] }))
    home.hold(did, version(2, { gateways: [home.origin] }))
    const resolve = resolverOn([relay], PATIENT)
    expect(await resolve(did)).toMatchObject({
      didDocumentMetadata: { versionId: '2' },
      didResolutionMetadata: { gateway: home.origin },
    })
    relay.forget()
    expect(versionOf(await resolve(did, FRESH))).toBe('urn:version:2')
  })

  it('asks host names over HTTPS, four at most, and nothing that the guard refuses', async () => {
    const { did, version } = newController()
    const named = ['http://plain.example', ...[...'abcde'].map((name) => `${name}.example`)]
    const at = (host) => `https://${host}.example/${suffix(did)}`
    const { urls, network } = recordingFetch({ [at('relay')]: version(1, { gateways: named }) })
    const result = await resolverOn(['https://relay.example/'], { network })(did)
    expect(urls).toEqual(['relay', 'a', 'b', 'c'].map(at))
    expect(result.didResolutionMetadata.warnings).toEqual([expect.stringContaining('plain HTTP')])
  })

  it('does not follow an NS record to loopback unless private addresses are allowed', async () => {
    const [home, { did, version }] = [await startGateway(), newController()]
    const dht = { transport: { get: async () => version(1, { gateways: [home.origin] }), put() {} }, graceMs: 10_000 }
    expect(versionOf(await resolverOn([], { dht, network: {} })(did))).toBe('urn:version:1')
    expect(home.requests).toEqual([])
    await resolverOn([], { dht })(did)
    expect(home.requests).toHaveLength(1)
  })
})

describe('earlier versions', () => {
  async function withHistory(historyPath = '/did/') {
    const [gateway, controller] = [await startGateway({ historyPath, expiry: T + 999 }), newController()]
    for (const seq of [T, T + 100, T + 200]) gateway.hold(controller.did, controller.version(seq))
    return { gateway, ...controller, resolve: resolverOn([gateway], PATIENT) }
  }

  it.each(['/did/', '/did/did:dht:', '/dids/did:dht:'])('come from a gateway under %s', async (path) => {
    const { did, resolve } = await withHistory(path)
    expect((await resolve(did)).didDocumentMetadata).toStrictEqual({
      versionId: `${T + 200}`,
      created: '2023-11-14T22:13:20Z',
      updated: '2023-11-14T22:16:40Z',
      expiry: T + 999,
    })
    expect(versionOf(await resolve(`${did}?versionId=${T}`))).toBe(`urn:version:${T}`)
    expect(versionOf(await resolve(did, { versionId: `${T + 100}` }))).toBe(`urn:version:${T + 100}`)
    expect(versionOf(await resolve(`${did}?versionTime=2023-11-14T23:16:39+01:00`))).toBe(`urn:version:${T + 100}`)
    expect(versionOf(await resolve(did))).toBe(`urn:version:${T + 200}`)
  })

  it('are notFound where there is none, and invalidOptions when badly asked for', async () => {
    const { did, resolve } = await withHistory()
    const errorOf = async (query) => (await resolve(`${did}?${query}`)).didResolutionMetadata.error
    expect(await errorOf(`versionId=${T + 1}`)).toBe('notFound')
    expect(await errorOf('versionTime=2020-01-01T00:00:00Z')).toBe('notFound')
    expect(await errorOf('versionId=first')).toBe('invalidOptions')
    expect(await errorOf('versionTime=yesterday')).toBe('invalidOptions')
    expect(await errorOf(`versionId=${T}&versionTime=2030-01-01T00:00:00Z`)).toBe('invalidOptions')
  })

  it('count only with a good signature, and say if the DID has been deactivated since', async () => {
    const { gateway, did, version, resolve } = await withHistory()
    gateway.hold(did, newController().version(5))
    gateway.hold(did, version(T + 300, { deactivated: true }))
    expect((await resolve(did)).didDocumentMetadata.created).not.toContain('1970')
    expect((await resolve(`${did}?versionId=5`)).didResolutionMetadata.message).toContain('signature')
    expect((await resolve(`${did}?versionId=${T}`)).didDocumentMetadata).toMatchObject({
      versionId: `${T}`,
      deactivated: true,
    })
  })

  it('are not asked for again from a gateway that has none', async () => {
    const { gateway, did, resolve } = await withHistory('/elsewhere/')
    await resolve(did)
    gateway.requests.length = 0
    expect(versionOf(await resolve(`${did}?versionId=${T + 200}`))).toBe(`urn:version:${T + 200}`)
    await resolve(did, FRESH)
    expect(gateway.requests).toEqual([`/${suffix(did)}`, `/${suffix(did)}`])
  })
})

describe('the options of the did:dht resolver', () => {
  const { did } = newController()
  async function asked(dht, didUrl = did) {
    const { urls, network } = recordingFetch()
    const { didResolutionMetadata } = await new Resolver(getDidDhtResolver({ network, dht })).resolve(didUrl)
    return [didResolutionMetadata.error, ...urls.map((url) => new URL(url).host)]
  }

  it("defaults to Pkarr's relays, unless there is a list or a transport", async () => {
    expect(await asked(undefined)).toEqual(['notFound', 'pkarr.pubky.app', 'pkarr.pubky.org', 'relay.pkarr.org'])
    expect(await asked({ gateways: [] })).toEqual(['internalError'])
    expect(await asked({ transport: { get: async () => undefined, put() {} } })).toEqual(['notFound'])
  })

  it('asks nobody about an invalid DID', async () => {
    expect(await asked(undefined, 'did:dht:short')).toEqual(['invalidDid'])
  })

  it.each([
    [{ gateways: 'https://relay.example' }, 'must be a list'],
    [{ gateways: ['ftp://relay.example'] }, 'dht.gateways[0] is "ftp://relay.example"'],
    [{ gateways: ['https://me:secret@relay.example'] }, 'dht.gateways[0] is no gateway'],
    [{ transport: {} }, 'get and put'],
    [{ graceMs: -1 }, 'graceMs'],
    [{ disclosures: [] }, 'function'],
  ])('refuses %j', (dht, message) => {
    expect(() => getDidDhtResolver({ dht })).toThrow(message)
  })
})
