import { DidStatusError } from '../../../base/errors.js'
import { retryAfterSeconds } from '../../../net/cache-control.js'
import type { GuardedResponse } from '../../../net/guarded-fetch.js'

/** How a request waits for its turn. */
export interface Turn {
  /** The time that it takes from the gateway's rate limit. */
  spacingMs: number
  /** The longest that it waits, its retries included. */
  patienceMs: number
  /** Republishing, which gives way to changes. */
  isBackground?: boolean
  signal?: AbortSignal
}

interface Waiter extends Turn {
  /** The order of arrival. A retry keeps its ticket. */
  ticket: number
  deadline: number
  settle(refusal?: Error): void
}

type Request = () => Promise<GuardedResponse>

export const TOO_MANY_REQUESTS = 429
/** The most republishes that are under way at one gateway. */
export const PARALLEL_PUTS = 8
const PACED_FOR_MS = 600_000
const MAX_TRIES = 5
// A Pkarr relay rounds Retry-After down to 0, or sends none.
const FIRST_PAUSE_MS = 1000
const LONGEST_PAUSE_MS = 4000
const LONGEST_RETRY_AFTER_MS = 3_600_000
// So that a long import cannot starve republishing.
const CHANGES_IN_A_ROW = 3
const PUBLISHING_FOR_MS = 10_000
// The pause that net/backoff keeps by another clock must be over too.
const MARGIN_MS = 50

function retryAfterMs({ headers, pausedSeconds }: GuardedResponse): number | undefined {
  const seconds = pausedSeconds ?? retryAfterSeconds(headers)
  return seconds === undefined ? undefined : Math.min(1000 * seconds, LONGEST_RETRY_AFTER_MS)
}

/** Keeps the requests to one gateway within its rate limit. Until the gateway shows that it has one, nothing waits. */
export class Pacer {
  readonly #waiting: Waiter[] = []
  #timer?: ReturnType<typeof setTimeout>
  #tickets = 0
  #changesInARow = 0
  #sentAt = -Infinity
  #spacingMs = 0
  #limitSeenAt = -Infinity
  #pausedUntil = -Infinity
  #pausesInARow = 0
  #hasGivenWay = false

  /** Sends a request in its turn, and again after a 429. Throws `network_error` if its turn would come too late. */
  async send(request: Request, turn: Turn): Promise<GuardedResponse> {
    const place = { ...turn, ticket: this.#tickets++, deadline: performance.now() + turn.patienceMs }
    for (let tries = 1; ; tries++) {
      await this.#wait(place)
      const pausesBefore = this.#pausesInARow
      const response = this.#observe(await request())
      if (response.status !== TOO_MANY_REQUESTS) {
        this.#pausesInARow = 0
        return response
      }
      // Requests that are refused side by side count once.
      this.#pausesInARow = Math.max(this.#pausesInARow, pausesBefore + 1)
      this.#pause(retryAfterMs(response) ?? Math.min(FIRST_PAUSE_MS * 2 ** pausesBefore, LONGEST_PAUSE_MS))
      if (tries === MAX_TRIES) return response
    }
  }

  /** Sends a look-up at once. If our own publishing has used up the limit, that gives way to a second try. */
  async sendAtOnce(request: Request): Promise<GuardedResponse> {
    const response = this.#observe(await request())
    if (response.status !== TOO_MANY_REQUESTS || response.pausedSeconds !== undefined) return response
    const pauseMs = retryAfterMs(response) ?? FIRST_PAUSE_MS
    // Once for each turn, or a flood of look-ups would stop all publishing.
    if (!this.#hasGivenWay || pauseMs > FIRST_PAUSE_MS) this.#pause(pauseMs + MARGIN_MS + this.#spacingMs)
    this.#hasGivenWay = true
    if (pauseMs > FIRST_PAUSE_MS || performance.now() - this.#sentAt > PUBLISHING_FOR_MS) return response
    await new Promise((resolve) => setTimeout(resolve, pauseMs + MARGIN_MS))
    return request()
  }

  /** Pkarr relays say in each answer how many more requests they would take now. */
  #observe(response: GuardedResponse): GuardedResponse {
    const remaining = Number.parseInt(response.headers.get('x-ratelimit-remaining') ?? '', 10)
    if (response.status === TOO_MANY_REQUESTS || remaining < PARALLEL_PUTS) this.#limitSeenAt = performance.now()
    return response
  }

  #pause(milliseconds: number): void {
    this.#pausedUntil = Math.max(this.#pausedUntil, performance.now() + milliseconds)
    this.#schedule()
  }

  #wait(place: Omit<Waiter, 'settle'>): Promise<void> {
    return new Promise((resolve, reject) => {
      const cancel = (): void => waiter.settle(new DidStatusError('network_error', 'It was no longer needed.'))
      const waiter: Waiter = {
        ...place,
        settle: (refusal) => {
          place.signal?.removeEventListener('abort', cancel)
          this.#waiting.splice(this.#waiting.indexOf(waiter), 1)
          if (this.#waiting.length === 0) clearTimeout(this.#timer)
          if (refusal) reject(refusal)
          else resolve()
        },
      }
      this.#waiting.splice(this.#waiting.findLastIndex(({ ticket }) => ticket < place.ticket) + 1, 0, waiter)
      place.signal?.addEventListener('abort', cancel)
      if (place.signal?.aborted) cancel()
      this.#schedule()
    })
  }

  #msUntilNextTurn(): number {
    const now = performance.now()
    // Only an application's tests set this clock back, and one of them must not hold up the next.
    if (now < Math.max(this.#sentAt, this.#limitSeenAt))
      this.#sentAt = this.#limitSeenAt = this.#pausedUntil = -Infinity
    const isPaced = now < Math.max(this.#limitSeenAt, this.#pausedUntil) + PACED_FOR_MS
    return isPaced ? Math.max(0, Math.max(this.#pausedUntil, this.#sentAt + this.#spacingMs) - now) : 0
  }

  #schedule(): void {
    clearTimeout(this.#timer)
    while (this.#waiting.length > 0 && this.#msUntilNextTurn() === 0) this.#release()
    const waitMs = this.#msUntilNextTurn()
    this.#refuseHopeless(waitMs)
    if (this.#waiting.length === 0) return
    this.#timer = setTimeout(() => {
      this.#pausedUntil = Math.min(this.#pausedUntil, performance.now())
      this.#release()
      this.#schedule()
    }, Math.ceil(waitMs))
  }

  #release(): void {
    const isBackgroundsTurn = this.#changesInARow >= CHANGES_IN_A_ROW
    const next =
      this.#waiting.find(({ isBackground = false }) => isBackground === isBackgroundsTurn) ?? this.#waiting[0]!
    this.#changesInARow = next.isBackground ? 0 : this.#changesInARow + 1
    this.#sentAt = performance.now()
    this.#spacingMs = next.spacingMs
    this.#hasGivenWay = false
    next.settle()
  }

  /** Fails now what would fail at its deadline. That also bounds the queue. */
  #refuseHopeless(waitMs: number): void {
    const ahead = { changes: waitMs, background: waitMs }
    for (const waiter of [...this.#waiting]) {
      const kind = waiter.isBackground ? 'background' : 'changes'
      if (performance.now() + ahead[kind] <= waiter.deadline) {
        ahead[kind] += waiter.spacingMs
      } else {
        const detail = `Its rate limit (HTTP 429) leaves no turn for another ${Math.ceil(ahead[kind] / 1000)} s.`
        waiter.settle(new DidStatusError('network_error', detail))
      }
    }
  }
}
