import { DidStatusError } from '../../base/errors.js'
import { CLOCK_SKEW_MS, isoTime } from '../../base/time.js'

// Lists and changes are dated by the database's clock, which all replicas share. `now` is always that clock's time.

/** Either clock may be the wrong one, so nothing is signed while they disagree. */
export function checkClock(now: number): void {
  const own = Date.now()
  if (Math.abs(own - now) <= CLOCK_SKEW_MS) return
  const times = `This machine's clock says ${isoTime(own)}, and the database's ${isoTime(now)}`
  throw new DidStatusError('signing_failed', `${times}; no list is signed here until the wrong one is corrected.`)
}

/** True for a date that a wrong clock has left behind, and that verifiers refuse. */
export function liesInFuture(time: number, now: number): boolean {
  return time > now + CLOCK_SKEW_MS
}
