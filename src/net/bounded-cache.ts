import { LRUCache } from 'lru-cache'

// What an entry costs beyond its payload, so that many tiny entries are bounded too.
const ENTRY_OVERHEAD_BYTES = 1024

/** A cache that drops the least recently used entries to stay within `maxBytes`. Freshness is its user's business. */
export function boundedCache<T extends object>(maxBytes: number, bytesOf: (value: T) => number): LRUCache<string, T> {
  return new LRUCache<string, T>({
    maxSize: maxBytes,
    sizeCalculation: (value, key) => bytesOf(value) + 2 * key.length + ENTRY_OVERHEAD_BYTES,
  })
}
