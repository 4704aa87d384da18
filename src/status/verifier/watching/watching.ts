import type { CheckFactory } from '../check-factory.js'
import type { StatusLookup } from '../status-lookup.js'
import type { StatusListCache } from '../types.js'
import type { VerifierParts } from './context.js'
import { readWatchingOptions } from './options.js'
import { StateRecords } from './state-records.js'
import type { WatchingAgent, WatchingOptions } from './types.js'
import { Watcher } from './watcher.js'

/** Starts and stops the one watcher of a `StatusVerifier`. Only `import()` may reach this folder's code. */
export class Watching {
  readonly #parts: VerifierParts
  #watcher?: Watcher
  #stopped: Promise<unknown> = Promise.resolve()

  constructor({ setup, source }: StatusLookup, checks: CheckFactory, cache?: StatusListCache) {
    const { settings } = setup
    const records = new StateRecords(cache, settings.limits.requestMs)
    this.#parts = { settings, setup, checks, source, records }
  }

  start(agent: WatchingAgent, given: WatchingOptions): Promise<void> {
    const options = readWatchingOptions(agent, given)
    if (this.#watcher?.agent !== agent) void this.stop()
    this.#watcher ??= new Watcher(this.#parts, agent, options)
    return this.#watcher.checkAll(options)
  }

  /** It also waits for a watcher that was stopped or replaced earlier. */
  async stop(): Promise<void> {
    this.#stopped = Promise.all([this.#stopped, this.#watcher?.stop()]).then(() => undefined)
    this.#watcher = undefined
    await this.#stopped
  }
}
