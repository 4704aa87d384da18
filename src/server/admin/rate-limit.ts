import { LRUCache } from 'lru-cache'
import { Refusal } from './refusal.js'

const MINUTE_MS = 60_000

/** Gives each caller a minute's worth of requests, which fills up again at an even pace. */
export class RateLimit {
  readonly #used = new LRUCache<string, { count: number; at: number }>({ max: 100_000 })

  constructor(private readonly perMinute: number) {}

  /** Refuses a caller who has no request left, and counts nothing. */
  check(caller: string): void {
    const excess = this.#countOf(caller) + 1 - this.perMinute
    if (excess <= 0) return
    const seconds = Math.ceil((excess * 60) / this.perMinute)
    const detail = `The limit is ${this.perMinute} requests a minute; wait ${seconds} s, or send changes in bulk.`
    throw new Refusal(429, detail, { 'Retry-After': String(seconds) })
  }

  take(caller: string): void {
    this.check(caller)
    this.#used.set(caller, { count: this.#countOf(caller) + 1, at: performance.now() })
  }

  #countOf(caller: string): number {
    const used = this.#used.get(caller)
    return used ? Math.max(0, used.count - ((performance.now() - used.at) * this.perMinute) / MINUTE_MS) : 0
  }
}
