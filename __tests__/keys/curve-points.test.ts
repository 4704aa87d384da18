import { ed25519, ED25519_TORSION_SUBGROUP } from '@noble/curves/ed25519.js'
import { p256, p384, p521 } from '@noble/curves/nist.js'
import { secp256k1 } from '@noble/curves/secp256k1.js'
import { numberToBytesBE, numberToBytesLE } from '@noble/curves/utils.js'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { decodePoint, isWeakEd25519, toMontgomery } from '../../src/keys/curve-points.js'

const hex = (bytes) => bytes && Buffer.from(bytes).toString('hex')

function orUndefined(read) {
  try {
    return read()
  } catch {
    return undefined
  }
}

describe.each(Object.entries({ secp256k1, 'P-256': p256, 'P-384': p384, 'P-521': p521 }))('%s', (name, { Point }) => {
  const { ORDER: p, BYTES: size } = Point.Fp
  const encoded = (form, ...numbers) =>
    Uint8Array.from([form, ...numbers.flatMap((n) => [...numberToBytesBE(n, size)])])

  /** Whether it is a point, which both have to agree on, as on its two forms. */
  function compare(bytes) {
    const [ours, theirs] = [decodePoint(name, bytes), orUndefined(() => Point.fromBytes(bytes))]
    expect(ours && [hex(ours.compressed), `04${hex(ours.x)}${hex(ours.y)}`]).toEqual(
      theirs && [theirs.toHex(true), theirs.toHex(false)],
    )
    return !!ours
  }

  it('reads both forms of a point as @noble/curves does, and refuses a changed y', () => {
    fc.assert(
      fc.property(fc.bigInt(1n, Point.Fn.ORDER - 1n), (scalar) => {
        const point = Point.BASE.multiplyUnsafe(scalar)
        const forms = [point.toBytes(true), point.toBytes(false), encoded(4, point.x, point.y ^ 1n)]
        expect(forms.map(compare)).toEqual([true, true, false])
      }),
      { seed: 14, numRuns: 15 },
    )
  })

  it('agrees on which x have a point', () => {
    const xs = [0n, 1n, p - 1n, ...fc.sample(fc.bigInt(0n, p - 1n), { seed: 14, numRuns: 40 })]
    const verdicts = xs.flatMap((x) => [compare(encoded(2, x)), compare(encoded(3, x))])
    expect(new Set(verdicts)).toEqual(new Set([true, false]))
  })

  it('refuses a coordinate beyond the field, another form and another length', () => {
    const x = [1n, 2n, 3n, 4n, 5n, 6n].find((x) => compare(encoded(2, x)))
    const { y } = Point.fromBytes(encoded(2, x))
    expect(compare(encoded(4, x, y))).toBe(true)
    const beyond = [encoded(2, x + p), encoded(4, x + p, y), ...(name === 'P-521' ? [encoded(4, x, y + p)] : [])]
    const forms = [encoded(0), encoded(0, x), encoded(4, x), encoded(2, x, y), encoded(6, x, y), encoded(4, 0n, 0n)]
    for (const bytes of [...beyond, ...forms, new Uint8Array(0), encoded(2, x).subarray(0, -1)]) {
      expect(compare(bytes), hex(bytes)).toBe(false)
    }
  })
})

describe('Ed25519', () => {
  const withEitherSign = (bytes) => [0, 0x80].map((sign) => bytes.with(31, (bytes[31] & 0x7f) | sign))

  it('calls weak each point of small order, and each y beyond the field', () => {
    const beyond = Array.from({ length: 19 }, (_, more) => numberToBytesLE(ed25519.Point.Fp.ORDER + BigInt(more), 32))
    const small = ED25519_TORSION_SUBGROUP.map((text) => Uint8Array.from(Buffer.from(text, 'hex')))
    expect([...small, ...beyond].flatMap(withEitherSign).filter((bytes) => !isWeakEd25519(bytes))).toEqual([])
    const neighbours = [2n, ed25519.Point.Fp.ORDER - 2n].map((y) => numberToBytesLE(y, 32))
    expect([ed25519.Point.BASE.toBytes(), ...neighbours].filter(isWeakEd25519)).toEqual([])
  })

  it('finds the X25519 key that @noble/curves does, and none for bytes that are no point', () => {
    const samples = fc.sample(fc.uint8Array({ minLength: 32, maxLength: 32 }), { seed: 14, numRuns: 300 })
    const ours = samples.map((bytes) => hex(toMontgomery(bytes)))
    expect(ours).toEqual(samples.map((bytes) => hex(orUndefined(() => ed25519.utils.toMontgomery(bytes)))))
    expect(new Set(ours.map(Boolean))).toEqual(new Set([true, false]))
  })
})
