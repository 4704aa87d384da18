import fc from 'fast-check'
import { LRUCache } from 'lru-cache'
import { expect, it } from 'vitest'
import { BoundedCache } from '../../src/net/bounded-cache.js'

const KEYS = [...'abcdefgh']
const step = fc.tuple(
  fc.constantFrom('set', 'set', 'get', 'peek', 'has', 'delete'),
  fc.constantFrom(...KEYS),
  fc.integer({ min: 1, max: 12 }),
)

it.each([
  ['size', (size) => size],
  ['number', undefined],
])('keeps and evicts what lru-cache does, when entries count by %s', (_how, sizeOf) => {
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 20 }), fc.array(step, { maxLength: 60, size: 'max' }), (maxSize, steps) => {
      const evicted = { ours: [], theirs: [] }
      const ours = new BoundedCache(maxSize, { sizeOf, onEvict: (value) => evicted.ours.push(value) })
      const theirs = new LRUCache({
        maxSize,
        sizeCalculation: sizeOf ?? (() => 1),
        dispose: (value, _key, reason) => reason === 'evict' && evicted.theirs.push(value),
      })
      for (const [method, key, size] of steps) {
        for (const cache of [ours, theirs]) cache[method](...(method === 'set' ? [key, size] : [key]))
        expect(KEYS.map((each) => [ours.has(each), ours.peek(each)])).toEqual(
          KEYS.map((each) => [theirs.has(each), theirs.peek(each)]),
        )
      }
      expect(evicted.ours).toEqual(evicted.theirs)
      expect(KEYS.map((key) => ours.get(key))).toEqual(KEYS.map((key) => theirs.get(key)))
    }),
    { seed: 14, numRuns: 150 },
  )
})
