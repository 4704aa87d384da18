import { createPublicKey, verify } from 'node:crypto'
import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import DHT from 'bittorrent-dht'
import { describe, expect, it, vi } from 'vitest'
import { importPeer } from '../../src/base/optional-peer.js'
import { MainlineTransport } from '../../src/mainline/index.js'
import { dhtAgent, newController, resolverOn, service } from '../did/dht/support.js'
import { releaseLater } from '../support/cleanup.js'

const isSigned = (signature, data, key) =>
  verify(
    null,
    data,
    createPublicKey({ format: 'jwk', key: { kty: 'OKP', crv: 'Ed25519', x: key.toString('base64url') } }),
    signature,
  )

/** Real DHT nodes on loopback that know only each other. */
async function startSwarm(size) {
  const nodes = Array.from({ length: size }, () => new DHT({ bootstrap: false, verify: isSigned }))
  const stop = () => Promise.all(nodes.map((node) => new Promise((resolve) => node.destroy(resolve))))
  releaseLater(stop)
  await Promise.all(nodes.map((node) => new Promise((resolve) => node.listen(0, '127.0.0.1', resolve))))
  for (const node of nodes) {
    for (const other of nodes) if (other !== node) node.addNode({ host: '127.0.0.1', port: other.address().port })
  }
  await vi.waitFor(() => expect(nodes.every((node) => node.nodes.count() === size - 1)).toBe(true), 10_000)
  return { nodes, stop, addresses: nodes.map((node) => `127.0.0.1:${node.address().port}`) }
}

function joining(bootstrap, options = {}) {
  const transport = new MainlineTransport({ bootstrap, host: '127.0.0.1', allowPrivate: true, ...options })
  releaseLater(() => transport.close())
  return transport
}

/** A UDP socket on loopback that records what arrives and never answers. */
async function silentSocket() {
  const socket = createSocket('udp4').bind(0, '127.0.0.1')
  releaseLater(() => socket.close())
  const messages = []
  socket.on('message', (bytes, sender) => messages.push({ text: bytes.toString('latin1'), port: sender.port }))
  await once(socket, 'listening')
  return { socket, messages, port: socket.address().port }
}

describe('MainlineTransport', () => {
  it('publishes, updates, republishes and resolves on a private swarm', async () => {
    const { nodes, addresses } = await startSwarm(6)
    const transport = joining([addresses[0]])
    const { agent, create } = await dhtAgent({ gateways: [], transport })
    const resolve = resolverOn([], { dht: { transport: joining([addresses[5]]) }, cacheSeconds: 0 })
    expect((await resolve(newController().did)).didResolutionMetadata.error).toBe('notFound')

    const { did } = await create()
    expect(nodes.map((node) => Object.keys(node.toJSON().values).length)).toEqual([1, 1, 1, 1, 1, 1])
    expect((await resolve(did)).didDocument.id).toBe(did)
    const { accepted, versionId } = await agent.didManagerAddService({ did, service: service('home') })
    expect(accepted).toEqual(['dht.transport'])
    expect(await agent.didDhtRepublish()).toMatchObject({ published: 1, failed: 0 })
    await transport.close()
    expect(await resolve(did)).toMatchObject({
      didDocument: { service: [{ id: `${did}#home` }] },
      didDocumentMetadata: { versionId },
    })
  })

  it('does not let an older item replace a newer one', async () => {
    const [transport, { bytes, version }] = [joining((await startSwarm(3)).addresses), newController()]
    await transport.put(bytes, version(2))
    await expect(transport.put(bytes, version(1))).rejects.toThrow(/^conflict/)
    await expect(transport.put(bytes, version(2n ** 60n))).rejects.toThrow(/^not_supported/)
    expect(Buffer.from(await transport.get(bytes))).toEqual(version(2))
  })

  it('tells a swarm that has gone from a DID that is not there', async () => {
    const { addresses, stop } = await startSwarm(2)
    const [resolve, { did }] = [resolverOn([], { dht: { transport: joining(addresses) } }), newController()]
    expect((await resolve(did)).didResolutionMetadata.error).toBe('notFound')
    await stop()
    const message = expect.stringContaining('No DHT node answered')
    expect((await resolve(did)).didResolutionMetadata).toEqual({ error: 'internalError', message })
  })

  it('sends nothing to a private address unless that is allowed', async () => {
    const { messages, port } = await silentSocket()
    const guarded = joining([`localhost:${port}`], { allowPrivate: false })
    await expect(guarded.get(newController().bytes)).rejects.toThrow('No DHT node answered')
    expect(messages).toEqual([])
    joining([`127.0.0.1:${port}`])
      .get(newController().bytes)
      .catch(() => {})
    await vi.waitFor(() => expect(messages).not.toEqual([]), 10_000)
  })

  it('outlives a message with a field of the wrong type, and ends waiting calls when it is closed', async () => {
    const { socket, messages, port } = await silentSocket()
    const transport = joining([`127.0.0.1:${port}`])
    const waiting = transport.get(newController().bytes).catch((error) => error)
    await vi.waitFor(() => expect(messages).not.toEqual([]), 10_000)
    const send = (query, more, id) =>
      socket.send(`d1:ad2:id20:${'n'.repeat(20)}${more}e1:q${query}1:t2:${id}1:y1:qe`, messages[0].port, '127.0.0.1')
    send('3:put', '5:tokeni1e1:v1:x', 'aa')
    send('4:ping', '', 'bb')
    await vi.waitFor(() => expect(messages.some(({ text }) => text.includes('1:t2:bb1:y1:r'))).toBe(true), 10_000)
    await transport.close()
    expect((await waiting).message).toContain('closed')
    await expect(transport.get(newController().bytes)).rejects.toThrow('closed')
  })

  it('can be closed while it starts, and says when its port is taken', async () => {
    const early = joining([])
    const waiting = early.get(newController().bytes).catch((error) => error)
    await early.close()
    expect((await waiting).message).toContain('closed')
    const { port } = await silentSocket()
    await expect(joining([], { port }).get(newController().bytes)).rejects.toThrow('EADDRINUSE')
  })

  it.each([
    [{ bootstrap: ['127.0.0.1:6881'] }, 'allowPrivate'],
    [{ bootstrap: ['node.example'] }, 'host:port'],
    [{ bootstrap: 'node.example:1' }, 'a list'],
    [{ bootstrap: [], port: 70_000 }, 'port'],
    [{ bootstrap: [], allowPrivate: 'false' }, 'boolean'],
  ])('refuses the options %j', (options, remedy) => {
    expect(() => new MainlineTransport(options)).toThrow(remedy)
  })

  it('gives the install command for a peer that is missing', async () => {
    await expect(importPeer('absent-peer', 'A feature')).rejects.toThrow('run: npm install absent-peer')
  })
})
