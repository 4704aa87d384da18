import { boundedCache } from '../../net/bounded-cache.js'
import type { GuardedResponse } from '../../net/guarded-fetch.js'

const CACHE_BYTES = 4 * 1024 * 1024
/** What servers answer when they compare the whole `Accept` header with one media type. */
const REFUSALS = [400, 404, 406, 415]

/** Each media type of an `Accept` header, as a header of its own. */
function singleTypesIn(accept: string): string[] {
  const types = accept.split(',').map((range) => range.split(';', 1)[0]!.trim())
  return types.filter((type) => !type.includes('*'))
}

/** Finds the `Accept` header that a host takes: our list of media types, or one of them alone. */
export class Negotiation {
  readonly #taken = boundedCache<{ accept: string }>(CACHE_BYTES, () => 0)
  readonly #unconfirmed = new WeakMap<Uint8Array, { key: string; accept: string }>()

  /** If every header is refused, the answer is the first refusal. */
  async ask(url: string, accept: string, send: (accept: string) => Promise<GuardedResponse>): Promise<GuardedResponse> {
    const key = `${/^[^/]*\/\/[^/?#]*/.exec(url)?.[0]} ${accept}`
    let refusal: GuardedResponse | undefined
    for (const header of new Set([this.#taken.get(key)?.accept ?? accept, accept, ...singleTypesIn(accept)])) {
      const response = await send(header)
      if (response.ok) this.#unconfirmed.set(response.body, { key, accept: header })
      if (!REFUSALS.includes(response.status)) return response
      refusal ??= response
    }
    return refusal!
  }

  /**
   * Remembers how a list was asked for, once it has been verified. Anyone can name a URL on an honest host, and what
   * that answers must not decide how the host's real lists are asked for.
   */
  confirm(body: Uint8Array): void {
    const asked = this.#unconfirmed.get(body)
    if (asked) this.#taken.set(asked.key, { accept: asked.accept })
  }
}
