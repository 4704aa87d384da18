import { createHash } from 'node:crypto'
import { describe, expect, it } from 'vitest'
import { createIssuer, createVerifier, verdictOf } from '../../support/agents.js'
import { stopClock } from '../../support/clock.js'
import { listen } from '../../support/http.js'
import { bitstringEntry, inSeconds, outsider } from '../../support/outsider.js'
import { webIssuer } from '../../support/web-issuer.js'

const cachedVerdict = (verifier, credential, statusOptions = {}) => verdictOf(verifier, credential, { statusOptions })

/** A host whose `answer` a test replaces. It records the headers of each request. */
async function setting(options = {}, issuer = outsider()) {
  const advance = stopClock()
  const host = { seen: [], answer: undefined }
  const { origin } = await listen(
    (request, response) => (host.seen.push(request.headers), host.answer(request, response)),
  )
  const verifier = createVerifier(options)
  const credentialAt = (path) => issuer.credential({ vc: { credentialStatus: bitstringEntry(origin + path, 0) } })
  return Object.assign(host, {
    advance,
    verifier,
    credential: credentialAt('/list'),
    verdict: (statusOptions = {}, path = '/list') => cachedVerdict(verifier, credentialAt(path), statusOptions),
    fail: (status, headers = {}) => (host.answer = (_request, response) => response.writeHead(status, headers).end()),
    serve(claims = {}, headers = {}, signer = issuer) {
      const body = signer.bitstringList(`${origin}/list`, claims)
      const etag = `"${createHash('sha256').update(body).digest('hex')}"`
      host.answer = (request, response) =>
        request.headers['if-none-match'] === etag
          ? response.writeHead(304, headers).end()
          : response.writeHead(200, { etag, ...headers }).end(body)
      return etag
    },
  })
}

describe('a list is renewed', () => {
  it('with If-None-Match, which CDNs may answer, and in full once a day', async () => {
    const host = await setting()
    const etag = host.serve()
    for (const seconds of [0, 300, 299, 86_400]) {
      host.advance(seconds)
      expect(await host.verdict()).toBe('verified')
    }
    expect(host.seen.map((headers) => headers['if-none-match'])).toEqual([undefined, etag, undefined])
    expect(host.seen.flatMap((headers) => headers['cache-control'] ?? headers.pragma ?? [])).toEqual([])
    host.serve({ set: [0] })
    host.advance(300)
    expect(await host.verdict()).toBe('revoked')
  })

  it('by a 304 from our own router, until a revocation', async () => {
    const { issue, setStatus } = await createIssuer()
    const credential = await issue({ type: 'TokenStatusList', correlationId: 'it' })
    const statuses = []
    const fetch = async (url, init) => {
      const response = await globalThis.fetch(url, { ...init, cache: 'force-cache' })
      statuses.push(response.status)
      return response
    }
    const verifier = createVerifier({ network: { allowPrivate: true, fetch } })
    expect([await verdictOf(verifier, credential), await verdictOf(verifier, credential)]).toEqual([
      'verified',
      'verified',
    ])
    await setStatus({ correlationId: 'it' }, 'revoked')
    expect(await verdictOf(verifier, credential)).toBe('revoked')
    expect(statuses).toEqual([200, 304, 200])
  })

  it('not by a 304 once it has expired or its key is gone, nor by one that was not asked for', async () => {
    const expiring = await setting()
    expiring.fail(304)
    expect(await expiring.verdict()).toBe('STATUS_RETRIEVAL_ERROR')
    expiring.serve({ validUntil: inSeconds(100) })
    expect(await expiring.verdict()).toBe('verified')
    expiring.advance(100)
    expect(await expiring.verdict()).toBe('STATUS_VERIFICATION_ERROR')

    const issuer = await webIssuer()
    const [host, listKey] = [await setting({}, issuer), issuer.newKey('lists')]
    issuer.publish(issuer.key, listKey)
    const etag = host.serve({}, {}, listKey)
    expect(await host.verdict()).toBe('verified')
    issuer.publish(issuer.key)
    host.advance(300)
    expect(await host.verdict()).toBe('STATUS_VERIFICATION_ERROR')
    expect(host.seen.at(-1)['if-none-match']).toBe(etag)
  })

  it.each([
    ['its ttl', { subject: { ttl: 100_000 } }, {}],
    ['its max-age', {}, { 'cache-control': 'max-age=100' }],
  ])('when its Age and its time here add up to %s', async (_name, claims, headers) => {
    const host = await setting()
    host.serve(claims, { ...headers, age: '70' })
    expect((await host.verifier.checkCredentialStatus({ credential: host.credential })).lists[0].ageSeconds).toBe(70)
    host.advance(29)
    host.serve({ set: [0] })
    expect(await host.verdict()).toBe('verified')
    host.advance(1)
    expect(await host.verdict()).toBe('revoked')
  })

  it('past the caches on the way when the caller asks for a fresh one', async () => {
    const host = await setting()
    host.serve()
    await host.verdict({ maxAgeSeconds: 0 })
    host.advance(30)
    await host.verdict({ maxAgeSeconds: 30 })
    expect(host.seen.map((headers) => headers['cache-control'])).toEqual(['no-cache', 'max-age=30'])
  })
})

describe('a host is left alone', () => {
  it.each([
    [429, () => '120'],
    [503, () => '120'],
    [503, () => new Date(Date.now() + 120_000).toUTCString()],
  ])('for as long as its %i asks', async (status, retryAfter) => {
    const host = await setting()
    host.fail(status, { 'retry-after': retryAfter(), date: new Date(Date.now()).toUTCString() })
    expect(await host.verdict()).toBe('STATUS_RETRIEVAL_ERROR')
    host.serve()
    host.advance(119)
    const { error } = await host.verifier.verifyCredential({
      credential: host.credential,
      statusOptions: { maxAgeSeconds: 0 },
    })
    expect(error.message).toMatch(`answered HTTP ${status}. The host is not asked again for 1 s.`)
    expect(host.seen).toHaveLength(1)
    host.advance(1)
    expect(await host.verdict()).toBe('verified')
  })

  it('for longer after each failure, up to a minute', async () => {
    const host = await setting()
    host.fail(500)
    const askedAt = []
    for (let second = 0; second < 200; second++, host.advance(1)) {
      const before = host.seen.length
      await host.verdict()
      if (host.seen.length > before) askedAt.push(second)
    }
    expect(askedAt).toEqual([0, 1, 2, 4, 8, 16, 32, 64, 124, 184])
    host.serve()
    host.advance(60)
    expect(await host.verdict()).toBe('verified')
  })

  it('after it has hung once, at any of its addresses', async () => {
    const host = await setting({ limits: { requestMs: 1000 } })
    host.answer = () => {}
    for (const path of ['/list', '/list', '/other']) expect(await host.verdict({}, path)).toBe('STATUS_RETRIEVAL_ERROR')
    expect(host.seen).toHaveLength(1)
    host.serve()
    host.advance(1)
    expect(await host.verdict()).toBe('verified')
  })

  it('but not for a list that works there, when a stranger names one that fails', async () => {
    const host = await setting()
    host.serve()
    const working = host.answer
    host.answer = (request, response) =>
      request.url === '/list' ? working(request, response) : response.writeHead(500).end()
    expect(await host.verdict()).toBe('verified')
    for (let round = 0; round < 5; round++)
      expect(await host.verdict({}, `/broken${round}`)).toBe('STATUS_RETRIEVAL_ERROR')
    expect(host.seen).toHaveLength(3)
    expect(await host.verdict({ maxAgeSeconds: 0 })).toBe('verified')
  })
})

it('works offline when the names of the DID and of the list are not found, as on macOS', async () => {
  const advance = stopClock()
  const issuer = await webIssuer()
  issuer.host.put('/list', issuer.bitstringList(issuer.uri, { validUntil: inSeconds(3600) }))
  const [cache, credential] = [new Map(), issuer.withStatus(0)]
  await createVerifier({ cache }).checkCredentialStatus({ credential })
  advance(600)
  const fetch = () =>
    Promise.reject(
      new TypeError('fetch failed', { cause: Object.assign(new Error('getaddrinfo'), { code: 'ENOTFOUND' }) }),
    )
  const checkOffline = (options) =>
    createVerifier({ ...options, network: { allowPrivate: true, fetch } }).checkCredentialStatus({ credential })
  expect(await checkOffline({ cache })).toMatchObject({ state: 'valid', lists: [{ ageSeconds: 600 }] })
  await expect(checkOffline({ cache, offline: false })).rejects.toThrow(/domain does not exist/)
})
