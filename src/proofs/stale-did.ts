import { asArray } from '../base/json.js'
import type { Tolerance } from '../base/tolerance.js'
import type { ResolveDid } from './live-document.js'

/** The start of a resolver's warning. Recognised by its text, because the resolver may be behind a remote agent. */
export const STALE_HOST = "The DID's host seems to serve a stale copy"

/** Passes that warning on to a verification. A resolver's other warnings, as of one failed relay, are left out. */
export function warningIfStale(resolve: ResolveDid, tolerance: Tolerance): ResolveDid {
  return async (did, fresh, kid) => {
    const result = await resolve(did, fresh, kid)
    for (const warning of asArray<unknown>(result.didResolutionMetadata?.warnings)) {
      if (typeof warning === 'string' && warning.startsWith(STALE_HOST)) tolerance.warn(warning)
    }
    return result
  }
}
