import type { Settings } from '../../../base/options.js'
import { withinTime } from '../../../net/deadline.js'
import { createGuardedFetch, type GuardedFetch } from '../../../net/guarded-fetch.js'
import { identityKeyOf } from '../codec/identifier.js'
import { readPacket } from '../codec/read-packet.js'
import { RecordSet } from '../codec/record-set.js'
import { type SignedItem, verifyPayload } from '../codec/signed-item.js'
import { gatewaySource } from './gateway.js'
import { type DhtOptions, dhtSettingsFrom, type DhtTransport, gatewayUrlOf } from './options.js'
import type { Turn } from './pacer.js'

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
  /** Without a `turn` it does not wait for a gateway's rate limit. */
  get(did: string, turn?: Turn): Promise<Sighting | undefined>
  /** Throws `conflict` if it has this sequence number or a higher one. */
  put(did: string, payload: Uint8Array, turn: Turn): Promise<void>
}

// A DID's controller chooses these, so their number bounds the requests that it can cause.
const MAX_AUTHORITATIVE_GATEWAYS = 4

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
  /** How a change waits for a gateway's rate limit. */
  readonly turn: Turn
  readonly #transport: Source[]

  constructor(settings: Settings, options?: DhtOptions) {
    const { gateways, transport, graceMs, putsPerSecond } = dhtSettingsFrom(options)
    this.fetch = createGuardedFetch(settings)
    this.gateways = gateways
    this.graceMs = Math.min(graceMs, settings.limits.requestMs)
    this.turn = { spacingMs: 1000 / putsPerSecond, patienceMs: settings.limits.callMs }
    this.#transport = transport ? [transportSource(transport, settings.limits.requestMs)] : []
  }

  /** The configured sources, and some gateways more. */
  with(gateways: string[]): Source[] {
    const urls = new Set([...this.gateways, ...gateways])
    return [...this.#transport, ...[...urls].map((url) => gatewaySource(url, this.fetch))]
  }
}

export const NO_SOURCES = 'dht.gateways is empty and there is no dht.transport; set one of them.'
