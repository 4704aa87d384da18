import { type AnyAgent, optionalPlugin } from '../../base/agent.js'
import { DidStatusError, errorCodeOf, quote, wrapError } from '../../base/errors.js'
import { withoutUndefined } from '../../base/json.js'
import type { Settings } from '../../base/options.js'
import { isoTime } from '../../base/time.js'
import { withinTime } from '../../net/deadline.js'
import { freshSeconds } from '../../net/cache-control.js'
import { createGuardedFetch, type GuardedFetch, isUnknownHost } from '../../net/guarded-fetch.js'
import { SingleFlight } from '../../net/single-flight.js'
import { didRetriever } from './did-url-retriever.js'
import { listBytesOf } from './list-envelope.js'
import { nextSequenceNumber } from './moments.js'
import type { StatusListRetriever } from './types.js'

export interface Retrieved {
  body: Uint8Array
  /** When it was asked for. */
  retrievedAt: number
  /** The same by `nextSequenceNumber`, if it was in this process. */
  moment?: number
  /** For how long the server allows reuse, if it says. */
  freshSeconds?: number
}

/** True if the server gave no answer, or only that it is down; false if it said that there is no such list. */
export function isOutage(error: unknown): boolean {
  const { cause } = error as Error
  return (
    errorCodeOf(error) === 'STATUS_RETRIEVAL_ERROR' && (errorCodeOf(cause) === 'network_error' || isUnknownHost(cause))
  )
}

type OwnList = { body: string; etag: string }
type Manager = { statusListGetSigned(args: { uri: string; at?: string }): Promise<OwnList> }

/** The signed list, if this same agent manages it. */
export async function readFromManager(agent: AnyAgent, uri: string, at?: number): Promise<OwnList | undefined> {
  const manager = optionalPlugin<Manager>(agent, 'statusListGetSigned')
  try {
    return await manager?.statusListGetSigned(withoutUndefined({ uri, at: at === undefined ? at : isoTime(at) }))
  } catch (cause) {
    if (errorCodeOf(cause) === 'not_found') return undefined
    throw wrapError('STATUS_RETRIEVAL_ERROR', `This agent could not give its own list ${quote(uri)}`, cause)
  }
}

/** Gets the bytes at a URI: over HTTPS, from a DID URL, or through one of the user's retrievers. */
export class Retrieval {
  readonly #fetch: GuardedFetch
  readonly #retrievers: Map<string, StatusListRetriever>
  readonly #flights = new SingleFlight<Retrieved>()

  constructor(
    private readonly settings: Settings,
    retrievers: Record<string, StatusListRetriever> = {},
  ) {
    this.#fetch = createGuardedFetch(settings)
    this.#retrievers = new Map(Object.entries(retrievers).map(([scheme, get]) => [schemeOf(scheme), get]))
  }

  /** Joins a request that is under way, unless `anew`. */
  get(uri: string, accept: string, agent: AnyAgent, anew = false): Promise<Retrieved> {
    const request = (): Promise<Retrieved> => this.#request(uri, accept, agent)
    return anew ? request() : this.#flights.run(`${accept} ${uri}`, request)
  }

  async #request(uri: string, accept: string, agent: AnyAgent): Promise<Retrieved> {
    const times = { retrievedAt: Date.now(), moment: nextSequenceNumber() }
    const scheme = schemeOf(uri)
    const follow = async (url: string): Promise<Uint8Array> => (await this.#overHttp(url, accept)).body
    const retriever = this.#retrievers.get(scheme) ?? (scheme === 'did' ? didRetriever(agent, follow) : undefined)
    try {
      if (retriever) return { ...times, body: await this.#through(retriever, uri, accept) }
      if (scheme === 'https' || scheme === 'http') return { ...times, ...(await this.#overHttp(uri, accept)) }
      throw new DidStatusError('not_supported', `Add a function for the scheme ${quote(scheme)} to retrievers.`)
    } catch (cause) {
      throw wrapError('STATUS_RETRIEVAL_ERROR', 'A status list could not be retrieved', cause)
    }
  }

  async #overHttp(uri: string, accept: string): Promise<Omit<Retrieved, 'retrievedAt'>> {
    const maxBytes = this.settings.limits.statusListDownloadBytes
    const { ok, status, body, headers } = await this.#fetch(uri, { maxBytes, headers: { accept } })
    if (ok) return { body, freshSeconds: freshSeconds(headers) }
    // 502 and 504 come from a proxy that found nobody. A 503 may be an issuer that cannot sign a revocation.
    const isUnanswered = status === 502 || status === 504
    throw new DidStatusError(isUnanswered ? 'network_error' : 'not_found', `${quote(uri)} answered HTTP ${status}.`)
  }

  async #through(retriever: StatusListRetriever, uri: string, accept: string): Promise<Uint8Array> {
    const { requestMs, statusListDownloadBytes: maxBytes } = this.settings.limits
    const body = listBytesOf(
      await withinTime(requestMs, quote(uri), (signal) => retriever(uri, { accept, maxBytes, signal })),
    )
    if (body.length <= maxBytes) return body
    throw new DidStatusError('limit_exceeded', `${quote(uri)} is over limits.statusListDownloadBytes (${maxBytes}).`)
  }
}

function schemeOf(uri: string): string {
  return uri.split(':', 1)[0]!.toLowerCase()
}
