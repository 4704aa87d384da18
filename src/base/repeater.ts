/** Runs a task again and again, never twice at once, without keeping the process alive. */
export class Repeater {
  #timer?: ReturnType<typeof setTimeout>
  #running?: Promise<void>
  #stopped = false

  /** `task` gives the milliseconds until its next run, and reports its own failures. */
  constructor(
    private readonly task: () => Promise<number>,
    firstDelayMs: number,
  ) {
    this.#schedule(firstDelayMs)
  }

  /** Resolves once a run that is under way has ended. */
  async stop(): Promise<void> {
    this.#stopped = true
    clearTimeout(this.#timer)
    await this.#running
  }

  #schedule(delayMs: number): void {
    if (this.#stopped) return
    this.#timer = setTimeout(() => {
      this.#running = this.task().then((next) => this.#schedule(next))
    }, delayMs)
    // Only Node's timers have it.
    this.#timer.unref?.()
  }
}
