import { DidStatusError, messageOf, wrapError } from '../../../base/errors.js'
import type { JsonObject } from '../../../base/json.js'
import { sleep } from '../../../base/sleep.js'
import { asStatusError } from '../status-errors.js'
import type { WatchContext } from './context.js'
import { FailureStreak } from './failure-streak.js'
import { Job } from './scheduler.js'
import { credentialIn, signedTextOf } from './signed-text.js'
import { retryTime } from './timing.js'
import type { WatchingOptions } from './types.js'

const MAX_CREDENTIALS = 10_000
/** Reading a credential costs far less than checking it, so this many are read in one turn of the event loop. */
const READ_AT_ONCE = 25
const MIN_GAP_MS = 500
/** Calls beyond those of the interval may take one part in this many of the time. */
const TIME_SHARE = 20

/** Credentials by their signed text. */
export type Listed = Map<string, string | JsonObject>

/** Asks the application for its current credentials. If that fails, the last ones stay watched. */
export class CredentialListing extends Job {
  readonly #failures: FailureStreak
  readonly #excess: FailureStreak
  /** The messages about what could not be read last time, so that each is reported once. */
  #unreadable = new Set<string>()
  #recentUntil = 0
  #isReplaced = false

  constructor(
    private readonly context: WatchContext,
    private readonly credentials: WatchingOptions['credentials'],
    private readonly onListed: (listed: Listed) => void,
  ) {
    super(context.scheduler)
    this.#failures = new FailureStreak(context.report)
    this.#excess = new FailureStreak(context.report)
  }

  /** Asks again, unless that has just been done or has just failed. */
  async refresh(): Promise<void> {
    if (!this.pending && this.#failures.count === 0 && performance.now() >= this.#recentUntil) await this.run()
  }

  /** An answer that is still to come is then ignored. */
  retire(): void {
    this.#isReplaced = true
  }

  get #isOver(): boolean {
    return this.#isReplaced || this.context.scheduler.isStopped
  }

  /** The function is called from a later microtask, so that it may itself start or stop the watching. */
  protected enqueue(task: () => Promise<void>): Promise<void> {
    return Promise.resolve().then(task)
  }

  protected async perform(): Promise<void> {
    const began = performance.now()
    this.runBy(Date.now() + this.context.intervalMs())
    try {
      const listed = await this.#read(await this.#ask())
      if (this.#isOver) return
      this.onListed(listed)
      this.#failures.end()
    } catch (error) {
      if (this.#isOver) return
      this.#failures.add(error)
      this.runBy(retryTime(this.#failures.count))
    }
    this.#recentUntil = began + Math.max(MIN_GAP_MS, TIME_SHARE * (performance.now() - began))
  }

  async #ask(): Promise<unknown[]> {
    if (this.#isOver) return []
    const { scheduler, settings } = this.context
    const { credentials } = this
    const answer = (async () => credentials())().catch((cause) => {
      throw wrapError('store_error', 'The function in credentials failed', cause)
    })
    const items = await scheduler.waitFor('The function in credentials', settings.limits.callMs, answer)
    if (!Array.isArray(items)) {
      throw new DidStatusError('invalid_argument', 'The function in credentials gave no list; return an array.')
    }
    const excess = `There are ${items.length} credentials, and only the first ${MAX_CREDENTIALS} are watched. One for each list is enough to keep the lists fresh.`
    if (items.length > MAX_CREDENTIALS) this.#excess.add(new DidStatusError('limit_exceeded', excess))
    else this.#excess.end()
    return items.slice(0, MAX_CREDENTIALS)
  }

  async #read(items: unknown[]): Promise<Listed> {
    const { settings, report } = this.context
    const listed: Listed = new Map()
    const unreadable = new Set<string>()
    for (const [position, item] of items.entries()) {
      if (position > 0 && position % READ_AT_ONCE === 0) await sleep(0)
      if (this.#isOver) break
      const credential = credentialIn(item)
      try {
        const text = signedTextOf(credential, settings.limits.nesting)
        if (text !== undefined && !listed.has(text)) listed.set(text, credential)
      } catch (cause) {
        unreadable.add(messageOf(cause))
        if (this.#unreadable.has(messageOf(cause))) continue
        report(asStatusError('STATUS_VERIFICATION_ERROR', 'A credential cannot be watched', cause), credential)
      }
    }
    this.#unreadable = unreadable
    return listed
  }
}
