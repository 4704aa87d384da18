import { DidStatusError, quote } from '../../base/errors.js'
import { type JsonObject, parseJsonObject } from '../../base/json.js'
import type { Settings } from '../../base/options.js'
import { decodeText } from '../../base/text.js'
import { boundedCache } from '../../net/bounded-cache.js'
import { fetchOnDemand } from '../../net/fetch-on-demand.js'
import type { GuardedFetch } from '../../net/guarded-fetch.js'
import { SingleFlight } from '../../net/single-flight.js'

const MAX_CONTEXT_BYTES = 512 * 1024
const CACHE_BYTES = 8 * 1024 * 1024
const CACHE_MS = 300_000

export interface FetchedContext {
  document: JsonObject
  /** The size of the document as compact JSON. */
  bytes: number
  /** The file as it was served. */
  body: Uint8Array
  expiresAt: number
}

/** JSON-LD contexts from the network, for callers who allow that. */
export class RemoteContexts {
  readonly #fetched = boundedCache<FetchedContext>(CACHE_BYTES, ({ bytes, body }) => bytes + body.length)
  readonly #flights = new SingleFlight<FetchedContext>()
  #fetch?: GuardedFetch

  constructor(private readonly settings: Settings) {}

  async fetch(url: string): Promise<FetchedContext> {
    const cached = this.#fetched.get(url)
    return cached && cached.expiresAt > Date.now() ? cached : this.#flights.run(url, () => this.#download(url))
  }

  async #download(url: string): Promise<FetchedContext> {
    this.#fetch ??= fetchOnDemand(this.settings)
    const headers = { accept: 'application/ld+json, application/json' }
    const { ok, status, body } = await this.#fetch(url, { maxBytes: MAX_CONTEXT_BYTES, headers })
    const name = `The context ${quote(url)}`
    if (!ok) throw new DidStatusError('network_error', `${name} answered with HTTP ${status}; pass it in contexts.`)
    const document = parseJsonObject(decodeText(body), name, this.settings.limits.nesting)
    if (document['@context'] === undefined) {
      throw new DidStatusError('MALFORMED_VALUE_ERROR', `${name} has no @context member.`)
    }
    const fetched = { document, body, bytes: JSON.stringify(document).length, expiresAt: Date.now() + CACHE_MS }
    this.#fetched.set(url, fetched)
    return fetched
  }
}
