import { once } from 'node:events'
import { createServer, type RequestListener } from 'node:http'
import type { AddressInfo } from 'node:net'
import { DidStatusError, messageOf, quote } from '../../base/errors.js'
import { sendProblem } from '../../server/http.js'

const DRAIN_MS = 10_000

export interface HttpServer {
  origin: string
  /** Until this is called, every request gets 503. */
  answerWith(listener: RequestListener): void
  /** Takes no new request, and lets those under way finish. */
  close(): Promise<void>
}

/** Binds first of all, so that a port that is taken is found before anything is written. */
export async function listen(host: string, port: number): Promise<HttpServer> {
  let listener: RequestListener = (_request, response) => sendProblem(response, 503, 'The service is starting.')
  let isClosing = false
  // Idle connections outlast those of the usual load balancers, which would otherwise write into a closed one.
  const timeouts = { requestTimeout: 60_000, headersTimeout: 20_000, keepAliveTimeout: 75_000 }
  const server = createServer(timeouts, (request, response) => {
    if (isClosing) response.setHeader('Connection', 'close')
    listener(request, response)
  })
  await once(server.listen(port, host), 'listening').catch((cause) => {
    const detail = `Port ${port} of ${quote(host)} cannot be bound (${messageOf(cause)}); see --host and --port.`
    throw new DidStatusError('invalid_setup', detail, { cause })
  })
  return {
    origin: `http://${host.includes(':') ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`,
    answerWith: (next) => void (listener = next),
    async close() {
      isClosing = true
      const idle = setInterval(() => server.closeIdleConnections(), 50)
      const late = setTimeout(() => server.closeAllConnections(), DRAIN_MS)
      await new Promise((resolve) => server.close(resolve))
      clearInterval(idle)
      clearTimeout(late)
    },
  }
}
