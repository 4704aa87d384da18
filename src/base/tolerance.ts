import { DidStatusError, type ErrorCode } from './errors.js'
import type { Validation } from './options.js'

/** Decides, for one piece of input, what happens to the departures from a specification that `'compat'` accepts. */
export class Tolerance {
  readonly warnings: string[] = []

  constructor(readonly validation: Validation) {}

  /** Refuses the departure under `'strict'`, and records it under `'compat'`. `departure` is a whole sentence. */
  admit(code: ErrorCode, departure: string): void {
    if (this.validation === 'strict') {
      throw new DidStatusError(code, `${departure} Set validation: 'compat' to accept this.`)
    }
    this.warn(departure)
  }

  warn(warning: string): void {
    if (!this.warnings.includes(warning)) this.warnings.push(warning)
  }
}
