import { mapConcurrently } from '../../../base/concurrency.js'
import { messageOf } from '../../../base/errors.js'
import { noteChange } from '../../recent-changes.js'
import { sendTo } from '../network/deliver.js'
import { PARALLEL_PUTS } from '../network/pacer.js'
import type { Source } from '../network/sources.js'
import { itemOf, type Publisher } from './publisher.js'
import type { Job } from './republish-plan.js'

// Beyond the wait behind the lane's own requests.
const PATIENCE_MS = 300_000
const GIVE_UP_AFTER_MS = 60_000

/** One destination's part of a round. It goes at its own pace, and waits for no other. */
export class Lane {
  /** How many DIDs the destination has taken. */
  accepted = 0
  readonly #stopping = new AbortController()
  #answeredAt = 0
  /** Why the destination is left out of the rest of the round. */
  #outage?: string
  #isAbandoned = false

  constructor(
    private readonly publisher: Publisher,
    private readonly source: Source,
    readonly jobs: Job[],
  ) {}

  async run(): Promise<void> {
    this.#answeredAt = performance.now()
    const send = (job: Job): Promise<void> => this.#send(job).catch((cause) => this.#fail(job, messageOf(cause)))
    // The first goes alone, because its answer may show a rate limit.
    await send(this.jobs[0]!)
    await mapConcurrently(this.jobs.slice(1), PARALLEL_PUTS, send)
  }

  /** Sends nothing more. Requests that are under way still count. */
  stop(): void {
    this.#stopping.abort()
  }

  /** Ignores the answers that are still to come, because the store may be closed by then. */
  abandon(): void {
    this.#isAbandoned = true
  }

  async #send(job: Job): Promise<void> {
    const { publisher, source } = this
    const { signal } = this.#stopping
    if (signal.aborted) return this.#fail(job, this.#outage)
    // Read now, because it may have changed since the round began.
    const record = await publisher.find(job.did)
    if (!record) return this.#fail(job, 'It was not sent, because its record has been deleted.')
    const item = itemOf(record)
    const { spacingMs } = publisher.sources.turn
    const turn = { spacingMs, patienceMs: PATIENCE_MS + PARALLEL_PUTS * spacingMs, isBackground: true, signal }
    const { fault, newer, isUnavailable } = await sendTo(source, job.did, item, turn)
    if (this.#isAbandoned) return

    if (isUnavailable) {
      if (signal.aborted) return this.#fail(job, this.#outage)
      if (performance.now() - this.#answeredAt >= GIVE_UP_AFTER_MS) {
        this.#outage = `It is left out until the next round. ${fault}`
        this.stop()
      }
      return this.#fail(job, fault)
    }
    this.#answeredAt = performance.now()
    // Resolvers keep few such notes, so the same version again must not use one up.
    if (newer || item.seq !== job.seq || job.times[source.name] === undefined) noteChange(job.did)
    if (newer) {
      await publisher.checkSuperseded(job.did, item, newer).catch((cause) => (job.error = messageOf(cause)))
      job.isAccepted = true
    } else if (fault === undefined) {
      job.isAccepted = true
      this.accepted++
      await publisher.publishTimes.note(job.did, item.seq, [source.name])
    } else {
      this.#fail(job, fault)
    }
  }

  #fail(job: Job, message: string | undefined): void {
    if (message !== undefined) job.failed.push({ destination: this.source.name, message })
  }
}
