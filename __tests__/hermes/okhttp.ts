import { once } from 'node:events'
import { request as httpRequest } from 'node:http'
import { buffer } from 'node:stream/consumers'

type Headers = Record<string, string>
type Answer = { status: number; headers: Headers; body: Buffer }

const maxAgeIn = (headers: Headers) => Number(/max-age=(\d+)/.exec(headers['cache-control'] ?? '')?.[1] ?? NaN)
const has = (headers: Headers, directive: string) => headers['cache-control']?.includes(directive)

/**
 * Android's HTTP client as React Native and Expo set it up: it has a cache, and follows redirects, also from HTTPS to
 * HTTP. It connects to nothing but 127.0.0.1. `hosts` stands in for DNS and TLS, by giving the port of an origin.
 */
export class OkHttp {
  readonly hosts = new Map<string, number>()
  /** Every URL that the app asked for or was redirected to, whether or not it could be reached. */
  readonly requested: string[] = []
  /** The media type of each body that a server sent. */
  readonly received: string[] = []
  isOffline = false
  readonly #cache = new Map<string, Answer & { at: number; accept?: string }>()

  async send(method: string, address: string, headers: Headers, body: Buffer | undefined, follows: boolean) {
    for (let hops = 0; hops <= 20; hops++) {
      this.requested.push(address)
      const url = new URL(address)
      const answer = await (method === 'GET' ? this.#get(url, headers) : this.#exchange(method, url, headers, body))
      const isRedirect = [300, 301, 302, 303, 307, 308].includes(answer.status)
      if (!follows || !isRedirect || !answer.headers.location) {
        // OkHttp escapes more of a path than the URL standard does.
        url.pathname = url.pathname.replace(/[|^]/g, encodeURIComponent)
        return { ...answer, url: url.href, isRedirect }
      }
      address = new URL(answer.headers.location, url).href
    }
    throw new Error('Too many follow-up requests: 21')
  }

  /** The rules of OkHttp's CacheStrategy for answers with a `max-age`. */
  async #get(url: URL, headers: Headers): Promise<Answer> {
    const stored = this.#cache.get(url.href)
    const isUsable = !has(headers, 'no-cache') && !headers['if-none-match'] && stored?.accept === headers.accept
    const cached = isUsable ? stored : undefined
    if (cached && !has(cached.headers, 'no-cache')) {
      const asked = maxAgeIn(headers)
      const freshSeconds = Math.min(maxAgeIn(cached.headers), Number.isNaN(asked) ? Infinity : asked)
      if (Date.now() - cached.at < freshSeconds * 1000) return cached
    }
    const etag = cached?.headers.etag
    let answer = await this.#exchange('GET', url, etag ? { ...headers, 'if-none-match': etag } : headers)
    if (etag && answer.status === 304) answer = { ...cached, headers: { ...cached.headers, ...answer.headers } }
    if (answer.status === 200 && !has(headers, 'no-store') && !has(answer.headers, 'no-store')) {
      this.#cache.set(url.href, { ...answer, at: Date.now(), accept: headers.accept })
    }
    return answer
  }

  async #exchange(method: string, url: URL, headers: Headers, body?: Buffer): Promise<Answer> {
    const isLoopback = url.protocol === 'http:' && ['127.0.0.1', 'localhost'].includes(url.hostname)
    const port = this.hosts.get(url.origin) ?? (isLoopback && url.port)
    if (!port || this.isOffline) throw new Error(`Unable to resolve host "${url.hostname}"`)
    const target = { host: '127.0.0.1', port, path: url.pathname + url.search, agent: false }
    const request = httpRequest({ ...target, method, headers: { ...headers, host: url.host } }).end(body)
    const [response] = await once(request, 'response')
    if (response.statusCode === 200) this.received.push(response.headers['content-type'])
    return { status: response.statusCode, headers: response.headers, body: await buffer(response) }
  }
}
