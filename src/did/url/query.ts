import { parseQuery } from '../../net/url.js'

/** The parameters of a DID URL. It is not a form, so a `+`, as in a time zone, stays a `+`. */
export function queryOf(query = ''): URLSearchParams {
  return parseQuery(query.replaceAll('+', '%2B'))
}
