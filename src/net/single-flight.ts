import { platform } from '#platform'

/** Lets concurrent callers with the same key share one run of a task. Nothing is kept once it has settled. */
export class SingleFlight<T> {
  readonly #running = new Map<string, Promise<T>>()

  run(key: string, task: () => Promise<T>): Promise<T> {
    if (platform.isolatesRequests) return task()
    let flight = this.#running.get(key)
    if (!flight) {
      flight = task().finally(() => this.#running.delete(key))
      this.#running.set(key, flight)
    }
    return flight
  }
}
