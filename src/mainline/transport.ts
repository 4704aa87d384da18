import { createHash } from 'node:crypto'
import { DidStatusError, errorCodeOf, quote, wrapError } from '../base/errors.js'
import { splitPayload, toPayload } from '../did/dht/codec/signed-item.js'
import type { DhtTransport } from '../did/dht/network/options.js'
import { isAddressAllowed, isIpAddress } from '../platform/address.js'
import { type DhtNode, type MutableItem, type NodeSettings, startNode, stopNode } from './dht-node.js'

/**
 * The options of `MainlineTransport`.
 *
 * @example new MainlineTransport({ bootstrap: ['10.0.0.5:6881'], allowPrivate: true })
 */
export interface MainlineOptions {
  /** The nodes to join through, each as `host:port`. The default is bittorrent-dht's public routers. */
  bootstrap?: string[]
  /** The IPv4 address to listen on. Default `0.0.0.0`. */
  host?: string
  /** The UDP port. By default any free one. */
  port?: number
  /** Admits nodes on loopback and private ranges, for a swarm of your own. */
  allowPrivate?: boolean
}

function badSetting(name: string, value: unknown, remedy: string): DidStatusError {
  return new DidStatusError('invalid_setup', `${name} of MainlineTransport is ${quote(value)}; ${remedy}.`)
}

function settingsOf({ bootstrap, host = '0.0.0.0', port = 0, allowPrivate = false }: MainlineOptions): NodeSettings {
  const isPort = (value: number): boolean => Number.isInteger(value) && value >= 0 && value <= 65_535
  if (!isPort(port)) throw badSetting('port', port, 'use an integer from 0 to 65535')
  if (typeof allowPrivate !== 'boolean') throw badSetting('allowPrivate', allowPrivate, 'use a boolean')
  if (bootstrap !== undefined && !Array.isArray(bootstrap)) throw badSetting('bootstrap', bootstrap, 'use a list')
  for (const node of bootstrap ?? []) {
    const [, name, nodePort] = /^([\w.-]+):([1-9]\d*)$/.exec(node) ?? []
    if (!name || !isPort(Number(nodePort))) throw badSetting('A bootstrap node', node, 'write it as host:port')
    if (isIpAddress(name) && !isAddressAllowed(name, allowPrivate)) {
      throw badSetting('A bootstrap node', node, 'use a public address, or set allowPrivate for a private swarm')
    }
  }
  return { bootstrap, host, port, allowPrivate }
}

const closed = (): DidStatusError => new DidStatusError('network_error', 'The MainlineTransport has been closed.')

/**
 * Reads and writes did:dht items directly on the BitTorrent Mainline DHT. It joins on first use, and keeps the process
 * alive until it is closed. It needs the package bittorrent-dht.
 *
 * @example
 * const transport = new MainlineTransport()
 * const resolvers = getResolvers({ dht: { transport } })
 * await transport.close()
 */
export class MainlineTransport implements DhtTransport {
  readonly #settings: NodeSettings
  readonly #pending = new Set<(error: Error) => void>()
  #joining?: Promise<DhtNode>
  #node?: DhtNode
  #isClosed = false

  constructor(options: MainlineOptions = {}) {
    this.#settings = settingsOf(options)
  }

  async get(publicKey: Uint8Array): Promise<Uint8Array | undefined> {
    const node = await this.#join()
    const target = createHash('sha1').update(publicKey).digest()
    const item = await this.#call<Partial<MutableItem> | null>((done) => node.get(target, { cache: false }, done))
    // Nodes that do not answer leave the routing table, so an empty one means that nobody was asked.
    if (node.nodes.count() === 0) {
      throw new DidStatusError('network_error', 'No DHT node answered; check bootstrap, and that UDP is not blocked.')
    }
    if (!item?.sig || !(item.v instanceof Uint8Array)) return undefined
    return toPayload({ signature: item.sig, seq: BigInt(item.seq ?? 0), packet: item.v })
  }

  async put(publicKey: Uint8Array, payload: Uint8Array): Promise<void> {
    const { signature, seq, packet } = splitPayload(payload)
    if (seq > Number.MAX_SAFE_INTEGER) {
      throw new DidStatusError('not_supported', `bittorrent-dht cannot send the sequence number ${seq}; use a gateway.`)
    }
    // This also finds the nodes that are closest now, and gets fresh write tokens from them.
    const held = await this.get(publicKey)
    if (held && splitPayload(held).seq > seq) throw new DidStatusError('conflict', 'The DHT has a newer item.')
    const node = await this.#join()
    const item = { k: Buffer.from(publicKey), sig: Buffer.from(signature), seq: Number(seq), v: Buffer.from(packet) }
    await this.#call((done) => node.put(item, done)).catch((cause) => {
      // BEP 44's error 302 arrives as the start of the message.
      const isStale = cause.code === 302 || /^302\b/.test(cause.message)
      throw wrapError(isStale ? 'conflict' : 'network_error', 'No DHT node stored the item', cause)
    })
  }

  /** Leaves the DHT and frees the socket. Calls that are under way fail. */
  async close(): Promise<void> {
    this.#isClosed = true
    for (const fail of this.#pending) fail(closed())
    if (this.#node) await stopNode(this.#node)
    await this.#joining?.catch(() => undefined)
  }

  async #join(): Promise<DhtNode> {
    if (this.#isClosed) throw closed()
    this.#joining ??= startNode(this.#settings, (node) => {
      if (this.#isClosed) throw closed()
      this.#node = node
    }).catch((cause) => {
      this.#joining = undefined
      const { host, port } = this.#settings
      throw errorCodeOf(cause)
        ? cause
        : wrapError('network_error', `The DHT node at ${quote(`${host}:${port}`)} did not start`, cause)
    })
    return this.#joining
  }

  /** A node that is destroyed never calls back, so each call is kept where `close` can end it. */
  #call<T>(start: (done: (error: Error | null, value?: T) => void) => void): Promise<T | undefined> {
    let fail!: (error: Error) => void
    return new Promise<T | undefined>((resolve, reject) => {
      if (this.#isClosed) throw closed()
      this.#pending.add((fail = reject))
      start((error, value) => (error ? reject(error) : resolve(value)))
    }).finally(() => this.#pending.delete(fail))
  }
}
