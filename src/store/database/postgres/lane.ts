import { Unavailable } from '../unavailable.js'
import { settlesOrStalls } from './connection.js'

const PATIENCE_MS = 20_000

/** A share of the pool's connections, which one kind of work takes in turn. */
export class Lane {
  readonly #waiting = new Set<() => void>()
  #free: number

  /** Time behind other work does not count while `progress` shows that the database answers it. */
  constructor(
    width: number,
    private readonly progress: () => unknown,
  ) {
    this.#free = Math.max(1, width)
  }

  async run<T>(task: () => Promise<T>): Promise<T> {
    if (this.#free > 0) this.#free--
    else await this.#turn()
    try {
      return await task()
    } finally {
      const [next] = this.#waiting
      if (next) this.#waiting.delete(next)
      else this.#free++
      next?.()
    }
  }

  async #turn(): Promise<void> {
    let admit!: () => void
    const admitted = new Promise<void>((resolve) => this.#waiting.add((admit = resolve)))
    await settlesOrStalls(admitted, PATIENCE_MS, this.progress)
    if (this.#waiting.delete(admit)) throw new Unavailable(`The database has finished no work for ${PATIENCE_MS} ms.`)
  }
}
