import { URL } from 'whatwg-url-minimum'
import type { Platform } from './types.js'

/** Android and iOS each escape a few more characters than the URL standard does. */
function spellingOf(address: string): string {
  const url = new URL(address)
  url.hash = ''
  return url.href.replace(/%([\da-f]{2})/gi, (_escape, hex: string) => String.fromCharCode(parseInt(hex, 16)))
}

export const httpClient: Pick<Platform, 'createFetch' | 'showsRedirects' | 'wasRedirected' | 'hasHttpCache'> = {
  createFetch: () => (input, init) => {
    // The phone's cache must ask the server. The `cache` option will not do: Expo drops it, and React Native turns
    // it into a time in the query, which defeats CDNs.
    const headers = new Headers(init?.headers)
    if (headers.get('cache-control') !== 'no-cache') headers.set('cache-control', 'max-age=0')
    return globalThis.fetch(input, { ...init, headers })
  },

  // Expo hands a redirect over when asked to. React Native follows it all the same.
  showsRedirects: true,

  // React Native has no `redirected`, and Expo's on Android is false once a redirect has been followed.
  wasRedirected: (response, address) =>
    !!response.url && response.url !== address && spellingOf(response.url) !== spellingOf(address),

  // There is no preflight to avoid, and both systems' caches stand aside for a request with `If-None-Match`.
  hasHttpCache: false,
}
