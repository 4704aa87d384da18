import { errorCodeOf } from '../../../base/errors.js'

/** Counts failures in a row. A phone can be offline for days, so only a failure of a new kind is reported. */
export class FailureStreak {
  count = 0
  readonly #codes = new Set<string | undefined>()

  constructor(private readonly report: (error: unknown) => void) {}

  add(error: unknown): void {
    this.count++
    const code = errorCodeOf(error)
    if (!this.#codes.has(code)) this.report(error)
    this.#codes.add(code)
  }

  end(): void {
    this.count = 0
    this.#codes.clear()
  }
}
