import { parse } from 'did-resolver'
import { describe, expect, it, vi } from 'vitest'
import { getDidWebResolver } from '../../src/index.js'
import { stopClock } from '../support/clock.js'
import { fetchFrom, hostFiles } from '../support/http.js'
import { agentWith, resolverPlugin } from '../support/identity.js'
import { describeVectors, readVector } from '../support/vectors.js'

const JSON_TYPE = { 'content-type': 'application/json' }
const resolveWith = (options, didUrl) => agentWith(resolverPlugin(options)).resolveDid({ didUrl })

async function hosted(document = {}, headers = JSON_TYPE) {
  const host = await hostFiles()
  const did = `did:web:localhost%3A${host.port}`
  const put = (body, more = { headers }) => host.put('/.well-known/did.json', body, more)
  put(JSON.stringify({ id: did, ...document }))
  return { ...host, did, put }
}

describe('the address', () => {
  it.each([
    ['did:web:issuer.example', 'https://issuer.example/.well-known/did.json'],
    ['did:web:issuer.example%3a8443:a:b', 'https://issuer.example:8443/a/b/did.json'],
    ['did:web:issuer.example:caf%C3%A9:a%20b%3Fc', 'https://issuer.example/caf%C3%A9/a%20b%3Fc/did.json'],
  ])('of %s is %s', async (did, url) => {
    expect(
      (await resolveWith({ network: { fetch: fetchFrom({ [url]: { id: did } }) } }, `${did}#key`)).didDocument,
    ).toEqual({ id: did })
  })

  it.each([
    'a.example%2Fx',
    'user%40a.example',
    'a.example%3A99999',
    'a.example:%2E%2E:x',
    'a.example:x%2Fy',
    'a.example::x',
    'a.example:%FF',
    '127.0.0.1',
    'localhost',
    '0x7f.1',
  ])('of did:web:%s is refused unasked', async (id) => {
    const fetch = vi.fn()
    expect((await resolveWith({ network: { fetch } }, `did:web:${id}`)).didResolutionMetadata.error).toBe('invalidDid')
    expect(fetch).not.toHaveBeenCalled()
  })
})

describe('the document', () => {
  it('is read as people save it', async () => {
    const { did, put } = await hosted()
    for (const encoding of ['utf8', 'utf16le']) {
      put(Buffer.from(`\ufeff\r\n{\r\n"id": "${did}"\r\n}\r\n\r\n`, encoding))
      expect((await resolveWith({}, did)).didDocument).toEqual({ id: did })
    }
  })

  it.each([
    ['another id', { id: 'did:web:other.example' }, /id is "did:web:other.example"/],
    ['methods that are no list', { assertionMethod: '#key' }, /assertionMethod/],
    ['deep nesting', { a: JSON.parse('['.repeat(64) + ']'.repeat(64)) }, /limits.nesting/],
  ])('is refused with %s', async (_name, document, message) => {
    const { didResolutionMetadata } = await resolveWith({}, (await hosted(document)).did)
    expect(didResolutionMetadata).toEqual({ error: 'invalidDidDocument', message: expect.stringMatching(message) })
  })

  it('is refused past the size limit', async () => {
    const { did } = await hosted({ padding: 'x'.repeat(2000) })
    expect((await resolveWith({ limits: { didDocumentBytes: 3000 } }, did)).didDocument.id).toBe(did)
    expect((await resolveWith({ limits: { didDocumentBytes: 2000 } }, did)).didResolutionMetadata.message).toMatch(
      /limit of 2000/,
    )
  })

  it("needs 'compat' with one service in place of a list", async () => {
    const service = { id: '#s', type: 'T', serviceEndpoint: 'https://a.example' }
    const { did } = await hosted({ service }, JSON_TYPE)
    expect((await resolveWith({}, did)).didResolutionMetadata.message).toMatch(/validation: 'compat'/)
    const { didDocument, didResolutionMetadata } = await resolveWith({ validation: 'compat' }, did)
    expect(didDocument).toEqual({ id: did, service: [service] })
    expect(didResolutionMetadata.warnings).toHaveLength(1)
  })

  it('is told apart from a server that is down', async () => {
    const { did, put, close } = await hosted()
    const errorNow = async () => (await resolveWith({}, did)).didResolutionMetadata.error
    put('', { status: 404 })
    expect(await errorNow()).toBe('notFound')
    put('', { status: 503 })
    expect(await errorNow()).toBe('internalError')
    await close()
    expect(await errorNow()).toBe('internalError')
  })
})

describe('the cache', () => {
  it('shares requests, hands out copies, and asks again after its time or with noCache', async () => {
    const advance = stopClock()
    const { did, requests } = await hosted()
    const agent = agentWith(resolverPlugin())
    const results = await Promise.all(Array.from({ length: 50 }, () => agent.resolveDid({ didUrl: did })))
    results[0].didDocument.id = 'edited'
    expect((await agent.resolveDid({ didUrl: did })).didDocument.id).toBe(did)
    expect(requests).toHaveLength(1)
    await agent.resolveDid({ didUrl: did, options: { noCache: true } })
    advance(60)
    await agent.resolveDid({ didUrl: did })
    expect(requests).toHaveLength(3)
  })

  it('keeps nothing under no-store', async () => {
    const { did, requests } = await hosted({}, { ...JSON_TYPE, 'cache-control': 'no-store' })
    const agent = agentWith(resolverPlugin())
    await agent.resolveDid({ didUrl: did })
    await agent.resolveDid({ didUrl: did })
    expect(requests).toHaveLength(2)
  })
})

describeVectors('did:web vectors', () => {
  it('give their results', async () => {
    const { vectors } = readVector('did-web/web5-spec/resolve.json')
    expect(vectors).toHaveLength(6)
    const noSuchHost = () =>
      Promise.reject(new TypeError('fetch failed', { cause: Object.assign(new Error(), { code: 'ENOTFOUND' }) }))
    for (const { input, output } of vectors) {
      const network = { fetch: input.mockServer ? fetchFrom(input.mockServer) : noSuchHost }
      const parsed = parse(input.didUri)
      const result = await (parsed
        ? getDidWebResolver({ network }).web(input.didUri, parsed)
        : resolveWith({ network }, input.didUri))
      expect(result, input.didUri).toMatchObject(output)
    }
  })
})
