import { DidStatusError, quote } from '../../../base/errors.js'
import { checkNames } from '../../../base/near-misses.js'
import type { WatchingAgent, WatchingOptions } from './types.js'

const DEFAULT_INTERVAL_SECONDS = 60
const MAX_INTERVAL_SECONDS = 86_400

const invalid = (detail: string): DidStatusError => new DidStatusError('invalid_argument', detail)

/** Checks the arguments of `startWatching`, and fills in the defaults. */
export function readWatchingOptions(agent: WatchingAgent, options: WatchingOptions): Required<WatchingOptions> {
  if (typeof agent?.emit !== 'function' || typeof agent.execute !== 'function') {
    throw invalid('The first argument is not a Veramo agent; call startWatching(agent, { credentials }).')
  }
  checkNames(options, ['credentials', 'intervalSeconds', 'onError'], 'invalid_argument')
  const {
    credentials,
    intervalSeconds = DEFAULT_INTERVAL_SECONDS,
    onError = ({ message }: Error) => console.error(`veramo-did-status: ${message}`),
  } = options ?? {}
  // The value is not quoted, because it is most likely the credentials themselves.
  if (typeof credentials !== 'function') {
    throw invalid('credentials is not a function; pass one that gives the current credentials, such as () => list.')
  }
  if (typeof intervalSeconds !== 'number' || !(intervalSeconds >= 1 && intervalSeconds <= MAX_INTERVAL_SECONDS)) {
    throw invalid(`intervalSeconds is ${quote(intervalSeconds)}; use a number from 1 to ${MAX_INTERVAL_SECONDS}.`)
  }
  if (typeof onError !== 'function') throw invalid(`onError is ${quote(onError)}; pass a function, or leave it out.`)
  return { credentials, intervalSeconds, onError }
}
