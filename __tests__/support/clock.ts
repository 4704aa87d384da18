import { vi } from 'vitest'
import { releaseLater } from './cleanup.js'

/** Stops `Date.now` for this test, and gives a function that moves it on. Fake timers would break TypeORM. */
export function stopClock() {
  let now = Date.now()
  const spy = vi.spyOn(Date, 'now').mockImplementation(() => now)
  releaseLater(() => spy.mockRestore())
  return (seconds: number) => void (now += seconds * 1000)
}
