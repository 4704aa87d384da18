import { LRUCache } from 'lru-cache'

interface Failure {
  error: unknown
  /** The number of failures in a row. */
  count: number
  until: number
}

/** Remembers what has failed, and says when to try it again: after each pause in turn, and then after the last. */
export class Backoff {
  readonly #failures = new LRUCache<string, Failure>({ max: 20_000 })

  constructor(private readonly pausesMs: readonly number[]) {}

  /** The last failure, while its pause lasts. */
  pauseOf(key: string): { error: unknown } | undefined {
    const failure = this.#failures.get(key)
    return failure && performance.now() < failure.until ? failure : undefined
  }

  /** Runs a task, pause or no pause, and notes how it went. */
  async attempt<T>(key: string, task: () => Promise<T>): Promise<T> {
    try {
      const result = await task()
      this.forget(key)
      return result
    } catch (error) {
      const count = (this.#failures.get(key)?.count ?? 0) + 1
      const until = performance.now() + this.pausesMs[Math.min(count, this.pausesMs.length) - 1]!
      this.#failures.set(key, { error, count, until })
      throw error
    }
  }

  forget(key: string): void {
    this.#failures.delete(key)
  }
}
