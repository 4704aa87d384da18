import type { IncomingMessage, ServerResponse } from 'node:http'
import { gzipSync } from 'node:zlib'
import type { TAgent } from '@veramo/core-types'
import { LRUCache } from 'lru-cache'
import Negotiator from 'negotiator'
import { callMethod, requirePlugin } from '../base/agent.js'
import { DidStatusError, errorCodeOf, quote } from '../base/errors.js'
import { withoutUndefined } from '../base/json.js'
import { isoTime, parseNumericDate } from '../base/time.js'
import type { SignedStatusList, StatusListGetSignedArgs } from '../status/manager/list-types.js'
import type { IStatusListManager } from '../status/manager/plugin-types.js'
import { Aggregations } from './aggregations.js'
import { agentFor, type Router, type RouterOptions, sendError, sendProblem, targetOf } from './http.js'
import { answerUnlessRead, sendRepresentation } from './public-resource.js'

export interface StatusListRouterOptions extends RouterOptions {
  /** Set to false to answer `?timestamp=` and `?time=` with 501. History shows anyone when a status changed. */
  history?: boolean
}

type Manager = TAgent<IStatusListManager>

const RETRIEVAL_PROBLEM = { type: 'https://www.w3.org/ns/credentials/status-list#STATUS_RETRIEVAL_ERROR' }
const WORTH_COMPRESSING = 1024
/** The manager makes past lists one at a time, so this bounds how long the last in line waits. */
const MAX_HISTORY_REQUESTS = 64

function decode(segment: string): string {
  try {
    return decodeURIComponent(segment)
  } catch (cause) {
    throw new DidStatusError('invalid_argument', 'The path is not percent-encoded UTF-8.', { cause })
  }
}

/** W3C lists are asked with `timestamp`, and token lists with `time`. */
function timeAskedFor(query: URLSearchParams): string | undefined {
  const time = query.get('time')
  if (time === null) return query.get('timestamp') ?? undefined
  return isoTime(parseNumericDate(/^\d+(\.\d+)?$/.test(time) ? Number(time) : time, 'time', 'invalid_argument'))
}

/** By its id or, for a list that was imported with a URI of its own, by the URL that was requested. */
async function findSigned(
  manager: Manager,
  request: IncomingMessage,
  path: string,
  args: StatusListGetSignedArgs,
): Promise<SignedStatusList> {
  const { originalUrl = request.url ?? '' } = request as { originalUrl?: string }
  const place = `${request.headers.host}${originalUrl.replace(/[?&]time(stamp)?=[^&]*$/, '')}`
  const byId = { listId: decode(path.slice(1)) || '/' }
  const byUri = ['https', 'http'].map((scheme) => ({ uri: `${scheme}://${place}`.slice(0, 2048) }))
  let notFound: unknown
  for (const key of place.includes('?') ? [...byUri, byId] : [byId, ...byUri]) {
    try {
      return await callMethod(manager, 'statusListGetSigned', { ...key, ...args })
    } catch (error) {
      if (errorCodeOf(error) !== 'not_found') throw error
      notFound ??= error
    }
  }
  throw notFound
}

/** Each encoding has an ETag of its own. */
function encodingFor(
  request: IncomingMessage,
  length: number,
  etag: string,
): { etag: string; contentEncoding?: 'gzip' } {
  const compress = length >= WORTH_COMPRESSING && new Negotiator(request).encoding(['gzip', 'identity']) === 'gzip'
  return compress ? { etag: `${etag.slice(0, -1)}.gz"`, contentEncoding: 'gzip' } : { etag }
}

/**
 * Serves the signed lists of a `StatusListManager`, to be mounted at its `baseUrl`.
 *
 * @example app.use('/status', StatusListRouter({ agent }))
 */
export function StatusListRouter(options: StatusListRouterOptions = {}): Router {
  const bodies = new LRUCache<string, Buffer>({
    maxSize: 64 * 1024 * 1024,
    sizeCalculation: ({ length }) => length + 256,
  })
  const aggregations = new WeakMap<Manager, Aggregations>()
  let historyRequests = 0

  function send(request: IncomingMessage, response: ServerResponse, list: SignedStatusList): void {
    const { etag, contentEncoding } = encodingFor(request, list.encoding ? 0 : list.body.length, list.etag)
    let body = bodies.get(etag)
    if (!body) bodies.set(etag, (body = contentEncoding ? gzipSync(list.body) : Buffer.from(list.body, list.encoding)))
    const secondsLeft = Math.max(0, Math.floor((Date.parse(list.expiresAt) - Date.now()) / 1000))
    const maxAgeSeconds = Math.min(list.ttlSeconds, secondsLeft)
    sendRepresentation(request, response, { body, etag, contentType: list.contentType, maxAgeSeconds, contentEncoding })
  }

  async function sendAggregation(
    request: IncomingMessage,
    response: ServerResponse,
    manager: Manager,
    issuer: string,
  ): Promise<void> {
    if (!aggregations.has(manager)) aggregations.set(manager, new Aggregations(manager))
    const aggregation = await aggregations.get(manager)!.of(issuer)
    if (aggregation.body.length === 0)
      throw new DidStatusError('not_found', `There is no aggregation for ${quote(issuer)}.`)
    const encoding = encodingFor(request, aggregation.body.length, aggregation.etag)
    const body = encoding.contentEncoding ? aggregation.gzipped : aggregation.body
    response.setHeader('Vary', 'Accept-Encoding')
    sendRepresentation(request, response, { ...encoding, body, contentType: 'application/json', maxAgeSeconds: 60 })
  }

  async function answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    if (answerUnlessRead(request, response)) return
    const manager = requirePlugin<IStatusListManager>(
      agentFor(request, options),
      'statusListGetSigned',
      'StatusListManager',
    )
    const { path, query } = targetOf(request)
    const issuer = /^\/aggregation\/([^/]+)$/.exec(path)?.[1]
    if (issuer) return sendAggregation(request, response, manager, decode(issuer))
    const at = timeAskedFor(query)
    if (at !== undefined && options.history === false) {
      return sendProblem(response, 501, 'This server keeps no history; ask without a time.', RETRIEVAL_PROBLEM)
    }
    const weight = at === undefined ? 0 : 1
    if (historyRequests + weight > MAX_HISTORY_REQUESTS) {
      response.setHeader('Retry-After', '5')
      return sendProblem(response, 503, 'Too many past lists are being asked for; try again later.', RETRIEVAL_PROBLEM)
    }
    response.setHeader('Vary', 'Accept, Accept-Encoding')
    historyRequests += weight
    const args = withoutUndefined({ mediaType: request.headers.accept, at })
    send(request, response, await findSigned(manager, request, path, args).finally(() => (historyRequests -= weight)))
  }

  return (request, response) => {
    answer(request, response).catch((error) => sendError(response, error, options, RETRIEVAL_PROBLEM))
  }
}
