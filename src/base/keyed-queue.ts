/** Runs the tasks that have the same key one after another. Nothing is kept once they have settled. */
export class KeyedQueue {
  readonly #last = new Map<string, Promise<unknown>>()

  run<T>(key: string, task: () => Promise<T>): Promise<T> {
    const result = (this.#last.get(key) ?? Promise.resolve()).then(task)
    const release = (): void => void (this.#last.get(key) === settled && this.#last.delete(key))
    const settled: Promise<void> = result.then(release, release)
    this.#last.set(key, settled)
    return result
  }
}
