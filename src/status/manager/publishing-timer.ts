import type { AnyAgent } from '../../base/agent.js'
import { DidStatusError } from '../../base/errors.js'
import { Repeater } from '../../base/repeater.js'
import { integerIn } from './arguments.js'
import type { Delivery } from './delivery.js'

const DEFAULT_INTERVAL_MS = 1000
const LONGEST_BACKOFF_MS = 30_000

/** Publishes what is due with nobody calling. It leaves alone the changes that a manual list holds back. */
export class PublishingTimer {
  #repeater?: Repeater
  #wasStopped = false

  constructor(
    private readonly delivery: Delivery,
    private readonly onError: (error: unknown) => void,
  ) {}

  start(agent: AnyAgent, intervalMs = DEFAULT_INTERVAL_MS): void {
    integerIn(intervalMs, 'intervalMs', 1, 86_400_000)
    void this.#repeater?.stop()
    let delayMs = intervalMs
    this.#repeater = new Repeater(async () => {
      const failures = await this.delivery.publishDue({ unreleased: false }, agent).then(
        ({ failed }) => failed.map(({ message }) => new DidStatusError('publish_failed', message)),
        (error) => [error],
      )
      for (const failure of failures) this.onError(failure)
      delayMs = failures.length === 0 ? intervalMs : Math.max(intervalMs, Math.min(delayMs * 2, LONGEST_BACKOFF_MS))
      return delayMs
    }, intervalMs)
  }

  startUnlessStopped(agent: AnyAgent): void {
    if (!this.#repeater && !this.#wasStopped) this.start(agent)
  }

  async stop(): Promise<void> {
    this.#wasStopped = true
    await this.#repeater?.stop()
  }
}
