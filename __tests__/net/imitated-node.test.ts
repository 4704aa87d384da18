import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib'
import { afterEach, describe, expect, it, vi } from 'vitest'
import { listen } from '../support/http.js'

// Runtimes that imitate Node with gaps, played by Node with a module replaced.

afterEach(() => {
  vi.doUnmock('undici/index.js')
  vi.doUnmock('node:stream')
  vi.resetModules()
})

async function replace(name: string, changes: (real) => object) {
  const real = await vi.importActual(name)
  vi.doMock(name, () => ({ ...real, ...changes(real) }))
}

const clientFor = async (allowPrivate: boolean) =>
  (await import('../../src/platform/node-fetch.js')).createNodeFetch(allowPrivate)

it('sends nothing to a private address when sockets ignore our look-up', async () => {
  await replace('undici/index.js', ({ buildConnector }) => ({ buildConnector: () => buildConnector({}) }))
  const { port, requests } = await listen((_request, response) => response.end('ok'))
  const url = `http://localhost:${port}/`
  await expect((await clientFor(false))(url)).rejects.toMatchObject({
    cause: { message: expect.stringMatching(/^address_refused.*lookup.*network\.fetch/) },
  })
  expect(requests).toEqual([])
  expect(await (await (await clientFor(true))(url)).text()).toBe('ok')
})

it('sends nothing through a stand-in for undici, even with allowPrivate', async () => {
  const { origin, requests } = await listen((_request, response) => response.end('ok'))
  expect((await (await clientFor(true))(origin)).ok).toBe(true)
  vi.resetModules()
  await replace('undici/index.js', () => ({ Pool: class {}, fetch }))
  await expect((await clientFor(true))(origin)).rejects.toThrow(/^address_refused.*undici.*network\.fetch/)
  expect(requests).toHaveLength(1)
})

describe("where undici's fetch cannot run, as in Bun 1.3", () => {
  async function request(url, more = {}) {
    const unusable = () => {
      throw new TypeError('not implemented')
    }
    await replace('node:stream', () => ({ finished: unusable }))
    await replace('undici/index.js', () => ({ fetch: unusable }))
    const { createGuardedFetch } = await import('../../src/net/guarded-fetch.js')
    const { settingsFrom } = await import('../../src/base/options.js')
    return createGuardedFetch(settingsFrom({ network: { allowPrivate: true } }))(url, { maxBytes: 200_000, ...more })
  }

  it.each([
    ['identity', (bytes) => bytes],
    ['gzip', gzipSync],
    ['deflate', deflateSync],
    ['br', brotliCompressSync],
  ])('takes a body in %s up to the limit, and none that is cut off', async (encoding, encode) => {
    const { origin } = await listen(({ url }, response) => {
      const body = encode(Buffer.alloc(url === '/long' ? 200_001 : 200_000, 'x'))
      response.writeHead(200, { 'content-encoding': encoding })
      if (url === '/cut') response.write(body.subarray(0, -4), () => response.destroy())
      else response.end(body)
    })
    expect(Buffer.from((await request(origin)).body).toString()).toBe('x'.repeat(200_000))
    await expect(request(`${origin}/long`)).rejects.toMatchObject({ code: 'limit_exceeded' })
    await expect(request(`${origin}/cut`)).rejects.toMatchObject({ code: 'network_error' })
  })

  it('sends the method, query, headers and body, and gives a status without a body', async () => {
    const { origin } = await listen(async (incoming, response) => {
      const echo = [incoming.method, incoming.url, incoming.headers.accept, ...(await incoming.toArray())].join(' ')
      response.writeHead(204, { echo }).end()
    })
    const more = { method: 'PUT', headers: { accept: 'a/b' }, body: Uint8Array.from(Buffer.from('hello')) }
    const { status, headers } = await request(`${origin}/a?b`, more)
    expect([status, headers.get('echo')]).toEqual([204, 'PUT /a?b a/b hello'])
  })

  it('closes the connection of a request that is no longer needed', async () => {
    const [controller, closed] = [new AbortController(), vi.fn()]
    const { origin } = await listen((_request, response) => {
      response.on('close', closed).write('part', () => controller.abort())
    })
    await expect(request(origin, { signal: controller.signal })).rejects.toThrow(/no longer needed/)
    await vi.waitFor(() => expect(closed).toHaveBeenCalled(), 60_000)
  })
})
