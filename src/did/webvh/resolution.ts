import type { Settings } from '../../base/options.js'
import type { Resolve } from '../resolution.js'
import { Histories } from './histories.js'
import { resultOf } from './result.js'
import { versionRequestOf } from './select-version.js'

/** The work of the did:webvh and did:tdw resolvers, which they load for their first DID. */
export function createLogResolution(settings: Settings, cacheSeconds: number): Resolve {
  const histories = new Histories(settings, cacheSeconds)
  return async ({ did, query }, options, resolver) => {
    const request = versionRequestOf(query, options)
    return resultOf(did, await histories.get(did, options, resolver), request, settings.limits)
  }
}
