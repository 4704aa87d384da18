import { once } from 'node:events'
import { connect, createServer } from 'node:net'

/**
 * A proxy on loopback in front of the loopback server at `url`, whose answers it holds back for `delayMs`. A connection
 * goes silent for good, in both directions and without closing, at the first request for which `silences` says
 * `'before'`, or just after passing on one for which it says `'after'`.
 */
export async function startProxy(url, { delayMs = 0 } = {}) {
  const target = new URL(url)
  const sockets = new Set()
  const proxy = { silences: () => undefined, silenced: 0 }
  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ host: '127.0.0.1', port: Number(target.port), noDelay: true })
    let isSilent = false
    client.on('data', (chunk) => {
      if (isSilent) return
      const when = proxy.silences(chunk.toString('latin1'))
      if (when !== 'before') upstream.write(chunk)
      isSilent = Boolean(when)
      if (isSilent) proxy.silenced++
    })
    const later = (act) => (delayMs ? setTimeout(act, delayMs) : act())
    upstream.on('data', (chunk) => isSilent || later(() => client.write(chunk)))
    upstream.on('close', () => isSilent || later(() => client.end()))
    client.on('close', () => isSilent || upstream.end())
    for (const socket of [client, upstream]) {
      sockets.add(socket)
      socket.on('error', () => undefined).on('close', () => sockets.delete(socket))
    }
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return Object.assign(proxy, {
    url: Object.assign(new URL(url), { port: server.address().port }).href,
    /** Silences the next connection that sends something like `pattern`. */
    silenceOnce(pattern, when = 'before') {
      proxy.silences = (text) => pattern.test(text) && ((proxy.silences = () => undefined), when)
    },
    close() {
      server.close()
      for (const socket of sockets) socket.destroy()
    },
  })
}
