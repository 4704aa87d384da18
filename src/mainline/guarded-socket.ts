import { createSocket, type Socket } from 'node:dgram'
import { isAddressAllowed } from '../platform/address.js'

/** A UDP socket for bittorrent-dht that strangers can neither crash nor aim at a private network. */
export function createGuardedSocket(allowPrivate: boolean): Socket {
  const socket = createSocket('udp4')

  // Any node can name any address as its neighbour. A query that is dropped here times out like any other.
  const send = socket.send.bind(socket)
  socket.send = (...values: unknown[]): void => {
    // Its position varies, but bittorrent-dht sends bytes, so the address is the only text.
    const address = values.find((value) => typeof value === 'string')
    if (address && isAddressAllowed(address, allowPrivate)) Reflect.apply(send, socket, values)
  }

  // bittorrent-dht throws on a message with a field of the wrong type, which would end the process.
  const emit = socket.emit.bind(socket)
  socket.emit = (event: string, ...values: unknown[]): boolean => {
    try {
      return emit(event, ...values)
    } catch (error) {
      if (event === 'message') return false
      throw error
    }
  }
  return socket
}
