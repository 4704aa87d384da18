import { DidStatusError } from '../../../base/errors.js'
import type { Settings } from '../../../base/options.js'
import { freshSeconds } from '../../../net/cache-control.js'
import { withinTime } from '../../../net/deadline.js'
import { createGuardedFetch, type GuardedFetch } from '../../../net/guarded-fetch.js'
import { identityKeyOf, suffixOf } from '../codec/identifier.js'
import { readPacket } from '../codec/read-packet.js'
import { RecordSet } from '../codec/record-set.js'
import { MAX_PAYLOAD_BYTES, type SignedItem, verifyPayload } from '../codec/signed-item.js'
import { type DhtOptions, dhtSettingsFrom, type DhtTransport, gatewayUrlOf } from './options.js'

/** An item whose signature has been verified, and where it came from. */
export interface Sighting {
  item: SignedItem
  gateway?: string
  /** Pkarr relays have only `GET` and `PUT` of the current item. */
  fromRelay?: boolean
  freshSeconds?: number
}

/** One place that holds items. */
export interface Source {
  name: string
  get(did: string): Promise<Sighting | undefined>
  /** Throws `conflict` if it has this sequence number or a higher one. */
  put(did: string, payload: Uint8Array): Promise<void>
}

// A DID's controller chooses these, so their number bounds the requests that it can cause.
const MAX_AUTHORITATIVE_GATEWAYS = 4
const MAX_RECEIPT_BYTES = 64 * 1024
const STATUS_MEANINGS: Record<number, string> = {
  400: 'the item or key was refused',
  409: 'it has a newer item',
  413: 'the item is too large',
  429: 'too many requests',
}

function httpFailure(status: number): DidStatusError {
  const meaning = STATUS_MEANINGS[status] ? ` (${STATUS_MEANINGS[status]})` : ''
  return new DidStatusError(status === 409 ? 'conflict' : 'network_error', `It answered HTTP ${status}${meaning}.`)
}

function gatewaySource(gateway: string, guardedFetch: GuardedFetch): Source {
  return {
    name: gateway,
    async get(did) {
      const response = await guardedFetch(`${gateway}/${suffixOf(did)}`, { maxBytes: MAX_PAYLOAD_BYTES })
      if (response.status === 404) return undefined
      if (!response.ok) throw httpFailure(response.status)
      const item = await verifyPayload(identityKeyOf(did), response.body)
      const fromRelay = response.mediaType.startsWith('application/pkarr.org/')
      return { item, gateway, fromRelay, freshSeconds: freshSeconds(response.headers) }
    },
    async put(did, body) {
      const headers = { 'content-type': 'application/octet-stream' }
      const request = { method: 'PUT', headers, body, maxBytes: MAX_RECEIPT_BYTES } as const
      // Gateways answer 200 and relays 204.
      const { ok, status } = await guardedFetch(`${gateway}/${suffixOf(did)}`, request)
      if (!ok) throw httpFailure(status)
    },
  }
}

function transportSource(transport: DhtTransport, requestMs: number): Source {
  const inTime = <T>(task: () => Promise<T>): Promise<T> => withinTime(requestMs, 'It', task)
  return {
    name: 'dht.transport',
    async get(did) {
      const key = identityKeyOf(did)
      const payload = await inTime(() => transport.get(key.bytes.slice()))
      return payload ? { item: await verifyPayload(key, payload) } : undefined
    },
    put: async (did, payload) => inTime(() => transport.put(identityKeyOf(did).bytes, payload)),
  }
}

/** The URLs of the gateways that an item's NS records name. A damaged packet names none. */
export function authoritativeGateways(did: string, item: SignedItem | undefined): string[] {
  try {
    const { gateways } = new RecordSet(did, item ? readPacket(item.packet) : [])
    return gateways.flatMap((gateway) => gatewayUrlOf(gateway) ?? []).slice(0, MAX_AUTHORITATIVE_GATEWAYS)
  } catch {
    return []
  }
}

/** The configured gateways and transport. */
export class Sources {
  readonly fetch: GuardedFetch
  readonly gateways: string[]
  readonly graceMs: number
  readonly #transport: Source[]

  constructor(settings: Settings, options?: DhtOptions) {
    const { gateways, transport, graceMs } = dhtSettingsFrom(options)
    this.fetch = createGuardedFetch(settings)
    this.gateways = gateways
    this.graceMs = Math.min(graceMs, settings.limits.requestMs)
    this.#transport = transport ? [transportSource(transport, settings.limits.requestMs)] : []
  }

  /** The configured sources, and some gateways more. */
  with(gateways: string[]): Source[] {
    const urls = new Set([...this.gateways, ...gateways])
    return [...this.#transport, ...[...urls].map((url) => gatewaySource(url, this.fetch))]
  }
}

export const NO_SOURCES = 'dht.gateways is empty and there is no dht.transport; set one of them.'
