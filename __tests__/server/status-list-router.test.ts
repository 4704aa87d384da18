import { RequestWithAgentRouter } from '@veramo/remote-server'
import express5 from 'express'
import express4 from 'express4'
import { beforeAll, describe, expect, it } from 'vitest'
import { StatusListRouter } from '../../src/server/index.js'
import { createIssuer } from '../support/agents.js'
import { listen } from '../support/http.js'

describe.each([
  [
    'Express 4, with the agent on the request',
    express4,
    (agent, options) => [RequestWithAgentRouter({ agent }), StatusListRouter(options)],
  ],
  ['Express 5', express5, (agent, options) => [StatusListRouter({ agent, ...options })]],
])('in %s', (_name, express, routers) => {
  const errors = []
  let issuer, origin
  beforeAll(async () => {
    issuer = await createIssuer()
    const app = express()
    app.use('/status', ...routers(issuer.agent, { onError: (error) => errors.push(error) }))
    app.use('/present', ...routers(issuer.agent, { history: false }))
    ;({ origin } = await listen(app))
    const create = (id, type, more) => issuer.agent.statusListCreate({ issuer: issuer.did, id, type, ...more })
    await create('bits', 'BitstringStatusList', { ttlSeconds: 77 })
    await create('token', 'TokenStatusList', { validForSeconds: 100 })
  })
  const get = (path, headers = {}, method = 'GET') => fetch(origin + path, { headers, method })

  async function problemOf(response) {
    expect([
      ...['content-type', 'cache-control', 'access-control-allow-origin'].map((name) => response.headers.get(name)),
    ]).toEqual(['application/problem+json', 'no-store', '*'])
    const problem = await response.json()
    expect(problem).toMatchObject({
      status: response.status,
      type: expect.any(String),
      title: expect.any(String),
      detail: expect.any(String),
    })
    return problem
  }

  it.each([
    ['bits', '*/*', 'application/vc+jwt'],
    ['bits', 'application/json, application/jwt;q=0.5', 'application/jwt'],
    ['token', 'application/*', 'application/statuslist+jwt'],
    ['token', 'application/statuslist+jwt;q=0.5, application/statuslist+cwt', 'application/statuslist+cwt'],
    ['token', '*/*, application/statuslist+jwt;q=0', 'application/statuslist+cwt'],
  ])('serves %s for %s as the raw %s', async (listId, accept, mediaType) => {
    const response = await get(`/status/${listId}`, { accept })
    const { body, encoding } = await issuer.agent.statusListGetSigned({ listId, mediaType })
    expect(Buffer.from(await response.arrayBuffer())).toEqual(Buffer.from(body, encoding))
    expect(Object.fromEntries(response.headers)).toMatchObject({
      'content-type': mediaType,
      'access-control-allow-origin': '*',
      vary: 'Accept, Accept-Encoding',
    })
  })

  it("allows caching for the ttl, but not past the list's expiry", async () => {
    const maxAgeOf = async (id) =>
      Number((await get(`/status/${id}`)).headers.get('cache-control').match(/^public, max-age=(\d+)$/)[1])
    expect(await maxAgeOf('bits')).toBe(77)
    expect(await maxAgeOf('token')).toBeLessThanOrEqual(100)
  })

  it('answers 304 until the list changes, and HEAD with no body', async () => {
    const head = await get('/status/bits', {}, 'HEAD')
    const etag = head.headers.get('etag')
    expect(await head.text()).toBe('')
    const unchanged = await get('/status/bits', { 'if-none-match': `"other", W/${etag}` })
    expect([unchanged.status, unchanged.headers.get('etag'), unchanged.headers.get('cache-control')]).toEqual([
      304,
      etag,
      'public, max-age=77',
    ])
    await issuer.setStatus({ listId: 'bits', index: 1 }, 'revoked')
    expect((await get('/status/bits', { 'if-none-match': etag })).status).toBe(200)
  })

  it('compresses a large list for clients that ask', async () => {
    const { entries } = await issuer.agent.statusListAllocate({ listId: 'bits', count: 2000 })
    await issuer.agent.statusListUpdate({ updates: entries.map(({ listId, index }) => ({ listId, index, status: 1 })) })
    const [packed, plain] = await Promise.all(
      ['gzip', 'identity'].map((coding) => get('/status/bits', { 'accept-encoding': coding })),
    )
    expect([packed, plain].map(({ headers }) => headers.get('content-encoding'))).toEqual(['gzip', null])
    expect(packed.headers.get('etag')).not.toBe(plain.headers.get('etag'))
    expect(await packed.text()).toBe(await plain.text())
  })

  it('answers a preflight', async () => {
    const { status, headers } = await get(
      '/status/bits',
      { origin: 'https://wallet.example', 'access-control-request-method': 'GET' },
      'OPTIONS',
    )
    expect([status, headers.get('access-control-allow-origin'), headers.get('access-control-allow-methods')]).toEqual([
      204,
      '*',
      'GET, HEAD, OPTIONS',
    ])
  })

  it.each([
    ['/status/none', {}, 'GET', 404],
    ['/status/', {}, 'GET', 404],
    ['/status/bits/more', {}, 'GET', 404],
    ['/status/aggregation/did%3Aexample%3Anobody', {}, 'GET', 404],
    ['/status/token?time=1', {}, 'GET', 404],
    ['/status/%00', {}, 'GET', 400],
    ['/status/%FF', {}, 'GET', 400],
    ['/status/token?time=soon', {}, 'GET', 400],
    ['/status/bits?timestamp=2030', {}, 'GET', 400],
    ['/status/bits', {}, 'POST', 405],
    ['/status/bits', { accept: 'application/statuslist+jwt' }, 'GET', 406],
    ['/present/token?time=1', {}, 'GET', 501],
  ])('answers %s %j %s with the problem %i', async (path, headers, method, status) => {
    expect((await problemOf(await get(path, headers, method))).status).toBe(status)
  })

  it('reports its own failure to the operator and not to the client', async () => {
    issuer.kms.failing = true
    await issuer.setStatus({ listId: 'token', index: 1 }, 'revoked')
    const problem = await problemOf(await get('/status/token'))
    issuer.kms.failing = false
    expect(problem).toMatchObject({
      status: 503,
      type: 'https://www.w3.org/ns/credentials/status-list#STATUS_RETRIEVAL_ERROR',
    })
    expect([problem.detail, errors[0].message].map((text) => text.includes('KMS'))).toEqual([false, true])
  })
})

it('serves an aggregation with an ETag and gzip, and reads a large one once for all who ask', async () => {
  const { agent, did } = await createIssuer()
  const create = async () => (await agent.statusListCreate({ issuer: did, type: 'TokenStatusList', length: 8 })).uri
  let pages = 0
  const counting = { ...agent, statusListFind: (args) => (pages++, agent.statusListFind(args)) }
  const { origin } = await listen(express5().use(StatusListRouter({ agent: counting })))
  const get = (headers = {}) => fetch(`${origin}/aggregation/${encodeURIComponent(did)}`, { headers })

  const uris = [await create()]
  const unchanged = { 'if-none-match': (await get()).headers.get('etag') }
  expect((await get(unchanged)).status).toBe(304)
  uris.push(await create())
  expect((await (await get(unchanged)).json()).status_lists).toEqual(uris.toSorted())

  while (uris.length < 250) uris.push(await create())
  pages = 0
  const [plain, ...zipped] = await Promise.all([
    get({ 'accept-encoding': 'identity' }),
    ...Array.from({ length: 20 }, () => get()),
  ])
  expect([plain, zipped[0]].map(({ headers }) => headers.get('content-encoding'))).toEqual([null, 'gzip'])
  for (const answer of [plain, ...zipped]) expect((await answer.json()).status_lists).toEqual(uris.toSorted())
  expect([(await get({ 'if-none-match': zipped[0].headers.get('etag') })).status, pages]).toEqual([304, 2])
})
