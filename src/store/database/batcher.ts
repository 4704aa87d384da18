import { nextTurn } from '../../base/sleep.js'
import { Unavailable } from './unavailable.js'

// Each call may take an advisory lock, and the server has room for only some thousands of those.
const MAX_CALLS = 256
const MAX_ENTRIES = 2000
/** A call that has waited this long behind a batch which found the database unavailable shares that failure. */
const WAITED_ENOUGH_MS = 10_000

/** What became of one call. A refusal leaves the others in its transaction alone. */
export type Outcome<T> = { value: T } | { error: unknown }

interface Call<Request, Result> {
  request: Request
  entries: number
  askedAt: number
  settle(outcome: Outcome<Result>): void
}

/**
 * Lets concurrent calls with the same key share a transaction, which is known as group commit. One batch runs at a time
 * for each key, and the calls that arrive meanwhile make up the next. Each call is answered after the commit.
 */
export class Batcher<Request, Result> {
  readonly #queues = new Map<string, Call<Request, Result>[]>()

  /** `runBatch` gives an outcome for each request. If it throws anything but `Unavailable`, it has stored nothing. */
  constructor(private readonly runBatch: (requests: Request[]) => Promise<Outcome<Result>[]>) {}

  /** `entries` is the size of the call. A large one runs by itself, so that no queue waits for it. */
  run(key: string, request: Request, entries: number): Promise<Result> {
    return new Promise((resolve, reject) => {
      const settle = (outcome: Outcome<Result>): void =>
        'error' in outcome ? reject(outcome.error) : resolve(outcome.value)
      const call = { request, entries, askedAt: performance.now(), settle }
      if (entries > MAX_ENTRIES) void this.#settle([call])
      else if (this.#queues.has(key)) this.#queues.get(key)!.push(call)
      else void this.#drain(key, [call])
    })
  }

  async #drain(key: string, queue: Call<Request, Result>[]): Promise<void> {
    this.#queues.set(key, queue)
    while (queue.length > 0) {
      // Callers who were answered together call again together.
      await nextTurn()
      let entries = 0
      const end = queue.findIndex((call, at) => at === MAX_CALLS || (entries += call.entries) > MAX_ENTRIES)
      const error = await this.#settle(queue.splice(0, end < 0 ? queue.length : end))
      if (!error) continue
      const recent = queue.findIndex(({ askedAt }) => performance.now() - askedAt < WAITED_ENOUGH_MS)
      for (const call of queue.splice(0, recent < 0 ? queue.length : recent)) call.settle({ error })
    }
    this.#queues.delete(key)
  }

  /** Gives the failure if the database was unavailable. */
  async #settle(calls: Call<Request, Result>[]): Promise<Unavailable | undefined> {
    try {
      const outcomes = await this.runBatch(calls.map(({ request }) => request))
      calls.forEach((call, at) => call.settle(outcomes[at]!))
      return undefined
    } catch (error) {
      if (error instanceof Unavailable || calls.length === 1) {
        for (const call of calls) call.settle({ error })
        return error instanceof Unavailable ? error : undefined
      }
      // The database refused a statement, which any of the calls may have caused.
      const half = calls.length >> 1
      const failures = [await this.#settle(calls.slice(0, half)), await this.#settle(calls.slice(half))]
      return failures[0] ?? failures[1]
    }
  }
}
