import type { Platform } from './types.js'

export const httpClient: Pick<Platform, 'createFetch' | 'showsRedirects' | 'hasHttpCache'> = {
  // We ask only when our own copy will not do, so the browser's cache must not answer in the server's place.
  createFetch: () => (input, init) => globalThis.fetch(input, { ...init, cache: 'no-cache' }),
  showsRedirects: false,
  hasHttpCache: true,
}
