import { createAgent } from '@veramo/core'
import { AgentRestClient } from '@veramo/remote-client'
import { AgentRouter, RequestWithAgentRouter } from '@veramo/remote-server'
import express5 from 'express'
import express4 from 'express4'
import fc from 'fast-check'
import { beforeAll, describe, expect, it } from 'vitest'
import { StatusAdminRouter } from '../../src/server/index.js'
import { listen } from '../support/http.js'
import { caller, SECRET, startAdmin } from './admin-support.js'

const TOKEN = { type: 'TokenStatusList' }
let admin
beforeAll(async () => void (admin = await startAdmin()))

async function mount(app, options = {}) {
  app.use('/v1', StatusAdminRouter({ ...admin.options, defaultIssuer: admin.did, ...options }))
  const base = `${(await listen(app)).origin}/v1`
  return { base, ...caller(base, () => SECRET) }
}

describe.each(Object.entries({ 4: express4, 5: express5 }))('under Express %s', (_version, express) => {
  const PARSERS = {
    'no parser': [],
    json: [express.json()],
    urlencoded: [express.urlencoded({ extended: false })],
    raw: [express.raw({ type: '*/*' })],
    text: [express.text({ type: '*/*' })],
  }

  it.each(Object.keys(PARSERS))('reads and limits bodies behind %s', async (parser) => {
    const app = express()
    for (const middleware of PARSERS[parser]) app.use(middleware)
    const api = await mount(app, { limits: { bodyBytes: 200 } })
    const slot = await api.post('/entries', { ...TOKEN, credentialId: 'é' })
    expect(slot.status).toBe(201)
    expect((await api.get(`/lists/${slot.body.listId}/entries/${slot.body.idx}`)).body.credentialId).toBe('é')
    expect((await api.post(`/lists/${slot.body.listId}/publish`)).status).toBe(200)
    const form = { 'content-type': 'application/x-www-form-urlencoded' }
    expect((await api.post('/entries', 'type=TokenStatusList', form)).status).toBe(415)

    const sized = (length) => JSON.stringify({ ...TOKEN, credentialId: 'x'.repeat(length - 44) })
    const inChunks = (text) =>
      fetch(`${api.base}/entries`, {
        method: 'POST',
        headers: { authorization: `Bearer ${SECRET}`, 'content-type': 'application/json' },
        body: new Blob([text]).stream(),
        duplex: 'half',
      })
    for (const send of [(text) => api.post('/entries', text), inChunks]) {
      expect([(await send(sized(200))).status, (await send(sized(201))).status]).toEqual([201, 413])
    }
  })
})

describe('a request', () => {
  it.each([
    ['post', '/entries', { ...TOKEN, expires: 'soon' }, 400, '"expires" is not known here; use'],
    ['post', '/entries', { ...TOKEN, expiresAt: 'soon' }, 400, 'expiresAt is "soon"'],
    ['post', '/entries', { ...TOKEN, expiresAt: 1 }, 400, 'expiresAt is a JSON number'],
    ['post', '/entries', '{"type":', 400, 'not JSON'],
    ['post', '/entries', '[]', 400, 'The body is a JSON array'],
    ['post', '/entries', '{"__proto__":{}}', 400, 'not known here'],
    ['post', '/entries?type=TokenStatusList', TOKEN, 400, 'leave it out'],
    ['post', '/lists', {}, 400, 'type is missing'],
    ['post', '/lists', { type: 'Other' }, 400, 'Other'],
    ['post', '/lists', { type: 'BitstringStatusList', proofFormat: 'other' }, 400, 'cannot sign a list that way'],
    ['post', '/entries/revoke', {}, 400, 'Give one of'],
    ['post', '/entries/revoke', { listId: 'a' }, 400, 'listId with idx'],
    ['post', '/entries/revoke', { credential: 'a.b.c' }, 400, 'not known here'],
    ['patch', '/entries', { updates: [{ credentialId: 'a' }] }, 400, 'updates[0].status is missing'],
    ['get', '/lists?limit=ten', undefined, 400, 'limit is "ten"'],
    ['get', '/lists?limit=1&limit=2', undefined, 400, 'twice'],
    ['get', '/lists/a/entries/1e3', undefined, 400, 'idx is "1e3"'],
    ['get', '/lists/%E0', undefined, 400, 'percent-encoded'],
    ['get', '/other', undefined, 404, 'openapi.json'],
    ['delete', '/lists', undefined, 405, 'POST, GET'],
    ['post', '/entries/batch', { ...TOKEN, count: 1001 }, 413, 'at most 1000'],
    ['patch', '/entries', { updates: Array(1001).fill({ status: 'valid' }) }, 413, 'at most 1000'],
    ['post', '/entries', ' '.repeat(3_000_000), 413, '1048576 bytes'],
  ])('gets problem details: %s %s, case %#', async (method, path, body, status, detail) => {
    const answer = await (await admin.register())[method](path, body)
    expect(answer.headers.get('content-type')).toBe('application/problem+json')
    expect(answer).toMatchObject({ status, body: { status, code: expect.any(String) } })
    expect(answer.body.detail).toContain(detail)
  })

  it('may have a byte-order mark, UTF-16, nulls and a full batch', async () => {
    const client = await admin.register()
    const text = `\ufeff${JSON.stringify({ ...TOKEN, count: 1000, expiresAt: null }, null, 2)}\r\n`
    for (const encoding of ['utf8', 'utf16le']) {
      expect((await client.post('/entries/batch', Buffer.from(text, encoding))).body.entries).toHaveLength(1000)
    }
  })

  it('is never answered with a server error, whatever its members hold', async () => {
    const { paths } = await (await fetch(`${admin.base}/openapi.json`)).json()
    const api = await mount(express5())
    const { id } = (await api.post('/lists', TOKEN)).body
    const value = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.constantFrom(id, -1, 0.5, 1e300, '\0', '\ud800', [null]))
    const requests = Object.entries(paths).flatMap(([path, methods]) =>
      Object.entries(methods).flatMap(([method, { requestBody }]) => {
        const names = Object.keys(requestBody?.content['application/json'].schema.properties ?? {})
        const good = { ...TOKEN, issuers: [], credentialId: 'c', did: 'did:example:1' }
        const base = Object.fromEntries(Object.entries(good).filter(([name]) => names.includes(name)))
        return names.map((name) => ({ method, path: path.replace(/\{\w+\}/, id), base, name }))
      }),
    )
    const answered = fc.asyncProperty(
      fc.constantFrom(...requests),
      value,
      async ({ method, path, base, name }, any) => {
        expect((await api[method](path, { ...base, [name]: any })).status).toBeLessThan(500)
      },
    )
    await fc.assert(answered, { seed: 6, numRuns: 400 })
  })

  it('reaches the manager through req.agent and a remote agent', async () => {
    const enabledMethods = admin.agent.availableMethods()
    admin.app.use('/agent', RequestWithAgentRouter(admin), AgentRouter({ exposedMethods: enabledMethods }))
    const agent = createAgent({
      plugins: [new AgentRestClient({ url: `${admin.server.origin}/agent`, enabledMethods })],
    })
    const api = await mount(express5().use(RequestWithAgentRouter({ agent })), { agent: undefined })
    expect((await api.post('/entries', { ...TOKEN, credentialId: 'remote' })).status).toBe(201)
    expect((await api.post('/entries/revoke', { credentialId: 'remote' })).body).toEqual({ changed: 1 })
    expect((await api.post('/entries/reinstate', { credentialId: 'remote' })).status).toBe(409)
    expect((await api.post('/lists', { type: 'Other' })).status).toBe(400)
  })
})

describe('the rate limit', () => {
  it('is for each caller, and neither strangers nor replays use it up', async () => {
    const limited = await startAdmin({ router: { limits: { requestsPerMinute: 2 } } })
    const [busy, calm] = [await limited.register(), await limited.register()]
    const token = await calm.key.token()
    expect(await limited.statusWith(token)).toBe(200)
    for (const refused of [token, token, 'guess', 'guess']) expect(await limited.statusWith(refused)).toBe(401)

    const answers = await Promise.all(Array.from({ length: 8 }, () => busy.get('/lists')))
    expect(answers.filter(({ status }) => status === 200).length).toBeGreaterThanOrEqual(2)
    const refusal = answers.find(({ status }) => status === 429)
    expect(refusal.body).toMatchObject({ code: 'rate_limited', detail: expect.stringContaining('2 requests a minute') })
    expect(Number(refusal.headers.get('retry-after'))).toSatisfy((seconds) => seconds >= 1 && seconds <= 30)
    expect((await calm.get('/lists')).status).toBe(200)
  })

  it('lets a caller in again after Retry-After', async () => {
    const api = await mount(express5(), { limits: { requestsPerMinute: 60 } })
    let answer
    do answer = await api.get('/other')
    while (answer.status !== 429)
    await new Promise((resolve) => setTimeout(resolve, 1000 * answer.headers.get('retry-after') + 20))
    expect((await api.get('/lists')).status).toBe(200)
  })

  it.each([{ requestsPerMinute: 0 }, { bodyBytes: '1mb' }, { rate: 1 }])('cannot be set as %o', (limits) => {
    expect(() => StatusAdminRouter({ ...admin.options, limits })).toThrow(/^invalid_setup/)
  })
})
