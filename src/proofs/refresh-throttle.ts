import { detached } from '../base/text.js'
import { boundedCache } from '../net/bounded-cache.js'

const CACHE_BYTES = 8 * 1024 * 1024
const BURST = 3
const REFILL_MS = 2000
const MAX_KID_LENGTH = 512

interface Allowance {
  /** How many refreshes were left `at` that time. */
  left: number
  at: number
  /** The keys that the latest refreshes looked for. */
  kids: string[]
  pending?: Promise<unknown>
}

/**
 * Anyone can send a token with an unknown `kid`, and each would make us fetch the signer's DID document again. A DID
 * gets a few such refreshes at once, and then one in a while. The last of them is saved for a key that was not looked
 * for yet, so that a stream of credentials with one retired key does not delay a new key.
 */
export class RefreshThrottle {
  readonly #allowances = boundedCache<Allowance>(CACHE_BYTES, () => 2 * BURST * MAX_KID_LENGTH)

  /** Gives what `refresh` gives, or nothing if it was not allowed. By then the resolver has the latest copy. */
  async run<T>(did: string, kid = '', refresh: () => Promise<T>): Promise<T | undefined> {
    const now = Date.now()
    const { left: before = BURST, at = now, kids = [], pending } = this.#allowances.get(did) ?? {}
    // A clock that was set back gives a full allowance.
    const left = now < at ? BURST : Math.min(BURST, before + (now - at) / REFILL_MS)
    const name = kid.slice(-MAX_KID_LENGTH)
    if (left < (kids.includes(name) ? 2 : 1)) {
      await pending
      return undefined
    }
    const result = refresh()
    const settled = result.then(
      () => undefined,
      () => undefined,
    )
    const latest = [detached(name), ...kids].slice(0, BURST)
    this.#allowances.set(detached(did), { left: left - 1, at: now, kids: latest, pending: settled })
    return result
  }
}
