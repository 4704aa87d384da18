import { DidStatusError } from '../../../base/errors.js'

/** Timers stop while a device sleeps. So none is long, and each looks at the clock to see what is due. */
const HEARTBEAT_MS = 5000

/** Work that recurs, never twice at once. */
export abstract class Job {
  /** By `Date.now`, which also decides whether a list is fresh. */
  dueAt = 0
  /** Set while it waits for its turn, and while it runs. */
  pending?: Promise<void>

  constructor(private readonly scheduler: Scheduler) {}

  /** Brings the next run forward. */
  runBy(time: number): void {
    this.dueAt = Math.min(this.dueAt, time)
    if (!this.pending) this.scheduler.wakeBy(this.dueAt)
  }

  /** Runs it now, or joins the run that is under way. */
  run(): Promise<void> {
    return (this.pending ??= this.enqueue(() => {
      this.dueAt = Infinity
      return this.perform()
    }).then(() => {
      this.pending = undefined
      this.scheduler.wakeBy(this.dueAt)
    }))
  }

  /** Calls `task` when it is this job's turn. */
  protected abstract enqueue(task: () => Promise<void>): Promise<void>

  /** Reports its own failures, and calls `runBy` if it wants to run again. */
  protected abstract perform(): Promise<void>
}

/** Starts jobs when they are due, from one timer that does not keep the process alive. */
export class Scheduler {
  isStopped = false
  readonly #waits = new Set<() => void>()
  #timer?: ReturnType<typeof setTimeout>
  #wakesAt = Infinity
  #lastSeen = -Infinity

  /** `jobs` is asked at each waking. */
  constructor(private readonly jobs: () => Job[]) {}

  wakeBy(time: number): void {
    const now = Date.now()
    const delayMs = Math.min(Math.max(0, Math.ceil(time - now)), HEARTBEAT_MS)
    if (this.isStopped || now + delayMs >= this.#wakesAt) return
    clearTimeout(this.#timer)
    this.#wakesAt = now + delayMs
    this.#lastSeen = Math.max(this.#lastSeen, now)
    this.#timer = setTimeout(() => this.#wake(), delayMs)
    // Only Node's timers have it.
    this.#timer.unref?.()
  }

  /**
   * Waits for the application's own code, and throws after `milliseconds`. A stop ends the wait with `undefined`,
   * because that code may itself be waiting for the stop.
   */
  waitFor<T>(what: string, milliseconds: number, pending: Promise<T>): Promise<T | undefined> {
    let giveUp!: () => void
    let timer: ReturnType<typeof setTimeout>
    return new Promise<T | undefined>((resolve, reject) => {
      const late = `${what} took more than limits.callMs (${milliseconds}); make it finish sooner.`
      timer = setTimeout(() => reject(new DidStatusError('limit_exceeded', late)), milliseconds)
      this.#waits.add((giveUp = () => resolve(undefined)))
      pending.then(resolve, reject)
      if (this.isStopped) giveUp()
    }).finally(() => {
      clearTimeout(timer)
      this.#waits.delete(giveUp)
    })
  }

  stop(): void {
    this.isStopped = true
    clearTimeout(this.#timer)
    for (const giveUp of this.#waits) giveUp()
  }

  #wake(): void {
    const now = Date.now()
    // Every time that was planned before the clock was set back is too late now.
    const wasSetBack = now < this.#lastSeen
    this.#lastSeen = now
    const jobs = this.jobs()
    let next = Infinity
    for (const job of jobs) {
      if (wasSetBack) job.dueAt = 0
      if (job.dueAt <= now) void job.run()
      else if (!job.pending) next = Math.min(next, job.dueAt)
    }
    this.#wakesAt = Infinity
    this.wakeBy(next)
  }
}
