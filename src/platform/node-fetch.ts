import { lookup } from 'node:dns'
import type { LookupFunction } from 'node:net'
import { DidStatusError, quote } from '../base/errors.js'
import { isAddressAllowed } from './address.js'

const CLOSED = ['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE']

/** The socket connects to the very addresses that are checked here, so a name cannot be rebound in between. */
function guardedLookup(allowPrivate: boolean): LookupFunction {
  return (hostname, options, callback) => {
    lookup(hostname, { ...options, all: true }, (error, addresses) => {
      if (error) return callback(error, [])
      const allowed = addresses.filter(({ address }) => isAddressAllowed(address, allowPrivate))
      if (!allowed[0]) {
        const remedy = allowPrivate ? '' : ' Set network.allowPrivate for loopback and private ranges.'
        return callback(new DidStatusError('address_refused', `${quote(hostname)} has no public address.${remedy}`), [])
      }
      if (options.all) callback(null, allowed)
      else callback(null, allowed[0].address, allowed[0].family)
    })
  }
}

async function createClient(allowPrivate: boolean): Promise<typeof fetch> {
  // Loaded on first use: an agent that resolves only did:key and did:jwk never needs it.
  const undici = await import('undici')
  const dispatcher = new undici.Agent({ connect: { lookup: guardedLookup(allowPrivate) } })
  const request = undici.fetch as unknown as (input: unknown, init: object) => Promise<Response>
  return (input, init) => {
    const send = (): Promise<Response> => request(input, { ...init, dispatcher })
    // A server may close an idle connection just as we reuse it, and a GET is safe to repeat.
    return send().catch((error) =>
      (init?.method ?? 'GET') === 'GET' && CLOSED.includes(error?.cause?.code) ? send() : Promise.reject(error),
    )
  }
}

// One connection pool for each policy, so a connection that only one permits is never reused by the other.
const clients = new Map<boolean, Promise<typeof fetch>>()

export function createNodeFetch(allowPrivate: boolean): typeof fetch {
  return async (input, init) => {
    const client = clients.get(allowPrivate) ?? createClient(allowPrivate)
    clients.set(allowPrivate, client)
    return (await client)(input, init)
  }
}
