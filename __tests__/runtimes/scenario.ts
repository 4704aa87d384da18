import { randomBytes } from 'node:crypto'
import { gzipSync } from 'node:zlib'
import { secp256k1 } from '@noble/curves/secp256k1.js'
import { expect, it } from 'vitest'
import { outsider, tampered } from '../support/outsider.js'
import { ALIAS, issuerAt } from './hosts.js'

export const DEFAULTS = { options: {} }
export const PRIVATE = { options: { network: { allowPrivate: true } } }

type Verify = (call: object) => Promise<string>

/** What must hold on every runtime. `open` is allowed to reach loopback, and `stock` is as the runtime comes. */
export function scenario(runtime: { open: Verify; stock: Verify }, refusalOfName: RegExp) {
  it.each(['EdDSA', 'ES256', 'ES256K'])(
    'tells a valid, a revoked and a forged %s credential apart',
    async (algorithm) => {
      const { credential } = await issuerAt('127.0.0.1', { algorithm })
      expect(await runtime.open({ credential: credential(0) })).toBe('verified')
      expect(await runtime.open({ credential: credential(1) })).toBe('revoked')
      const forged = tampered(credential(1), ({ vc }) => (vc.credentialStatus.statusListIndex = '0'))
      expect(await runtime.open({ credential: forged })).toMatch(/^invalid_signature/)
    },
  )

  it('takes an ES256K signature with either of its two values of s', async () => {
    const jwt = outsider('ES256K').credential()
    const [signed, signature] = [jwt.slice(0, jwt.lastIndexOf('.')), Buffer.from(jwt.split('.')[2], 'base64url')]
    const { r, s } = secp256k1.Signature.fromBytes(signature)
    const verdictWith = (s) => {
      const bytes = Buffer.from([r, s].map((part) => part.toString(16).padStart(64, '0')).join(''), 'hex')
      return runtime.open({ credential: `${signed}.${bytes.toString('base64url')}` })
    }
    const order = secp256k1.Point.Fn.ORDER
    for (const valid of [s, order - s]) expect(await verdictWith(valid)).toBe('verified')
    for (const wrong of [order - 1n, order, order + 1n]) expect(await verdictWith(wrong)).toMatch(/^invalid_signature/)
  })

  it('renews a list with its ETag, and sees a revocation', async () => {
    const { credential, list, routes } = await issuerAt()
    const [statuses, call] = [[], { credential: credential(0), statusOptions: { maxAgeSeconds: 0 } }]
    let [etag, body] = ['"1"', list()]
    routes['/list'] = (response, { headers }) => {
      statuses.push(headers['if-none-match'] === etag ? 304 : 200)
      response.writeHead(statuses.at(-1), { etag, 'cache-control': 'max-age=3600' }).end(body)
    }
    expect([await runtime.open(call), await runtime.open(call)]).toEqual(['verified', 'verified'])
    ;[etag, body] = ['"2"', list({ set: [0] })]
    expect(await runtime.open(call)).toBe('revoked')
    expect(statuses).toEqual([200, 304, 200])
  })

  it('reads a long compressed answer, up to the limit', async () => {
    const { credential, list, routes } = await issuerAt()
    const body = list({ description: randomBytes(300_000).toString('hex') })
    routes['/list'] = (response) => response.setHeader('content-encoding', 'gzip').end(gzipSync(body))
    const within = (statusListDownloadBytes) =>
      runtime.open({ credential: credential(1), options: { ...PRIVATE.options, limits: { statusListDownloadBytes } } })
    expect(await within(body.length)).toBe('revoked')
    expect(await within(body.length - 1)).toMatch(/over the limit/)
  })

  it('does not connect to a loopback address without allowPrivate', async () => {
    const { credential, seen } = await issuerAt('127.0.0.1', { certifiedFor: 'localhost' })
    expect(await runtime.open({ credential: credential(0), ...DEFAULTS })).toMatch(/is not a public address/)
    expect(seen.connections).toBe(0)
    await runtime.open({ credential: credential(0), ...PRIVATE })
    expect(seen.connections).toBeGreaterThan(0)
  })

  it.skipIf(!ALIAS)('does not connect to a name for loopback without allowPrivate', async () => {
    const { credential, seen } = await issuerAt(ALIAS.name, { certifiedFor: ALIAS.name })
    expect(await runtime.stock({ credential: credential(0), ...DEFAULTS })).toMatch(refusalOfName)
    expect(seen.connections).toBe(0)
    expect(await runtime.open({ credential: credential(0), ...PRIVATE })).toBe('verified')
    // Nor is the connection used that is open by now.
    expect(await runtime.stock({ credential: credential(0), ...DEFAULTS })).toMatch(refusalOfName)
    expect(seen.requests).toEqual(['/list'])
  })

  it.skipIf(!ALIAS)('sends nothing to a host with the certificate of another', async () => {
    const { credential, seen } = await issuerAt(ALIAS.name, { certifiedFor: 'other.example' })
    expect(await runtime.open({ credential: credential(0), ...PRIVATE })).toMatch(/could not be reached/)
    expect(seen.connections).toBeGreaterThan(0)
    expect(seen.requests).toEqual([])
  })

  it('checks a redirect before it follows it', async () => {
    const [{ credential, list, routes }, target] = [await issuerAt(), await issuerAt()]
    target.routes['/moved'] = (response) => response.end(list())
    const redirectedTo = (location) => {
      routes['/list'] = (response) => response.writeHead(302, { location }).end()
      return runtime.open({ credential: credential(0), ...PRIVATE })
    }
    // The first hop needs allowPrivate, and this is the one URL on loopback that stays refused with it.
    expect(await redirectedTo(`http://user@127.0.0.1:${target.port}/moved`)).toMatch(/holds a user name/)
    expect(target.seen.connections).toBe(0)
    expect(await redirectedTo(`${target.origin}/moved`)).toBe('verified')
  })

  it('answers concurrent calls to one agent', async () => {
    const { credential } = await issuerAt()
    const indexes = [0, 1, 0, 1, 0, 1, 0, 1]
    const verdicts = await Promise.all(indexes.map((index) => runtime.open({ credential: credential(index) })))
    expect(verdicts).toEqual(indexes.map((index) => (index ? 'revoked' : 'verified')))
  })
}
