import { detached } from '../base/text.js'
import { BoundedCache } from '../net/bounded-cache.js'
import type { PublicKey } from './public-key.js'

const parsedKeys = new BoundedCache<PublicKey>(2048)

/** Checking a point and importing a key cost more than a signature does, so each spelling of a key is read once. */
export function cachedKey(spelling: string, parse: () => PublicKey): PublicKey {
  let key = parsedKeys.get(spelling)
  if (!key) {
    key = parse()
    parsedKeys.set(detached(spelling), key)
  }
  return key
}
