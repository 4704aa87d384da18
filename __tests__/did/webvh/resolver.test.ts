import fc from 'fast-check'
import { afterEach, describe, expect, it, vi } from 'vitest'
import { platform } from '#platform'
import { stopClock } from '../../support/clock.js'
import { Log, multihash, newKey, timeOf, V04, V10, witnessParameter } from './log-builder.js'
import { expectValid, hostOf, resolveLog } from './resolving.js'

afterEach(() => {
  vi.restoreAllMocks()
  vi.useRealTimers()
})

const threeEntries = (method = V10) => new Log(method).add({ document: { n: 2 } }).add({ document: { n: 3 } })
const failure = (error, message) => ({
  didDocument: null,
  didResolutionMetadata: { error, message: expect.stringMatching(message) },
})
const fromBody = (log, body, options = {}) => resolveLog({ ...log, text: body }, options)

describe('from DID to HTTPS', () => {
  it.each([
    ['example.com', 'https://example.com/.well-known/did.jsonl'],
    ['example.com:dids:issuer', 'https://example.com/dids/issuer/did.jsonl'],
    ['example.com%3A3000:a', 'https://example.com:3000/a/did.jsonl'],
    ['example.com%3a3000', 'https://example.com:3000/.well-known/did.jsonl'],
    [encodeURI('jp納豆.例.jp:用户'), 'https://xn--jp-cd2fp15c.xn--fsq.jp/%E7%94%A8%E6%88%B7/did.jsonl'],
    ['example.com:%252e%252e', 'https://example.com/%252e%252e/did.jsonl'],
  ])('%s', async (address, url) => {
    const host = hostOf(new Log(V10, { address }))
    expect((await host.resolve()).didDocument.id).toBe(host.log.did)
    expect(host.requests).toEqual([url])
  })

  it.each([
    ...['127.0.0.1', '0x7f.1', '127%2E0%2E0%2E1', '%5B%3A%3A1%5D', 'localhost', 'example', 'a_b.example', 'a..example'],
    ...[
      'example.com%3A0',
      'example.com%3A65536',
      'example.com%3A1%3A2',
      'user%40example.com',
      `${'a'.repeat(64)}.example`,
    ],
    ...['..', '%2e%2E', 'a%2Fb', 'a%5Cb', '%00', '%20a', 'a%20', ':a', '%FF'].map((path) => `example.com:${path}`),
  ])('refuses %s with no request', async (address) => {
    const host = hostOf(new Log())
    expect((await host.resolve(`did:webvh:${host.log.scid}:${address}`)).didResolutionMetadata.error).toBe('invalidDid')
    expect(host.requests).toEqual([])
  })

  it('refuses a DID with no SCID, and a log at an address or under a SCID that it never named', async () => {
    const log = new Log()
    expect(await resolveLog(log, {}, 'did:webvh:example.com')).toMatchObject(failure('invalidDid', /SCID of 46/))
    for (const did of [`${log.did}:copy`, log.did.replace(log.scid, multihash('x')), log.did.replace('webvh', 'tdw')]) {
      const result = await resolveLog(log, {}, did)
      expect(result).toMatchObject(failure('invalidDid', /No entry of the DID log has the id/))
      expect(result.didResolutionMetadata.problemDetails.detail).toBe(result.didResolutionMetadata.message)
    }
  })

  it('tells a missing log from a failed fetch', async () => {
    const host = hostOf(new Log())
    host.answers['did.jsonl'] = () => new Response('gone', { status: 404 })
    expect(await host.resolve()).toMatchObject(failure('notFound', /HTTP 404/))
    host.answers['did.jsonl'] = () => new Response('busy', { status: 503 })
    expect(await host.resolve()).toMatchObject(failure('internalError', /failed with HTTP 503/))
  })
})

describe('versions', () => {
  const log = threeEntries()
  const ids = log.entries.map((entry) => entry.versionId)
  const ask = (query) => resolveLog(log, {}, `${log.did}?${query}`)

  it.each([
    [`versionId=${ids[1]}`, 2],
    ['versionNumber=1', 1],
    [`versionTime=${timeOf(2)}`, 2],
    ['versionTime=2025-01-01T00:01:59.999Z', 1],
    ['versionTime=2025-01-01T01:02:30+01:00', 2],
    ['versionTime=2030-01-01T00%3A00%3A00Z', 3],
    [`versionNumber=2&versionId=${ids[1]}`, 2],
  ])('%s is version %i', async (query, number) => {
    const { didDocument, didDocumentMetadata } = await ask(query)
    expect([didDocument.n ?? 1, didDocumentMetadata.versionId]).toEqual([number, ids[number - 1]])
  })

  it.each([
    ['versionId=2', 'notFound'],
    [`versionId=2-${multihash('x')}`, 'notFound'],
    ['versionNumber=0', 'notFound'],
    ['versionNumber=4', 'notFound'],
    [`versionTime=${timeOf(0)}`, 'notFound'],
    [`versionNumber=1&versionId=${ids[1]}`, 'notFound'],
    ['versionNumber=two', 'invalidOptions'],
    ['versionTime=yesterday', 'invalidOptions'],
  ])('%s is %s', async (query, error) => expect(await ask(query)).toMatchObject(failure(error, /version/)))

  it('takes a version as a resolution option, and gives full metadata', async () => {
    const witness = newKey()
    const parameters = {
      portable: true,
      ttl: 5,
      watchers: ['https://w.example'],
      witness: witnessParameter(V10, 1, [witness]),
    }
    const full = new Log(V10, { parameters }).add().add({ witnesses: [witness] })
    const [, second, third] = full.entries
    expect((await hostOf(full).resolve(full.did, { versionNumber: 2 })).didDocumentMetadata).toEqual({
      ...{
        versionId: second.versionId,
        versionNumber: 2,
        versionTime: timeOf(2),
        created: timeOf(1),
        updated: timeOf(3),
      },
      ...{ nextVersionId: third.versionId, nextUpdate: timeOf(3), scid: full.scid, method: V10, portable: true },
      ...{
        deactivated: false,
        ttl: '5',
        watchers: ['https://w.example'],
        updateKeys: [full.key.multikey],
        nextKeyHashes: [],
      },
      witness: { threshold: '1', witnesses: [{ id: witness.did }] },
    })
  })

  it('gives versions before an invalid entry in 1.0 only', async () => {
    const [current, older] = [V10, V04].map((method) => threeEntries(method).add({ signer: newKey() }))
    const errorOf = async (broken, query) =>
      (await resolveLog(broken, {}, `${broken.did}?${query}`)).didResolutionMetadata.error
    expect(await errorOf(current, 'versionNumber=3')).toBeUndefined()
    expect(await errorOf(current, `versionTime=${timeOf(2)}`)).toBeUndefined()
    expect(await errorOf(current, 'versionNumber=4')).toBe('invalidDid')
    expect(await errorOf(current, `versionTime=${timeOf(9)}`)).toBe('invalidDid')
    expect(await errorOf(older, 'versionNumber=1')).toBe('invalidDid')
  })

  it('adds the implicit services that the document does not override', async () => {
    const own = { id: '#whois', type: 'LinkedVerifiablePresentation', serviceEndpoint: 'https://other.example/vp' }
    const made = new Log(V10, { address: 'example.com:a', document: { service: [own] } })
    const files = { id: `${made.did}#files`, type: 'relativeRef', serviceEndpoint: 'https://example.com/a/' }
    expect((await expectValid(made)).didDocument.service).toEqual([own, files])
  })
})

describe('resolving again', () => {
  it('checks only the signatures of new entries, and still refuses a bad one', async () => {
    const host = hostOf(threeEntries())
    await host.resolve()
    const verify = vi.spyOn(platform, 'verify')
    await host.resolve()
    host.log.add({ document: { n: 4 } })
    expect((await host.resolve()).didDocument.n).toBe(4)
    expect(verify).toHaveBeenCalledTimes(1)
    host.log.add({ signer: newKey() })
    expect(await host.resolve()).toMatchObject(failure('invalidDid', /Entry 5/))
    host.log.entries.pop()
    expect((await host.resolve()).didDocument.n).toBe(4)
  })

  it('wants witnesses for the new entries', async () => {
    const witness = newKey()
    const host = hostOf(
      new Log(V10, { parameters: { witness: witnessParameter(V10, 1, [witness]) }, witnesses: [witness] }),
    )
    await host.resolve()
    host.log.add()
    expect(await host.resolve()).toMatchObject(failure('invalidDid', /Entry 2 .*threshold/))
    host.log.add({ witnesses: [witness] })
    expect((await host.resolve()).didDocumentMetadata.versionNumber).toBe(3)
  })

  it('refuses a log that is shorter or rewritten, which a new resolver would take', async () => {
    const key = newKey()
    const host = hostOf(new Log(V10, { key }).add())
    await host.resolve()
    host.log = new Log(V10, { key })
    await expectValid(host.log)
    const advance = stopClock()
    advance(300)
    expect(await host.resolve()).toMatchObject(failure('invalidDid', /is shorter/))
    advance(-300)
    await expectValid(host.log.add({ document: { n: 0 } }).add())
    expect(await host.resolve()).toMatchObject(failure('invalidDid', /rewritten/))
    expect(await host.resolve(`${host.log.did}?versionNumber=1`)).toMatchObject(failure('invalidDid', /rewritten/))
  })

  it('takes a did:tdw log whose older witness proofs were pruned', async () => {
    const witness = newKey()
    const host = hostOf(
      new Log(V04, { parameters: { witness: witnessParameter(V04, 1, [witness]) }, witnesses: [witness] }),
    )
    await host.resolve()
    host.log.tamper(({ proof }) => proof.pop()).add({ witnesses: [witness] })
    expect((await host.resolve()).didDocumentMetadata.versionNumber).toBe(2)
  })

  it('shares one request, reuses it for the ttl, and honours noCache', async () => {
    vi.useFakeTimers({ toFake: ['Date'] })
    const host = hostOf(new Log(V10, { parameters: { ttl: 10 } }), { cacheSeconds: 60 })
    const [first] = await Promise.all([host.resolve(), host.resolve()])
    first.didDocumentMetadata.updateKeys.pop()
    first.didDocument.id = 'edited'
    expect(await host.resolve()).toMatchObject({
      didDocument: { id: host.log.did },
      didDocumentMetadata: { updateKeys: [host.log.key.multikey] },
    })
    expect(host.requests).toHaveLength(1)
    await host.resolve(host.log.did, { noCache: true })
    expect(host.requests).toHaveLength(2)
    vi.advanceTimersByTime(10_000)
    await host.resolve()
    expect(host.requests).toHaveLength(3)
  })
})

describe('the file', () => {
  const log = threeEntries()

  it.each([
    ['a byte-order mark', `\uFEFF${log.text}`],
    ['CRLF and blank lines', `\r\n${log.text.replaceAll('\n', ' \r\n\r\n')}`],
    ['no last newline', log.text.trim()],
    ['UTF-16', Buffer.from(`\uFEFF${log.text}`, 'utf16le')],
  ])('reads the same with %s', async (_name, body) => expect(await fromBody(log, body)).toEqual(await resolveLog(log)))

  it.each([
    ['nothing', '', /is empty/],
    ['a web page', '<html></html>', /Entry 1 .*not JSON/],
    ['indented JSON', JSON.stringify(log.entries[0], null, 2), /one whole entry/],
    ['a cut-off entry', log.text.slice(0, -20), /Entry 3 .*not JSON/],
  ])('names the cause if it holds %s', async (_name, body, cause) =>
    expect(await fromBody(log, body)).toMatchObject(failure('invalidDid', cause)),
  )

  it('refuses what is over a limit', async () => {
    await expectValid(log, { limits: { didLogEntries: 3, didLogBytes: log.text.length } })
    const verify = vi.spyOn(platform, 'verify')
    const over = async (limits, made = log) => (await resolveLog(made, { limits })).didResolutionMetadata.message
    expect(await over({ didLogEntries: 2 })).toMatch(/didLogEntries/)
    expect(await over({ didLogBytes: log.text.length - 1 })).toMatch(/over the limit/)
    expect(await over({ nesting: 2 })).toMatch(/nesting/)
    expect(await over({}, new Log(V10, { document: { filler: 'x'.repeat(2 ** 21) } }))).toMatch(/didDocumentBytes/)
    expect(verify).not.toHaveBeenCalled()
  })

  it('is invalid whichever character is changed', () =>
    fc.assert(
      fc.asyncProperty(fc.nat(log.text.length - 1), fc.constantFrom(...'1a"{],:\\é'), async (at, character) => {
        fc.pre(log.text[at] !== character)
        const { didResolutionMetadata } = await fromBody(
          log,
          log.text.slice(0, at) + character + log.text.slice(at + 1),
        )
        expect(didResolutionMetadata.error).toBe('invalidDid')
      }),
      { seed: 3, numRuns: 300 },
    ))

  it('hashes any JSON in a document as RFC 8785 does', () =>
    fc.assert(
      fc.asyncProperty(fc.jsonValue({ maxDepth: 3, stringUnit: 'grapheme' }), async (value) => {
        await expectValid(new Log().add({ document: { value } }))
      }),
      { seed: 3, numRuns: 50 },
    ))
})

it('refuses a shortened log also under the name that the DID had before an upgrade', async () => {
  const log = new Log('did:tdw:0.4')
  const short = { text: log.text, did: log.did }
  log.add({ parameters: { method: 'did:webvh:1.0' }, document: { id: log.did.replace('tdw', 'webvh') } })
  const host = hostOf(log)
  expect((await host.resolve(log.document.id)).didDocumentMetadata.versionNumber).toBe(2)
  host.log = short
  stopClock()(300)
  expect((await host.resolve()).didResolutionMetadata.message).toMatch(/is shorter/)
  expect((await hostOf(short).resolve()).didDocumentMetadata.versionNumber).toBe(1)
})
