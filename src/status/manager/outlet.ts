import { DidStatusError } from '../../base/errors.js'
import type { Limits } from '../../base/options.js'
import { withinTime } from '../../net/deadline.js'
import type { PublishedStatusList, SignedStatusList, StatusListPublisher } from './list-types.js'
import { checkSuccession } from './succession.js'

export const PUBLISHER_MS = 30_000
export const OVERDUE_MS = 3000
const MAX_OVERDUE = 16

/** One publisher, with the deadline and the checks that each of its deliveries has. */
export class Outlet {
  /** When each delivery that is under way began, oldest first. */
  readonly #pending = new Set<{ since: number }>()

  constructor(
    private readonly publisher: StatusListPublisher,
    private readonly limits: Required<Limits>,
  ) {}

  /** `onLate` is called if the publisher comes back after the delivery was given up. */
  async deliver(list: SignedStatusList, leaseSignal: AbortSignal, onLate: () => Promise<unknown>): Promise<void> {
    // Otherwise thousands of due lists would each wait for a publisher that hangs, and keep the others waiting.
    const since = performance.now()
    if ([...this.#pending].filter((other) => since - other.since > OVERDUE_MS).length >= MAX_OVERDUE) {
      throw new DidStatusError('publish_failed', `A publisher has yet to answer for ${MAX_OVERDUE} other lists.`)
    }
    const delivery = { since }
    this.#pending.add(delivery)
    // Phones lack AbortSignal.any.
    const controller = new AbortController()
    const [{ signal }, abort] = [controller, (): void => controller.abort()]
    leaseSignal.addEventListener('abort', abort)
    try {
      await withinTime(PUBLISHER_MS, 'A publisher', async (deadline) => {
        deadline.addEventListener('abort', abort)
        try {
          const present = await this.publisher.getPublished?.({ ...list }, { signal })
          if (present) await checkSuccession(present, list, this.limits)
          await this.publisher.publish({ ...list }, { signal })
        } finally {
          if (signal.aborted) await onLate()
        }
      })
    } finally {
      leaseSignal.removeEventListener('abort', abort)
      this.#pending.delete(delivery)
    }
  }

  /** What the publisher has in the place of `list`, if it can tell. */
  async published(list: SignedStatusList): Promise<PublishedStatusList | undefined> {
    return withinTime(OVERDUE_MS, 'A publisher', async (signal) =>
      this.publisher.getPublished?.({ ...list }, { signal }),
    )
  }
}
