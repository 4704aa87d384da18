import { platform } from '#platform'
import { onDemand } from '../base/on-demand.js'
import type { Settings } from '../base/options.js'
import type { GuardedFetch } from './guarded-fetch.js'

/** For code that makes its guarded fetch later: a wrong `network.proxy` is still refused at setup. */
export function checkProxy({ network }: Settings): void {
  if (typeof network.proxy === 'string') platform.createFetch(false, network.proxy)
}

/** The guarded fetch, for code that a browser loads at first and that seldom sends anything. */
export function fetchOnDemand(settings: Settings): GuardedFetch {
  checkProxy(settings)
  const load = onDemand('requests', async () => (await import('./guarded-fetch.js')).createGuardedFetch(settings))
  return async (url, request) => (await load())(url, request)
}
