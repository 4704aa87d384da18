import { LRUCache } from 'lru-cache'
import type { PublicKey } from './public-key.js'

const parsedKeys = new LRUCache<string, PublicKey>({ max: 2048 })

/** Checking a point and importing a key cost more than a signature does, so each spelling of a key is read once. */
export function cachedKey(spelling: string, parse: () => PublicKey): PublicKey {
  let key = parsedKeys.get(spelling)
  if (!key) {
    key = parse()
    // Copied, because a slice of a string keeps the whole document that it came from alive.
    parsedKeys.set([...spelling].join(''), key)
  }
  return key
}
