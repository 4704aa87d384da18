import { LRUCache } from 'lru-cache'
import { platform } from '#platform'
import { DidStatusError, quote } from '../../../base/errors.js'
import { asArray, type JsonObject, parseJsonObject } from '../../../base/json.js'
import type { Limits } from '../../../base/options.js'
import { decodeText } from '../../../base/text.js'
import type { GuardedFetch } from '../../../net/guarded-fetch.js'
import { identityKeyOf, suffixOf } from '../codec/identifier.js'
import { type SignedItem, verifyPayload } from '../codec/signed-item.js'

/** What a gateway says of a DID. Nobody has signed it. */
export interface Listing {
  /** In rising order. */
  versions: bigint[]
  expiry?: number
}

// The specification's text and its OpenAPI document differ on the path, and neither says which form the id takes.
const PATHS = [
  (did: string): string => `/did/${suffixOf(did)}`,
  (did: string): string => `/did/${did}`,
  (did: string): string => `/dids/${did}`,
]
const NOT_OFFERED = [400, 404, 405, 501]
const HOUR_MS = 3_600_000

function isSeq(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0
}

/** The gateways' optional DID API, which has earlier versions and the end of retention. */
export class GatewayHistory {
  /** The paths still worth trying at each gateway. */
  readonly #paths = new LRUCache<string, typeof PATHS>({ max: 256, ttl: HOUR_MS })

  constructor(
    readonly guardedFetch: GuardedFetch,
    readonly limits: Limits,
  ) {}

  /** With `holdsDid`, a gateway that gives no listing is known to lack the API, and is not asked again for a while. */
  async listing(gateway: string, did: string, holdsDid = false): Promise<Listing | undefined> {
    const answer = await this.#ask(gateway, did, '', this.#paths.get(gateway) ?? PATHS)
    if (!answer) {
      if (holdsDid && !this.#paths.has(gateway)) this.#paths.set(gateway, [])
      return undefined
    }
    const numbers = asArray(answer.sequence_numbers).filter(isSeq)
    return {
      versions: numbers.sort((a, b) => a - b).map(BigInt),
      expiry: isSeq(answer.expiry) ? answer.expiry : undefined,
    }
  }

  /** The verified item with exactly this sequence number. The gateway's own rendering of the document is ignored. */
  async version(gateway: string, did: string, seq: bigint): Promise<SignedItem | undefined> {
    const known = this.#paths.get(gateway)
    const answer = await this.#ask(gateway, did, `?seq=${seq}`, known?.length ? known : PATHS)
    const payload = answer && platform.fromBase64url(answer.dht as string)
    const item = payload && (await verifyPayload(identityKeyOf(did), payload))
    return item?.seq === seq ? item : undefined
  }

  async #ask(gateway: string, did: string, query: string, paths: typeof PATHS): Promise<JsonObject | undefined> {
    for (const path of paths) {
      const url = gateway + path(did) + query
      const { ok, status, body } = await this.guardedFetch(url, { maxBytes: this.limits.didDocumentBytes })
      if (!ok && !NOT_OFFERED.includes(status)) {
        throw new DidStatusError('network_error', `${quote(url)} answered HTTP ${status}.`)
      }
      const answer = ok ? this.#parse(body) : undefined
      if (!answer) continue
      this.#paths.set(gateway, [path])
      return answer
    }
    return undefined
  }

  #parse(body: Uint8Array): JsonObject | undefined {
    try {
      const answer = parseJsonObject(decodeText(body), 'The answer', this.limits.nesting)
      return typeof answer.dht === 'string' ? answer : undefined
    } catch {
      return undefined
    }
  }
}
