/** For how many seconds the caches on the way have held a response. */
export function ageOf(headers: Headers): number {
  // RFC 9111 takes the first of several values, and caps it.
  return Math.min(Math.max(0, parseInt(headers.get('age') ?? '', 10) || 0), 2 ** 31)
}

/** For how many more seconds a response may be reused, if its headers say. */
export function freshSeconds(headers: Headers): number | undefined {
  const directives = headers.get('cache-control') ?? ''
  if (/(?:^|[\s,])no-(?:store|cache)\s*(?:,|$)/i.test(directives)) return 0
  const maxAge = /(?:^|[\s,])max-age="?(\d+)/i.exec(directives)
  if (!maxAge) return undefined
  return Math.max(0, Number(maxAge[1]) - ageOf(headers))
}

/** The same by `Expires`, which counts where `Cache-Control` is silent. One that is no date has passed. */
export function secondsUntilExpires(headers: Headers): number | undefined {
  const expires = headers.get('expires')
  return expires === null ? undefined : Math.max(0, secondsUntil(expires, headers) - ageOf(headers)) || 0
}

/** The wait that a server asks for, as a number of seconds or as a date. */
export function retryAfterSeconds(headers: Headers): number | undefined {
  const value = headers.get('retry-after')?.trim() ?? ''
  const seconds = /^\d+$/.test(value) ? Number(value) : secondsUntil(value, headers)
  return seconds > 0 ? seconds : undefined
}

/** By the server's own clock, if it tells the time. */
function secondsUntil(date: string, headers: Headers): number {
  return (Date.parse(date) - (Date.parse(headers.get('date') ?? '') || Date.now())) / 1000
}
