import { settlesWithin, sleep } from '../../../base/sleep.js'

/** After this time, a task is taken to wait for a slow host, and the next one starts beside it. */
const PATIENCE_MS = 1000
const MAX_UNDER_WAY = 8
/** Half a frame: the longest that light tasks run without a break. */
const SLICE_MS = 8

/** Runs tasks one after another, and lets the event loop turn between them. */
export class Lane {
  readonly #underWay = new Set<Promise<void>>()
  #last: Promise<unknown> = Promise.resolve()
  #yieldedAt = -Infinity
  #isClosed = false

  /** `task` must not reject. A heavy one, such as one that checks a signature, always has a turn of its own. */
  run(task: () => Promise<void>, isHeavy: boolean): Promise<void> {
    const started = this.#last.then(async () => {
      while (this.#underWay.size >= MAX_UNDER_WAY) await Promise.race(this.#underWay)
      if (!this.#isClosed && (isHeavy || performance.now() - this.#yieldedAt >= SLICE_MS)) {
        // Only a timer will do: on React Native, setImmediate is a microtask.
        await sleep(0)
        this.#yieldedAt = performance.now()
      }
      if (this.#isClosed) return undefined
      const done: Promise<void> = task().finally(() => this.#underWay.delete(done))
      this.#underWay.add(done)
      return { done }
    })
    this.#last = started.then((running) => running && settlesWithin(PATIENCE_MS, running.done))
    return started.then((running) => running?.done)
  }

  /** Drops the tasks that have not begun, and waits for the others. */
  async close(): Promise<void> {
    this.#isClosed = true
    await Promise.all(this.#underWay)
  }
}
