/** For how many more seconds a response may be reused, if its headers say. */
export function freshSeconds(headers: Headers): number | undefined {
  const directives = headers.get('cache-control') ?? ''
  if (/(?:^|[\s,])no-(?:store|cache)\s*(?:,|$)/i.test(directives)) return 0
  const maxAge = /(?:^|[\s,])max-age="?(\d+)/i.exec(directives)
  if (!maxAge) return undefined
  return Math.max(0, Number(maxAge[1]) - Math.max(0, Number(headers.get('age')) || 0))
}
