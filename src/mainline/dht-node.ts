import { createPublicKey, verify } from 'node:crypto'
import type { EventEmitter } from 'node:events'
import { importPeer } from '../base/optional-peer.js'
import { createGuardedSocket } from './guarded-socket.js'

export interface MutableItem {
  k: Buffer
  sig: Buffer
  seq: number
  v: Buffer
}

/** The part of bittorrent-dht that is used here. It ships no types. */
export interface DhtNode extends EventEmitter {
  nodes: { count(): number }
  listen(port: number, host: string): void
  get(
    target: Buffer,
    options: { cache: false },
    done: (error: Error | null, item?: Partial<MutableItem> | null) => void,
  ): void
  put(item: MutableItem, done: (error: Error | null) => void): void
  destroy(done: () => void): void
}

export interface NodeSettings {
  bootstrap?: string[]
  host: string
  port: number
  allowPrivate: boolean
}

function isSigned(signature: Buffer, data: Uint8Array, key: Buffer): boolean {
  try {
    const jwk = { kty: 'OKP', crv: 'Ed25519', x: key.toString('base64url') }
    return verify(null, data, createPublicKey({ key: jwk, format: 'jwk' }), signature)
  } catch {
    return false
  }
}

export function stopNode(node: DhtNode): Promise<void> {
  return new Promise((resolve) => node.destroy(resolve))
}

/** Opens a socket and joins the DHT. `onCreated` gets the node before it is ready, so that it can be stopped early. */
export async function startNode(
  { bootstrap, host, port, allowPrivate }: NodeSettings,
  onCreated: (node: DhtNode) => void,
): Promise<DhtNode> {
  const peer = await importPeer<{ default: new (options: object) => DhtNode }>('bittorrent-dht', 'MainlineTransport')
  const socket = createGuardedSocket(allowPrivate)
  const node = new peer.default({ socket, bootstrap: bootstrap?.length === 0 ? false : bootstrap, verify: isSigned })
  // The socket's own listener below reports what matters; without this one the same error would be thrown.
  node.on('error', () => undefined)
  try {
    await new Promise((resolve, reject) => {
      socket.once('error', reject)
      node.once('close', () => reject(new Error('it was closed')))
      void Promise.all(['listening', 'ready'].map((event) => new Promise((done) => node.once(event, done)))).then(
        resolve,
      )
      // In the same tick as the constructor, or its first query would bind the socket to every interface.
      node.listen(port, host)
      onCreated(node)
    })
    return node
  } catch (error) {
    await stopNode(node)
    throw error
  }
}
