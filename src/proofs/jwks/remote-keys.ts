import { DidStatusError, errorCodeOf, quote, wrapError } from '../../base/errors.js'
import { type JsonObject, parseJsonObject } from '../../base/json.js'
import type { Settings } from '../../base/options.js'
import { decodeText } from '../../base/text.js'
import { boundedCache } from '../../net/bounded-cache.js'
import { freshSeconds, secondsUntilExpires } from '../../net/cache-control.js'
import { createGuardedFetch, type GuardedFetch } from '../../net/guarded-fetch.js'
import { SingleFlight } from '../../net/single-flight.js'
import { UNREACHABLE } from './key-hosts.js'
import { jwksIn } from './key-set.js'

const CACHE_BYTES = 16 * 1024 * 1024
// What parsed JSON takes for each byte of its text.
const PARSED_SIZE = 4
const DEFAULT_FRESH_SECONDS = 300
// A withdrawn key stops counting within this time, whatever the server says.
const MAX_FRESH_SECONDS = 3600
// Anyone can send an unknown kid, so it earns a request only this often.
const RECHECK_MS = 30_000

interface Fetched {
  json: JsonObject
  bytes: number
  at: number
  freshMs: number
  /** Its number among the downloads. */
  serial: number
  recheckedAt: number
  recheck?: Promise<Fetched>
}

/** JWK Sets on the web. Given the `downloads` of a moment as `since`, it asks again for a copy from before then. */
export class RemoteKeys {
  readonly #fetch: GuardedFetch
  readonly #cache = boundedCache<Fetched>(CACHE_BYTES, ({ bytes }) => PARSED_SIZE * bytes)
  readonly #flights = new SingleFlight<Fetched>()
  #downloads = 0

  constructor(private readonly settings: Settings) {
    this.#fetch = createGuardedFetch(settings)
  }

  get downloads(): number {
    return this.#downloads
  }

  at(url: string, since?: number): Promise<JsonObject[]> {
    return this.#keysAt(url, since).catch(failed)
  }

  ofIssuer(issuer: string, metadataUrl: string, since?: number): Promise<JsonObject[]> {
    return this.#fromMetadata(issuer, metadataUrl, since).catch(failed)
  }

  async #keysAt(url: string, since?: number): Promise<JsonObject[]> {
    return jwksIn(await this.#get(url, since), quote(url))
  }

  async #fromMetadata(issuer: string, url: string, since?: number): Promise<JsonObject[]> {
    const { issuer: named, jwks, jwks_uri: uri } = await this.#get(url, since)
    if (named !== issuer) {
      throw new DidStatusError('MALFORMED_VALUE_ERROR', `${quote(url)} is for ${quote(named)}, not ${quote(issuer)}.`)
    }
    if (jwks !== undefined && uri === undefined) return jwksIn(jwks, `jwks in ${quote(url)}`)
    if (jwks === undefined && typeof uri === 'string') return this.#keysAt(uri, since)
    throw new DidStatusError('MALFORMED_VALUE_ERROR', `${quote(url)} must have either jwks or jwks_uri.`)
  }

  async #get(url: string, since?: number): Promise<JsonObject> {
    const now = Date.now()
    const known = this.#cache.get(url)
    if (known && since !== undefined) {
      if (known.serial > since) return known.json
      if (Math.abs(now - known.recheckedAt) < RECHECK_MS) return (await (known.recheck ?? known)).json
      known.recheckedAt = now
      known.recheck = this.#download(url, now).finally(() => delete known.recheck)
      return (await known.recheck).json
    }
    // A copy from the future means that the clock was set back.
    if (known && now >= known.at && now - known.at < known.freshMs) return known.json
    return (await this.#flights.run(url, () => this.#download(url, known?.recheckedAt))).json
  }

  async #download(url: string, recheckedAt = 0): Promise<Fetched> {
    const { didDocumentBytes: maxBytes, nesting } = this.settings.limits
    const accept = 'application/json, application/jwk-set+json'
    const { ok, status, body, headers } = await this.#fetch(url, { maxBytes, headers: { accept } })
    if (!ok)
      throw new DidStatusError(status >= 500 ? 'network_error' : 'not_found', `${quote(url)} answered HTTP ${status}.`)
    const seconds = freshSeconds(headers) ?? secondsUntilExpires(headers) ?? DEFAULT_FRESH_SECONDS
    const freshMs = 1000 * Math.min(seconds, MAX_FRESH_SECONDS)
    const json = parseJsonObject(decodeText(body), quote(url), nesting)
    const fetched = { json, bytes: body.length, at: Date.now(), freshMs, serial: ++this.#downloads, recheckedAt }
    this.#cache.set(url, fetched)
    return fetched
  }
}

function failed(cause: unknown): never {
  const doing = errorCodeOf(cause) === 'network_error' ? UNREACHABLE : "The issuer's keys cannot be read"
  throw wrapError('resolver_error', doing, cause)
}
