import { platform as portable } from './portable.js'
import type { Platform } from './types.js'
import { unguarded } from './unguarded.js'

/** Without a page, a browser's `fetch` shows itself by dropping a header that scripts may not set. A server's keeps it. */
const isClient = (): boolean =>
  'document' in globalThis ||
  globalThis.navigator?.product === 'ReactNative' ||
  !new Request('https://a.invalid', { headers: { cookie: 'a' } }).headers.has('cookie')

/** The portable code cannot see addresses, so it does not fetch when a bundle of it has ended up on a server. */
export const platform: Platform = {
  ...portable,
  createFetch(...options) {
    const send = portable.createFetch(...options)
    return (input, init) => (isClient() ? send(input, init) : Promise.reject(unguarded()))
  },
}
