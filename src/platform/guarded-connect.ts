import { lookup } from 'node:dns'
import type { LookupFunction } from 'node:net'
import type { buildConnector } from 'undici'
import { DidStatusError, quote } from '../base/errors.js'
import { isAddressAllowed } from './address.js'
import { unguarded } from './unguarded.js'

/** The socket connects to the very addresses that are checked here, so a name cannot be rebound in between. */
export function guardedLookup(allowPrivate: boolean): LookupFunction {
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

/** A runtime that imitates `node:net` could ignore our look-up, so nothing is sent until the socket has named its peer. */
export function guardedConnector(build: typeof buildConnector, allowPrivate: boolean): buildConnector.connector {
  const connect = build({ lookup: guardedLookup(allowPrivate) })
  return (options, callback) =>
    connect(options, (error, socket) => {
      if (error) return callback(error, null)
      const peer = socket.remoteAddress
      if (peer && isAddressAllowed(peer, allowPrivate)) return callback(null, socket)
      socket.destroy()
      // A connection that was reset at once has no peer, and that is the host's failure.
      if (!peer) return callback(Object.assign(new Error('The socket has no peer'), { code: 'ECONNRESET' }), null)
      callback(unguarded('Use one whose sockets honour `lookup`'), null)
    })
}
