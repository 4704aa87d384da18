import { createHash } from 'node:crypto'
import zlib from 'node:zlib'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { platform } from '#platform'
import { JWS_ALGORITHMS, outsider } from '../support/outsider.js'

const bytes = fc.uint8Array({ maxLength: 5000, size: 'max' })
const { compress, decompress } = await platform.loadZlib()
const hex = (data) => Buffer.from(data).toString('hex')

describe.each([
  ['gzip', zlib.gzipSync, zlib.gunzipSync, zlib.deflateSync],
  ['zlib', zlib.deflateSync, zlib.inflateSync, zlib.gzipSync],
])('%s', (name, deflate, inflate, otherDeflate) => {
  it('agrees with node:zlib in both directions', () => {
    fc.assert(
      fc.property(bytes, (data) => {
        expect(hex(inflate(compress(name, data)))).toBe(hex(data))
        expect(hex(decompress(name, deflate(data), 5000))).toBe(hex(data))
      }),
      { seed: 2, numRuns: 40 },
    )
  })

  it('inflates up to the limit and no further', () => {
    const compressed = deflate(Buffer.alloc(1_000_000))
    expect(decompress(name, compressed, 1_000_000)).toHaveLength(1_000_000)
    expect(decompress(name, compressed, 999_999)).toBeUndefined()
  })

  it.each([0, 16_384, 16_385, 2 ** 21, 2 ** 21 + 1, 5_000_000])('inflates %i bytes whole', (length) => {
    const data = Buffer.alloc(length, 'status')
    expect(data.equals(decompress(name, deflate(data), 5_000_000))).toBe(true)
  })

  it('stops at the limit before it meets damage further on', () => {
    const damaged = deflate(Buffer.alloc(8_000_000)).subarray(0, -100)
    expect(decompress(name, damaged, 100_000)).toBeUndefined()
    expect(() => decompress(name, damaged, 8_000_000)).toThrow()
  })

  it('refuses every cut-off stream, a wrong checksum and the other container', () => {
    const whole = deflate(Buffer.from('status '.repeat(9)))
    for (let length = 0; length < whole.length; length++) {
      expect(() => decompress(name, whole.subarray(0, length), 1000), `${length} bytes`).toThrow()
    }
    expect(() => decompress(name, whole.with(-1, whole.at(-1) ^ 1), 1000)).toThrow()
    expect(() => decompress(name, otherDeflate(Buffer.from('a')), 1000)).toThrow()
  })
})

it('hashes and encodes as Node does', () => {
  fc.assert(
    fc.property(bytes, fc.constantFrom('sha256', 'sha384', 'sha512'), (data, name) => {
      expect(hex(platform.hash(name, data))).toBe(createHash(name).update(data).digest('hex'))
      expect(platform.toBase64url(data)).toBe(Buffer.from(data).toString('base64url'))
      expect(hex(platform.fromBase64url(Buffer.from(data).toString('base64url')))).toBe(hex(data))
    }),
    { seed: 3, numRuns: 30 },
  )
})

it.each(['QQ==', 'QR', 'Q', 'a+b/', 'QU JD', 'QUJD\n', 'QUJé'])('refuses %j as base64url', (text) => {
  expect(platform.fromBase64url(text)).toBeUndefined()
})

it.each(JWS_ALGORITHMS)('verifies %s from node:crypto, and nothing that differs from it', async (algorithm) => {
  const { jwk, signBytes } = outsider(algorithm)
  const data = Buffer.from('signed')
  // Half of ECDSA signatures have a high s.
  for (let round = 0; round < 8; round++)
    expect(await platform.verify(algorithm, jwk, data, signBytes(data))).toBe(true)
  expect(await platform.verify(algorithm, jwk, Buffer.from('other'), signBytes(data))).toBe(false)
  expect(await platform.verify(algorithm, jwk, data, signBytes(data).subarray(1))).toBe(false)
  expect(await platform.verify(algorithm, jwk, data, Buffer.alloc(signBytes(data).length))).toBe(false)
})
