// What an entry costs beyond its payload, so that many tiny entries are bounded too.
const ENTRY_OVERHEAD_BYTES = 1024

interface Link {
  older: Link
  newer: Link
}

interface Entry<T> extends Link {
  key: string
  value: T
  size: number
}

interface BoundedCacheOptions<T> {
  /** By default each entry counts as 1. */
  sizeOf?: (value: T, key: string) => number
  /** Is told of a value that was dropped to make room. */
  onEvict?: (value: T) => void
}

/**
 * Drops the least recently used entries to stay within `maxSize`. Freshness is its user's business. Code that a
 * verifier loads uses this and not `lru-cache`, which would be a tenth of what a browser loads at first.
 */
export class BoundedCache<T> {
  readonly #entries = new Map<string, Entry<T>>()
  // A ring, because taking a key out of a large Map and putting it back gets slower each time.
  readonly #ring = {} as Link
  #size = 0

  constructor(
    private readonly maxSize: number,
    private readonly options: BoundedCacheOptions<T> = {},
  ) {
    this.#ring.older = this.#ring.newer = this.#ring
  }

  has(key: string): boolean {
    return this.#entries.has(key)
  }

  /** Unlike `get`, this does not count as a use. */
  peek(key: string): T | undefined {
    return this.#entries.get(key)?.value
  }

  get(key: string): T | undefined {
    const entry = this.#entries.get(key)
    if (entry) this.#makeNewest(entry)
    return entry?.value
  }

  /** A value that is larger than the whole cache only removes its predecessor. */
  set(key: string, value: T): void {
    const size = this.options.sizeOf?.(value, key) ?? 1
    if (!(size <= this.maxSize)) return this.delete(key)
    let entry = this.#entries.get(key)
    if (!entry) {
      entry = { key, value, size: 0 } as Entry<T>
      entry.older = entry.newer = entry
      this.#entries.set(key, entry)
    }
    this.#size += size - entry.size
    entry.value = value
    entry.size = size
    this.#makeNewest(entry)
    while (this.#size > this.maxSize) {
      const oldest = this.#ring.newer as Entry<T>
      this.delete(oldest.key)
      this.options.onEvict?.(oldest.value)
    }
  }

  delete(key: string): void {
    const entry = this.#entries.get(key)
    if (!entry) return
    unlink(entry)
    this.#entries.delete(key)
    this.#size -= entry.size
  }

  #makeNewest(entry: Link): void {
    unlink(entry)
    entry.older = this.#ring.older
    entry.newer = this.#ring
    entry.older.newer = this.#ring.older = entry
  }
}

function unlink({ older, newer }: Link): void {
  older.newer = newer
  newer.older = older
}

/** A cache that stays within `maxBytes`. */
export function boundedCache<T extends object>(maxBytes: number, bytesOf: (value: T) => number): BoundedCache<T> {
  return new BoundedCache(maxBytes, { sizeOf: (value, key) => bytesOf(value) + 2 * key.length + ENTRY_OVERHEAD_BYTES })
}
