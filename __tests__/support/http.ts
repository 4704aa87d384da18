import { once } from 'node:events'
import { createServer, type RequestListener } from 'node:http'
import type { AddressInfo } from 'node:net'
import { releaseLater } from './cleanup.js'

/** Lets our code reach the servers that tests start. */
export const LOOPBACK = { network: { allowPrivate: true } }

/** Serves a handler or an Express app on loopback, and records the path of each request. */
export async function listen(handler: RequestListener) {
  const requests: string[] = []
  const server = createServer((request, response) => {
    requests.push(request.url!)
    handler(request, response)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const { port } = server.address() as AddressInfo
  const close = () => {
    server.closeAllConnections()
    return new Promise((resolve) => server.close(resolve))
  }
  releaseLater(close)
  return { port, origin: `http://127.0.0.1:${port}`, requests, close }
}

type HostedFile = { body: string | Uint8Array; status?: number; headers?: Record<string, string> }

/** A static host on loopback. `put` publishes a file, or replaces it, and gives its URL. */
export async function hostFiles() {
  const files = new Map<string, HostedFile>()
  const server = await listen((request, response) => {
    const { body, status = 200, headers } = files.get(request.url!) ?? { body: '', status: 404 }
    response.writeHead(status, headers).end(body)
  })
  function put(path: string, body: HostedFile['body'], more: Omit<HostedFile, 'body'> = {}) {
    files.set(path, { body, ...more })
    return server.origin + path
  }
  return { ...server, put }
}

/** A `fetch` that answers from a table of URLs and contacts nothing. */
export function fetchFrom(bodies: Record<string, unknown>, contentType = 'application/json') {
  return async (url) => {
    const body = bodies[String(url)]
    if (body === undefined) return new Response(null, { status: 404 })
    const raw = typeof body === 'string' || body instanceof Uint8Array
    return new Response(raw ? body : JSON.stringify(body), { headers: { 'content-type': contentType } })
  }
}
