import { LRUCache } from 'lru-cache'
import { errorCodeOf, messageOf } from '../../base/errors.js'
import { printLines } from '../output.js'
import { inTermsOfFlags } from '../shared-options.js'

const REPEAT_MS = 10_000

/** One line for each event: on standard output, or on standard error if it is a failure. */
export class Log {
  // An outage fails every request in the same words.
  readonly #recent = new LRUCache<string, true>({ max: 100, ttl: REPEAT_MS })

  constructor(private readonly json: boolean) {}

  event(event: string, details: object, lines: string[]): void {
    printLines(process.stdout, this.json ? [JSON.stringify({ time: new Date(), event, ...details })] : lines)
  }

  readonly error = (error: unknown): void => {
    const message = inTermsOfFlags(messageOf(error))
    if (this.#recent.has(message)) return
    this.#recent.set(message, true)
    const entry = { time: new Date().toISOString(), event: 'error', errorCode: errorCodeOf(error), message }
    printLines(process.stderr, [this.json ? JSON.stringify(entry) : `${entry.time} ${message}`])
  }
}
