import { DidStatusError, type ErrorCode, quote } from './errors.js'
import type { Tolerance } from './tolerance.js'

/** How far another machine's clock may run ahead of ours. The same allowance as in Veramo. */
export const CLOCK_SKEW_MS = 300_000

const DATE_TIME = /^(\d{4})-(\d\d)-(\d\d)T\d\d:\d\d:\d\d(?:\.\d+)?(Z|[+-]\d\d:\d\d)?$/
const LAST_DATE_MS = 8.64e15

/**
 * Reads a date and time with a zone as milliseconds. With a `tolerance`, a missing zone is a departure that
 * `'compat'` reads as UTC.
 */
export function parseDateTime(value: unknown, name: string, code: ErrorCode, tolerance?: Tolerance): number {
  const match = typeof value === 'string' ? DATE_TIME.exec(value) : null
  if (match && (match[4] || tolerance)) {
    const [text, year, month, day, zone] = match
    const time = Date.parse(zone ? text : `${text}Z`)
    // Date.parse rolls 30 February over into March.
    const dayExists = Number(day) <= new Date(Date.UTC(Number(year), Number(month), 0)).getUTCDate()
    if (!Number.isNaN(time) && dayExists) {
      if (!zone) tolerance?.admit(code, `${name} is ${quote(value)}, a time with no zone.`)
      return time
    }
  }
  throw new DidStatusError(code, `${name} is ${quote(value)}; it must be a time such as 2030-01-31T12:00:00Z.`)
}

const PARTIAL_DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d(?:\.\d+)?)?(Z|[+-]\d\d:?\d\d)?)?$/
/** As `toUTCString` and `toString` write a date. */
const JAVASCRIPT_DATE = /^\w{3},? \w{2,3} \w{2,3} \d{4} \d\d:\d\d:\d\d GMT/

/**
 * Writes out in full a date that Veramo accepts: one with no time begins at midnight, and one with no zone is in UTC.
 * Empty text is no date. Anything else is given back for `parseDateTime` to refuse.
 */
export function completedDate(value: unknown): unknown {
  if (typeof value !== 'string' || !value) return value === '' ? undefined : value
  const [, day, time = '00:00', seconds = ':00', zone = 'Z'] = PARTIAL_DATE.exec(value) ?? []
  if (day) return `${day}T${time}${seconds}${zone.replace(/^(...)(\d)/, '$1:$2')}`
  return JAVASCRIPT_DATE.test(value) && Number.isFinite(Date.parse(value)) ? isoTime(Date.parse(value)) : value
}

/** Whether it has a time of day and no zone. */
export function isLocalTime(value: unknown): boolean {
  const [, , time, , zone] = (typeof value === 'string' && PARTIAL_DATE.exec(value)) || []
  return time !== undefined && zone === undefined
}

/** Reads a JWT or CWT time, in seconds, as milliseconds. */
export function parseNumericDate(value: unknown, name: string, code: ErrorCode): number {
  if (typeof value === 'number' && Math.abs(value * 1000) <= LAST_DATE_MS) return value * 1000
  throw new DidStatusError(code, `${name} is ${quote(value)}; it must be a number of seconds since 1970.`)
}

export function isoTime(milliseconds: number): string {
  return new Date(milliseconds).toISOString()
}
