import { gzipSync } from 'node:zlib'
import { describe, expect, it } from 'vitest'
import { settingsFrom } from '../../src/base/options.js'
import { freshSeconds } from '../../src/net/cache-control.js'
import { createGuardedFetch } from '../../src/net/guarded-fetch.js'
import { createNodeFetch } from '../../src/platform/node-fetch.js'
import { hostFiles, listen } from '../support/http.js'

const get = (url, { maxBytes = 1000, ...network } = {}) =>
  createGuardedFetch(settingsFrom({ network: { allowPrivate: true, ...network } }))(url, { maxBytes })

describe.each([
  ['the built-in client', {}],
  ["a user's fetch", { fetch }],
])('with %s', (_name, client) => {
  it('gives the body and the media type, and any status as a result', async () => {
    const host = await hostFiles()
    const response = await get(
      host.put('/a', 'hello', { headers: { 'content-type': 'Text/Plain; charset=utf-8' } }),
      client,
    )
    expect([Buffer.from(response.body).toString(), response.mediaType]).toEqual(['hello', 'text/plain'])
    expect(await get(`${host.origin}/missing`, client)).toMatchObject({ ok: false, status: 404 })
  })

  it('takes a body of the limit, and refuses one byte more: declared, chunked or compressed', async () => {
    const { origin } = await listen((request, response) => {
      const [, kind, size] = request.url.split('/')
      const body = Buffer.alloc(Number(size))
      if (kind === 'chunked') response.write(body.subarray(0, 10))
      if (kind === 'gzip') response.setHeader('content-encoding', 'gzip')
      response.end(kind === 'gzip' ? gzipSync(body) : body.subarray(kind === 'chunked' ? 10 : 0))
    })
    for (const kind of ['declared', 'chunked', 'gzip']) {
      expect((await get(`${origin}/${kind}/1000`, client)).body).toHaveLength(1000)
      await expect(get(`${origin}/${kind}/1001`, client)).rejects.toMatchObject({ code: 'limit_exceeded' })
    }
  })

  it('follows three redirects and not four', async () => {
    const { origin, requests } = await listen((request, response) => {
      const left = Number(request.url.slice(1))
      response.writeHead(left ? 302 : 200, left ? { location: `/${left - 1}` } : {}).end('x')
    })
    expect((await get(`${origin}/3`, client)).ok).toBe(true)
    await expect(get(`${origin}/4`, client)).rejects.toThrow(/limits.redirects/)
    expect(requests.slice(4)).toEqual(['/4', '/3', '/2', '/1'])
  })

  it('gives up on a body that trickles', async () => {
    const { origin } = await listen((_request, response) => {
      const timer = setInterval(() => response.write('x'), 20)
      response.on('close', () => clearInterval(timer))
    })
    await expect(get(origin, { ...client, timeoutMs: 300 })).rejects.toThrow(/^network_error.*within 300 ms/)
  })

  it('does not take a cut-off body for the whole', async () => {
    const { origin } = await listen((_request, response) => {
      response.writeHead(200, { 'content-length': 100 }).write('part', () => response.destroy())
    })
    await expect(get(origin, client)).rejects.toMatchObject({ code: 'network_error' })
  })
})

it('checks each redirect, and requests nothing that it refuses', async () => {
  const asked = []
  const fetch = async (url) => {
    asked.push(url)
    return !url.includes('?') ? new Response('ok') : Response.redirect(new URL(url).searchParams.get('to'), 307)
  }
  const strict = { fetch, allowPrivate: false }
  expect((await get('https://a.example/?to=https://b.example/end', strict)).ok).toBe(true)
  await expect(get('https://a.example/?to=http://b.example/end', strict)).rejects.toMatchObject({
    code: 'address_refused',
  })
  expect(asked).toHaveLength(3)
})

it("gives up on a user's fetch that ignores the signal", async () => {
  await expect(get('https://a.example/', { fetch: () => new Promise(() => {}), timeoutMs: 20 })).rejects.toThrow(
    /within 20 ms/,
  )
})

it('asks once more, and no more, when a connection is closed without an answer', async () => {
  let closing = 1
  const { origin, requests } = await listen((request, response) =>
    closing-- > 0 ? request.socket.destroy() : response.end('ok'),
  )
  expect((await get(origin)).ok).toBe(true)
  closing = 9
  await expect(get(origin)).rejects.toMatchObject({ code: 'network_error' })
  expect(requests).toHaveLength(4)
})

it('refuses a name at connection time when it leads to loopback', async () => {
  const { port, requests } = await listen((_request, response) => response.end('ok'))
  const url = `http://localhost:${port}/`
  await expect(createNodeFetch(false)(url)).rejects.toMatchObject({ cause: { code: 'address_refused' } })
  expect(requests).toEqual([])
  expect(await (await createNodeFetch(true)(url)).text()).toBe('ok')
})

it.each([
  [{}, undefined],
  [{ 'cache-control': 'public, max-age=60' }, 60],
  [{ 'cache-control': 'max-age=60', age: '45' }, 15],
  [{ 'cache-control': 's-maxage=60' }, undefined],
  [{ 'cache-control': 'max-age=60, no-store' }, 0],
])('reads the freshness of %j', (headers, seconds) => expect(freshSeconds(new Headers(headers))).toBe(seconds))

it('aborts a request whose body it has refused, for a client that would go on downloading', async () => {
  let signal
  async function fetch(_url, init) {
    signal = init.signal
    expect(signal.aborted).toBe(false)
    return new Response('', { headers: { 'content-length': '1001' } })
  }
  await expect(get('http://127.0.0.1/', { fetch })).rejects.toMatchObject({ code: 'limit_exceeded' })
  expect(signal.aborted).toBe(true)
})
