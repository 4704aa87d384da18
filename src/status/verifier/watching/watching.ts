import type { Settings } from '../../../base/options.js'
import type { CheckFactory } from '../check-factory.js'
import type { ListSource } from '../list-source.js'
import type { StatusVerifierOptions } from '../types.js'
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

  constructor(settings: Settings, options: StatusVerifierOptions, checks: CheckFactory, source: ListSource) {
    const records = new StateRecords(options.cache, settings.limits.requestMs)
    this.#parts = { settings, options, checks, source, records }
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
