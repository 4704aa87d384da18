import { LRUCache } from 'lru-cache'
import { DidStatusError } from '../../../base/errors.js'
import { freshSeconds } from '../../../net/cache-control.js'
import type { GuardedFetch, GuardedResponse } from '../../../net/guarded-fetch.js'
import { parseUrl } from '../../../net/url.js'
import { identityKeyOf, suffixOf } from '../codec/identifier.js'
import { MAX_PAYLOAD_BYTES, verifyPayload } from '../codec/signed-item.js'
import { Pacer, TOO_MANY_REQUESTS, type Turn } from './pacer.js'
import type { Source } from './sources.js'

const MAX_RECEIPT_BYTES = 64 * 1024
const STATUS_MEANINGS: Record<number, string> = {
  400: 'the item or key was refused',
  409: 'it has a newer item',
  413: 'the item is too large',
  429: 'too many requests',
}

// A gateway limits an address, so the provider, the plugin and the resolver of a process share a pacer for each origin.
const pacers = new LRUCache<string, Pacer>({ max: 1024, memoMethod: () => new Pacer() })

/** A gateway's answer that concerns one item, and says nothing of the next. */
export class ItemRefusal extends DidStatusError {}

function httpFailure(status: number): DidStatusError {
  const detail = `It answered HTTP ${status}${STATUS_MEANINGS[status] ? ` (${STATUS_MEANINGS[status]})` : ''}.`
  if (status === TOO_MANY_REQUESTS) return new DidStatusError('network_error', detail)
  return new ItemRefusal(status === 409 ? 'conflict' : 'network_error', detail)
}

export function gatewaySource(gateway: string, guardedFetch: GuardedFetch): Source {
  const { origin } = parseUrl(gateway)

  function send(request: () => Promise<GuardedResponse>, turn?: Turn): Promise<GuardedResponse> {
    if (turn) return pacers.memo(origin).send(request, turn)
    // A look-up adds no pacer, because anyone's DID can name gateways.
    return pacers.peek(origin)?.sendAtOnce(request) ?? request()
  }

  return {
    name: gateway,
    async get(did, turn) {
      const url = `${gateway}/${suffixOf(did)}`
      const response = await send(() => guardedFetch(url, { maxBytes: MAX_PAYLOAD_BYTES }), turn)
      if (response.status === 404) return undefined
      if (!response.ok) throw httpFailure(response.status)
      const item = await verifyPayload(identityKeyOf(did), response.body)
      const fromRelay = response.mediaType.startsWith('application/pkarr.org/')
      return { item, gateway, fromRelay, freshSeconds: freshSeconds(response.headers) }
    },
    async put(did, body, turn) {
      const headers = { 'content-type': 'application/octet-stream' }
      const request = { method: 'PUT', headers, body, maxBytes: MAX_RECEIPT_BYTES } as const
      // Gateways answer 200 and relays 204.
      const { ok, status } = await send(() => guardedFetch(`${gateway}/${suffixOf(did)}`, request), turn)
      if (!ok) throw httpFailure(status)
    },
  }
}
