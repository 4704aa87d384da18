import { contexts as credentials } from '@digitalbazaar/credentials-context'
import { contexts as dataIntegrity } from '@digitalbazaar/data-integrity-context'
import { contexts as multikey } from '@digitalbazaar/multikey-context'
import { contexts as bitstring } from '@digitalbazaar/vc-bitstring-status-list-context'
import { contexts as statusList2021 } from '@digitalbazaar/vc-status-list-context'
import { contexts as ed25519 } from 'ed25519-signature-2020-context'
import { DidStatusError, quote } from '../base/errors.js'
import { asArray, isObject, type JsonObject, parseJsonObject } from '../base/json.js'
import type { Settings } from '../base/options.js'
import { decodeText } from '../base/text.js'
import { boundedCache } from '../net/bounded-cache.js'
import { createGuardedFetch, type GuardedFetch } from '../net/guarded-fetch.js'
import { SingleFlight } from '../net/single-flight.js'
import { canonicalJson } from '../proofs/jcs-proof.js'

const BUNDLED = new Map([...credentials, ...dataIntegrity, ...multikey, ...bitstring, ...statusList2021, ...ed25519])
const MAX_CONTEXT_BYTES = 512 * 1024
const CACHE_BYTES = 8 * 1024 * 1024
const CACHE_MS = 300_000

export interface FetchedContext {
  document: JsonObject
  bytes: number
  expiresAt: number
}

function checkSupplied(url: string, document: unknown): void {
  if (BUNDLED.has(url)) {
    throw new DidStatusError('invalid_setup', `The context ${quote(url)} is bundled; remove it from contexts.`)
  }
  if (isObject(document) && document['@context'] !== undefined) return
  const detail = `contexts has ${quote(document)} for ${quote(url)}; use the parsed document, with its @context member.`
  throw new DidStatusError('invalid_setup', detail)
}

/** Where contexts come from: this package, its user, and last the network. */
export class Contexts {
  readonly #known: Map<string, JsonObject>
  readonly #approved = new Set<string>()
  readonly #fetched = boundedCache<FetchedContext>(CACHE_BYTES, ({ bytes }) => bytes)
  readonly #flights = new SingleFlight<FetchedContext>()
  #fetch?: GuardedFetch

  constructor(
    supplied: Record<string, JsonObject>,
    private readonly settings: Settings,
  ) {
    const entries: [string, JsonObject][] = supplied instanceof Map ? [...supplied] : Object.entries(supplied)
    for (const [url, document] of entries) {
      checkSupplied(url, document)
      for (const context of asArray(document['@context'])) this.#approved.add(canonicalJson(context))
    }
    // The processor writes to the contexts that it is given.
    this.#known = new Map([...structuredClone(entries), ...BUNDLED])
  }

  known(url: string): JsonObject | undefined {
    return this.#known.get(url)
  }

  /** Whether the user supplied this same context. */
  isApproved(inline: JsonObject): boolean {
    return this.#approved.has(canonicalJson(inline))
  }

  async fetch(url: string): Promise<FetchedContext> {
    const cached = this.#fetched.get(url)
    return cached && cached.expiresAt > Date.now() ? cached : this.#flights.run(url, () => this.#download(url))
  }

  async #download(url: string): Promise<FetchedContext> {
    this.#fetch ??= createGuardedFetch(this.settings)
    const headers = { accept: 'application/ld+json, application/json' }
    const { ok, status, body } = await this.#fetch(url, { maxBytes: MAX_CONTEXT_BYTES, headers })
    const name = `The context ${quote(url)}`
    if (!ok) throw new DidStatusError('network_error', `${name} answered with HTTP ${status}; pass it in contexts.`)
    const document = parseJsonObject(decodeText(body), name, this.settings.limits.nesting)
    if (document['@context'] === undefined) {
      throw new DidStatusError('MALFORMED_VALUE_ERROR', `${name} has no @context member.`)
    }
    const fetched = { document, bytes: JSON.stringify(document).length, expiresAt: Date.now() + CACHE_MS }
    this.#fetched.set(url, fetched)
    return fetched
  }
}
