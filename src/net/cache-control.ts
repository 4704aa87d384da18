const ageOf = (headers: Headers): number => Math.max(0, Number(headers.get('age')) || 0)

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
  if (expires === null) return undefined
  const sentAt = Date.parse(headers.get('date') ?? '') || Date.now()
  return Math.max(0, (Date.parse(expires) - sentAt) / 1000 - ageOf(headers)) || 0
}
