const ignore = (): void => undefined

/**
 * Runs one task at a time for each key. Callers who arrive during a run share the next one, so each caller's run
 * starts after its call, and sees what it wrote before.
 */
export class Coalescer<T> {
  readonly #queues = new Map<string, { last: Promise<T>; waiting: boolean }>()

  run(key: string, task: () => Promise<T>): Promise<T> {
    const before = this.#queues.get(key)
    if (before?.waiting) return before.last
    const start = async (): Promise<T> => {
      await before?.last.catch(ignore)
      queued.waiting = false
      try {
        return await task()
      } finally {
        if (this.#queues.get(key) === queued) this.#queues.delete(key)
      }
    }
    const queued = { last: start(), waiting: true }
    this.#queues.set(key, queued)
    return queued.last
  }
}
