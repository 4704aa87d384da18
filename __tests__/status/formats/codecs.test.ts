import fc from 'fast-check'
import { expect, it } from 'vitest'
import { platform } from '#platform'
import { DEFAULT_LIMITS } from '../../../src/base/options.js'
import { Tolerance } from '../../../src/base/tolerance.js'
import { decodeCbor } from '../../../src/proofs/cbor.js'
import { decodeJwt, typeOf } from '../../../src/proofs/jws.js'
import { readSecuredDocument } from '../../../src/proofs/secured-document.js'
import { bitstringStatusList } from '../../../src/status/formats/bitstring-status-list.js'
import { inflateUpTo } from '../../../src/status/formats/compressed-bits.js'
import { PackedBits } from '../../../src/status/formats/packed-bits.js'
import { tokenStatusList } from '../../../src/status/formats/token-status-list.js'
import { outsider } from '../../support/outsider.js'
import { describeVectors, readVector } from '../../support/vectors.js'

const inflate = inflateUpTo(DEFAULT_LIMITS.statusListInflatedBytes, await platform.loadZlib())
const values = (bits) => fc.array(fc.nat(2 ** bits - 1), { minLength: 1, maxLength: 70 })

function packed(numbers, bits, order) {
  const list = PackedBits.filled(numbers.length, bits, order, 2 ** bits - 1)
  numbers.forEach((value, index) => list.set(index, value))
  expect(numbers.map((_, index) => list.get(index))).toEqual(numbers)
  return [...list.bytes].map((byte) => byte.toString(2).padStart(8, '0'))
}

it('packs values of any size from the left, as a string of bits would be written', () => {
  const cases = fc.integer({ min: 1, max: 20 }).chain((bits) => fc.tuple(fc.constant(bits), values(bits)))
  fc.assert(
    fc.property(cases, ([bits, numbers]) => {
      const expected = numbers.map((value) => value.toString(2).padStart(bits, '0')).join('')
      expect(packed(numbers, bits, 'msb').join('').slice(0, expected.length)).toBe(expected)
    }),
    { seed: 4 },
  )
})

it('packs token values from the least significant bit, as one little-endian number', () => {
  const cases = fc.constantFrom(1, 2, 4, 8).chain((bits) => fc.tuple(fc.constant(bits), values(bits)))
  fc.assert(
    fc.property(cases, ([bits, numbers]) => {
      const expected = numbers
        .map((value) => value.toString(2).padStart(bits, '0'))
        .reverse()
        .join('')
      expect(packed(numbers, bits, 'lsb').reverse().join('').slice(-expected.length)).toBe(expected)
    }),
    { seed: 5 },
  )
})

it('fills a list with a default value', () => {
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 300 }), fc.integer({ min: 1, max: 16 }), fc.nat(), (length, bits, seed) => {
      const list = PackedBits.filled(length, bits, 'msb', seed % 2 ** bits)
      expect(new Set(Array.from({ length }, (_, index) => list.get(index)))).toEqual(new Set([seed % 2 ** bits]))
    }),
    { seed: 6 },
  )
})

describeVectors('encoded lists of other implementations', () => {
  function nonZero({ bytes, bits = 1 }, order) {
    const list = new PackedBits(bytes, bits, order)
    const found = {}
    for (let index = 0; index < list.length; index++) if (list.get(index)) found[index] = list.get(index)
    return found
  }
  const withoutZeros = (expected) => Object.fromEntries(Object.entries(expected).filter(([, value]) => value))
  const readToken = (claims, type = 'statuslist+jwt', mode = 'strict') =>
    tokenStatusList.readList(claims, type, inflate, new Tolerance(mode))
  const readBitstring = (claims, mode = 'strict') =>
    bitstringStatusList.readList(claims, undefined, inflate, new Tolerance(mode))
  const around = (encodedList) => outsider().bitstringClaims('https://a.example/1', { subject: { encodedList } })

  it.each(['short-1bit', 'short-2bit', 'appendix-1bit', 'appendix-2bit', 'appendix-4bit', 'appendix-8bit'])(
    'ietf/%s',
    (name) => {
      const { json, cborHex, expected } = readVector(`status/ietf/${name}.json`)
      const cbor = Object.fromEntries(decodeCbor(Buffer.from(cborHex, 'hex'), 4))
      expect(nonZero(readToken({ sub: 'x', iat: 0, status_list: json }), 'lsb')).toEqual(withoutZeros(expected))
      expect(nonZero(readToken({ sub: 'x', iat: 0, status_list: cbor }, 'statuslist+cwt'), 'lsb')).toEqual(
        withoutZeros(expected),
      )
    },
  )

  it('w3c', () => {
    const { bytes } = readBitstring(around(readVector('status/w3c/spec-example.json').encodedList))
    expect(Buffer.from(bytes).equals(Buffer.alloc(131_072 / 8))).toBe(true)
  })

  it('ack-generated', () => {
    const { encodedList, expected } = readVector('status/ack-generated/encoded-list.json')
    expect(() => readBitstring(around(encodedList))).toThrow(/'compat'/)
    expect(nonZero(readBitstring(around(encodedList), 'compat'), 'msb')).toEqual(expected)
  })

  it('govuk', () => {
    const { token, observed } = readVector('status/govuk/token-jwt.json')
    const jwt = decodeJwt(token)
    expect(() => readToken(jwt.payload, typeOf(jwt))).toThrow(/typ JWT.*'compat'/)
    expect(nonZero(readToken(jwt.payload, typeOf(jwt), 'compat'), 'lsb')).toEqual(observed.nonZero)
  })

  it.each(['bitstringstatuslist-revoked', 'bitstringstatuslist-custom-valid', 'tokenstatuslist-revoked'])(
    'waltid/%s',
    (name) => {
      const { token, observed } = readVector(`status/waltid/${name}.json`)
      const jwt = decodeJwt(token)
      const list = name.startsWith('token')
        ? readToken(jwt.payload, typeOf(jwt), 'compat')
        : readBitstring(readSecuredDocument(token, DEFAULT_LIMITS.nesting).content(), 'compat')
      expect(nonZero({ ...list, bits: observed.bits }, observed.readAs)).toEqual(observed.nonZero)
    },
  )
})
