import { platform as portable } from './portable.js'
import type { Platform } from './types.js'
import { unguarded } from './unguarded.js'

/** We ask only when our own copy will not do, so Cloudflare's cache must not answer in the server's place. */
function cacheBypass(): object {
  try {
    return { cache: new Request('https://a.invalid', { cache: 'no-store' }).cache }
  } catch {
    // A compatibility date before 2024-11-11 has no `cache` option. This is what workerd turns `no-store` into.
    return { cf: { cacheTtl: -1, cacheLevel: 'bypass' } }
  }
}

/** Cloudflare Workers. The runtime holds the guard for names: its `fetch` connects to public addresses only. */
export const platform: Platform = {
  ...portable,
  // Development servers run code that was bundled for workerd on Node.
  createFetch: () => (input, init) =>
    'WebSocketPair' in globalThis
      ? globalThis.fetch(input, { ...init, ...cacheBypass() })
      : Promise.reject(unguarded()),
  showsRedirects: true,
  hasHttpCache: false,
  isolatesRequests: true,
}
