import { finished, pipeline, type Readable, type Transform } from 'node:stream'
import zlib from 'node:zlib'
import type { Dispatcher } from 'undici'

const DECODERS = new Map<string, () => Transform>([
  ['gzip', zlib.createGunzip],
  ['deflate', zlib.createInflate],
  ['br', zlib.createBrotliDecompress],
])
const WITHOUT_BODY = [204, 205, 304]

let canWatchWebStreams: boolean | undefined

/** undici's `fetch` calls `finished` on a web stream. In Bun 1.3 and older that throws, and a long body never arrives. */
export function canRunUndiciFetch(): boolean {
  try {
    return (canWatchWebStreams ??= !!finished(new ReadableStream() as never, () => undefined))
  } catch {
    return (canWatchWebStreams = false)
  }
}

/** Reads only as much as is asked for, so that the reader's limit also bounds what is inflated. */
function toWebStream(source: Readable): ReadableStream<Uint8Array> {
  const chunks = source[Symbol.asyncIterator]()
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await chunks.next()
      if (done) controller.close()
      else controller.enqueue(new Uint8Array(value))
    },
    cancel: () => void source.destroy(),
  })
}

/** As much of `fetch` as `net/` uses, on undici's `request`. It follows no redirect. */
export async function fetchByRequest(dispatcher: Dispatcher, url: URL, init: RequestInit = {}): Promise<Response> {
  const answer = await dispatcher
    .request({
      origin: url.origin,
      path: url.pathname + url.search,
      method: (init.method ?? 'GET') as Dispatcher.HttpMethod,
      headers: { 'user-agent': 'undici', 'accept-encoding': 'gzip, br', ...(init.headers as Record<string, string>) },
      body: init.body as Uint8Array | undefined,
      signal: init.signal,
    })
    .catch((cause) => Promise.reject(new TypeError('fetch failed', { cause })))
  // Errors reach the reader through the stream. One that comes after the reader has left must not end the process.
  const raw = answer.body.on('error', () => undefined)
  try {
    const headers = new Headers()
    for (const [name, values = []] of Object.entries(answer.headers)) {
      for (const value of [values].flat()) headers.append(name, value)
    }
    const head = { status: answer.statusCode, headers }
    if (WITHOUT_BODY.includes(head.status)) return new Response(await raw.dump().then(() => null), head)
    const decoder = DECODERS.get(headers.get('content-encoding')?.toLowerCase() ?? '')
    return new Response(toWebStream(decoder ? pipeline(raw, decoder(), () => undefined) : raw), head)
  } catch (error) {
    raw.destroy()
    throw error
  }
}
