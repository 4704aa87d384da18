import { setImmediate as nextTurn, setTimeout as realSleep } from 'node:timers/promises'
import { vi } from 'vitest'
import { releaseLater } from '../../../support/cleanup.js'

/**
 * Takes over the clocks and the timers that our code sets, and leaves those of HTTP alone. Every wait of ours has a
 * deadline, so work is under way exactly while a timer that would keep the process alive is pending. Time passes only
 * while there is none, which makes a test independent of the machine's speed.
 */
export function virtualTime() {
  const { setTimeout: realSet, clearTimeout: realClear } = globalThis
  const [start, uptime] = [Math.ceil(Date.now() / 1000) * 1000, Math.ceil(performance.now())]
  const timers = new Set()
  let [elapsed, offset, turns] = [0, 0, 0]

  function fire(timer) {
    if (timers.delete(timer)) timer.run()
  }
  function setTimer(callback, delay = 0, ...args) {
    // The frames are this function, the spy around it, and the caller.
    const caller = new Error().stack.split('\n').find((line, at) => at > 1 && !line.includes('vitest'))
    if (!/\/src\/(?:base|net|status|did|proofs)\//.test(caller) || caller.includes('node_modules'))
      return realSet(callback, delay, ...args)
    if (!(delay >= 0 && delay < 2 ** 31)) throw new Error(`A timer cannot wait ${delay} ms.`)
    const timer = { delay, at: elapsed + delay, isWork: true, run: () => callback(...args) }
    timer.unref = () => (timer.isWork = false)
    timers.add(timer)
    if (delay === 0) realSet(() => timer.isWork && (turns++, fire(timer)), 0)
    return timer
  }
  const spies = [
    vi.spyOn(Date, 'now').mockImplementation(() => start + elapsed + offset),
    vi.spyOn(performance, 'now').mockImplementation(() => uptime + elapsed),
    vi.spyOn(globalThis, 'setTimeout').mockImplementation(setTimer),
    vi.spyOn(globalThis, 'clearTimeout').mockImplementation((timer) => timers.delete(timer) || realClear(timer)),
  ]
  releaseLater(() => spies.forEach((spy) => spy.mockRestore()))

  async function until(condition) {
    await nextTurn()
    for (;;) {
      const due = [...timers].find(({ isWork, at }) => !isWork && at <= elapsed)
      if (due) fire(due)
      else if (condition()) return
      await (due ? nextTurn() : realSleep(1))
    }
  }
  const settle = () => until(() => ![...timers].some(({ isWork }) => isWork))

  return {
    until,
    settle,
    timers,
    seconds: () => elapsed / 1000,
    /** How many timers without a delay have fired. */
    turns: () => turns,
    /** Changes the time of day, as sleep or a user does. Timers do not notice. */
    jump: (seconds) => void (offset += seconds * 1000),
    /** Lets time pass, and all work finish that falls due in it. */
    async pass(seconds) {
      const end = elapsed + seconds * 1000
      for (;;) {
        await settle()
        const [next] = [...timers].sort((a, b) => a.at - b.at)
        if (!next || next.at > end) break
        elapsed = Math.max(elapsed, next.at)
        fire(next)
      }
      elapsed = end
    },
    /** Fires the next timer that is not a deadline, and does not wait for the work that it starts. */
    async wake() {
      await until(() => [...timers].some(({ isWork }) => !isWork))
      const next = [...timers].find(({ isWork }) => !isWork)
      elapsed = Math.max(elapsed, next.at)
      fire(next)
      await nextTurn()
    },
    /** Waits for a deadline of this length, and lets it run out. */
    async timeOut(milliseconds) {
      const find = () => [...timers].find(({ delay, isWork }) => isWork && delay === milliseconds)
      await until(find)
      fire(find())
    },
  }
}
