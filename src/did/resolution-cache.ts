import type { DIDResolutionOptions, DIDResolutionResult } from 'did-resolver'
import { boundedCache } from '../net/bounded-cache.js'
import { SingleFlight } from '../net/single-flight.js'

export interface FetchedResolution {
  result: DIDResolutionResult
  /** For how long the source allows reuse, if it says. */
  freshSeconds?: number
}

const CACHE_BYTES = 32 * 1024 * 1024

/** Shares concurrent resolutions and keeps successful ones for a while. Failures are never kept. */
export class ResolutionCache {
  // Kept as text: Veramo edits the documents that it is given, so each caller needs its own.
  readonly #results = boundedCache<{ json: string; until: number }>(CACHE_BYTES, ({ json }) => 2 * json.length)
  readonly #flights = new SingleFlight<string>()

  constructor(private readonly cacheSeconds: number) {}

  /** The resolution option `noCache: true` asks for a new copy. */
  async get(
    key: string,
    options: DIDResolutionOptions,
    load: () => Promise<FetchedResolution>,
  ): Promise<DIDResolutionResult> {
    const kept = options.noCache === true ? undefined : this.#results.get(key)
    if (kept && Date.now() < kept.until) return JSON.parse(kept.json)
    const json = await this.#flights.run(key, async () => {
      const { result, freshSeconds = Infinity } = await load()
      const json = JSON.stringify(result)
      this.#results.set(key, { json, until: Date.now() + 1000 * Math.min(freshSeconds, this.cacheSeconds) })
      return json
    })
    return JSON.parse(json)
  }
}
