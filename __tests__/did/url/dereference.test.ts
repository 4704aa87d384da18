import { describe, expect, it } from 'vitest'
import { DIDUrlPlugin } from '../../../src/did/index.js'
import { hostFiles, LOOPBACK } from '../../support/http.js'
import { agentWith, resolverPlugin } from '../../support/identity.js'
import { Log, newKey, V04, V10 } from '../webvh/log-builder.js'

const agent = agentWith(resolverPlugin({ cacheSeconds: 0 }), new DIDUrlPlugin(LOOPBACK))
const dereference = (didUrl) => agent.didDereference({ didUrl })
const errorOf = async (didUrl) => (await dereference(didUrl)).dereferencingMetadata.error
const service = (id, serviceEndpoint) => ({ id, type: 'Example', serviceEndpoint })

async function hosted(services = [], method = V10) {
  const host = await hostFiles()
  const log = new Log(method, { address: `127.0.0.1%3A${host.port}`, document: { service: services } })
  const publish = () => host.put('/.well-known/did.jsonl', log.text)
  publish()
  return { ...host, log, did: log.did, publish }
}

describe('didDereference', () => {
  it('gives the document or a fragment of any method', async () => {
    const key = newKey()
    expect((await dereference(key.did)).contentStream).toEqual(
      (await agent.resolveDid({ didUrl: key.did })).didDocument,
    )
    expect((await dereference(key.id)).contentStream).toMatchObject({ id: key.id, publicKeyMultibase: key.multikey })
    expect(await errorOf(`${key.did}#other`)).toBe('notFound')
    expect(await errorOf(`${key.did}/file`)).toBe('notFound')
    expect(await errorOf('https://example.com')).toBe('invalidDidUrl')
    expect(await errorOf('did:key:z1#a')).toBe('invalidDid')
  })

  it.each([V04, V10])(
    'gives a fragment of an earlier version, and nothing current once %s is deactivated',
    async (method) => {
      const { log, did, publish } = await hosted([service('#a', 'https://old.example')], method)
      log.add({ document: { service: [service('#a', 'https://new.example')] } })
      publish()
      expect((await dereference(`${did}#a`)).contentStream).toEqual(service(`${did}#a`, 'https://new.example'))
      log.add({ parameters: { deactivated: true } })
      publish()
      expect(await dereference(`${did}#a`)).toMatchObject({
        contentStream: null,
        contentMetadata: { deactivated: true },
      })
      expect((await dereference(`${did}?service=a&versionNumber=1`)).contentStream).toBe('https://old.example')
    },
  )

  it('builds the URL of a service, and fetches nothing', async () => {
    const endpoints = [
      service('#a', 'https://a.example/box/1?k=v'),
      service('#many', ['https://b.example/', { uri: 'wss://c.example' }]),
    ]
    const { did } = await hosted([...endpoints, service('#map', { origins: [] })])
    for (const [query, url] of [
      ['service=a', 'https://a.example/box/1?k=v'],
      ['service=a&relativeRef=%2Fsome%2Fpath%3Fq%3D1#part', 'https://a.example/box/1/some/path?k=v&q=1#part'],
      ['service=many&relativeRef=a+b', 'https://b.example/a+b\r\nwss://c.example/a+b'],
    ]) {
      expect(await dereference(`${did}?${query}`)).toMatchObject({
        contentStream: url,
        dereferencingMetadata: { contentType: 'text/uri-list' },
      })
    }
    for (const reference of ['../2', '/x/%2e%2E/..', '//other.example', 'https://other.example', '..\\2', 'a\r\nb']) {
      expect(await errorOf(`${did}?service=a&relativeRef=${encodeURIComponent(reference)}`), reference).toBe(
        'invalidDidUrl',
      )
    }
    expect(await errorOf(`${did}?relativeRef=a`)).toBe('invalidDidUrl')
    expect(await errorOf(`${did}?service=b`)).toBe('notFound')
    expect(await errorOf(`${did}?service=map`)).toBe('notFound')
  })

  it('fetches a path from beside the DID, as text or as bytes', async () => {
    const { did, put, port } = await hosted()
    const url = put('/docs/a.json', '{"é":1}\n', { headers: { 'content-type': 'application/json' } })
    put('/logo', Uint8Array.of(0xff, 0))
    put('/busy', '', { status: 503 })
    expect(await dereference(`${did}/docs/a.json`)).toEqual({
      dereferencingMetadata: { contentType: 'application/json' },
      contentStream: '{"é":1}\n',
      contentMetadata: { url: url.replace('http', 'https'), encoding: 'utf-8' },
    })
    expect(await dereference(`${did}/logo`)).toMatchObject({
      contentStream: '_wA',
      contentMetadata: { encoding: 'base64url' },
    })
    expect(await errorOf(`${did}/missing`)).toBe('notFound')
    expect(await errorOf(`${did}/busy`)).toBe('internalError')
    expect(await errorOf(`${did}/docs/../logo`)).toBe('invalidDidUrl')

    const web = `did:web:127.0.0.1%3A${port}:docs`
    put('/docs/did.json', JSON.stringify({ id: web }), { headers: { 'content-type': 'application/json' } })
    expect((await dereference(`${web}/a.json`)).contentStream).toBe('{"é":1}\n')
  })

  it('lets #files override the place, within the guard', async () => {
    const files = await hostFiles()
    files.put('/public/a', 'elsewhere')
    const { did } = await hosted([service('#files', `${files.origin}/public`)])
    const guarded = agentWith(resolverPlugin(), new DIDUrlPlugin())
    expect((await guarded.didDereference({ didUrl: `${did}/a` })).dereferencingMetadata.message).toMatch(/allowPrivate/)
    expect(files.requests).toEqual([])
    expect((await dereference(`${did}/a`)).contentStream).toBe('elsewhere')
    expect(await errorOf(`${(await hosted([service('#files', 'ipfs://folder')])).did}/a`)).toBe('invalidDid')
  })
})

describe('didResolveRepresentation', () => {
  it('gives JSON-LD with the DID context first, and plain JSON without one', async () => {
    const { put, port } = await hostFiles()
    const didUrl = `did:web:127.0.0.1%3A${port}`
    const document = { id: didUrl, '@context': 'https://other.example' }
    put('/.well-known/did.json', JSON.stringify(document), { headers: { 'content-type': 'application/json' } })
    const linked = await agent.didResolveRepresentation({ didUrl })
    expect(linked.didResolutionMetadata).toEqual({ contentType: 'application/did+ld+json' })
    expect(JSON.parse(linked.didDocumentStream)['@context']).toEqual([
      'https://www.w3.org/ns/did/v1',
      'https://other.example',
    ])
    const plain = await agent.didResolveRepresentation({ didUrl, accept: 'application/did+json' })
    expect([plain.didResolutionMetadata.contentType, JSON.parse(plain.didDocumentStream)]).toEqual([
      'application/did+json',
      { id: didUrl },
    ])
  })

  it('reports an unknown media type and a failed resolution', async () => {
    const failed = (error) => ({ didDocumentStream: '', didResolutionMetadata: { error } })
    const cbor = { didUrl: newKey().did, accept: 'application/did+cbor' }
    expect(await agent.didResolveRepresentation(cbor)).toMatchObject(failed('representationNotSupported'))
    expect(await agent.didResolveRepresentation({ didUrl: 'did:key:z1' })).toMatchObject(failed('invalidDid'))
  })
})

describe('maxBytes', () => {
  const limits = { didDocumentBytes: 100, statusListDownloadBytes: 1000 }
  const small = agentWith(resolverPlugin(), new DIDUrlPlugin({ ...LOOPBACK, limits }))

  it.each([
    [100, undefined, true],
    [101, undefined, false],
    [500, 500, true],
    [501, 500, false],
    [11, 10, false],
    [1000, 5000, true],
    [1001, 5000, false],
  ])('a file of %i bytes under %s is given: %s', async (length, maxBytes, isGiven) => {
    const { did, put } = await hosted()
    put('/list', 'x'.repeat(length))
    const { contentStream, dereferencingMetadata } = await small.didDereference({
      didUrl: `${did}/list`,
      ...(maxBytes && { maxBytes }),
    })
    expect(contentStream).toBe(isGiven ? 'x'.repeat(length) : null)
    if (!isGiven) expect(dereferencingMetadata.message).toMatch(/over the limit/)
  })

  it('does not widen whois', async () => {
    const { did, put } = await hosted()
    put('/whois.vp', 'x'.repeat(101))
    const { dereferencingMetadata } = await small.didDereference({ didUrl: `${did}/whois`, maxBytes: 500 })
    expect(dereferencingMetadata.message).toMatch(/over the limit of 100 bytes/)
  })

  it.each([0, -1, 1.5])('refuses %s', async (maxBytes) => {
    const { dereferencingMetadata } = await small.didDereference({ didUrl: newKey().did, maxBytes })
    expect(dereferencingMetadata).toMatchObject({ error: 'invalidOptions', message: expect.stringMatching(/maxBytes/) })
  })
})

it('takes the version of a deactivated DID from the options too', async () => {
  const { log, did, publish } = await hosted([service('#a', 'https://old.example')])
  log.add({ parameters: { deactivated: true } })
  publish()
  const { contentStream } = await agent.didDereference({ didUrl: `${did}?service=a`, options: { versionNumber: 1 } })
  expect(contentStream).toBe('https://old.example')
})
