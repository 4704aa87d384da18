import fc from 'fast-check'
import { expect, it } from 'vitest'
import { PackedBits } from '../../../src/status/formats/packed-bits.js'
import { differingIndexes } from '../../../src/status/manager/status-values.js'

it('finds just the indexes at which two lists differ, whatever their layout', () => {
  const changes = fc.array(fc.tuple(fc.nat(39), fc.nat(255)), { maxLength: 6 })
  const layout = [fc.integer({ min: 1, max: 16 }), fc.constantFrom('msb', 'lsb')]
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 40 }), changes, ...layout, (bytes, changed, bits, order) => {
      const [a, b] = [bytes, bytes.slice()].map((each) => new PackedBits(each, bits, order))
      for (const [at, byte] of changed) b.bytes[at] = byte
      const expected = Array.from({ length: a.length }, (_, index) => index).filter((at) => a.get(at) !== b.get(at))
      expect([...differingIndexes(a, b)]).toEqual(expected)
    }),
    { seed: 7, numRuns: 500 },
  )
})
