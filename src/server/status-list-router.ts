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
import { agentFor, type Router, type RouterOptions, sendError, sendProblem, targetOf } from './http.js'
import { answerUnlessRead, sendRepresentation } from './public-resource.js'

export interface StatusListRouterOptions extends RouterOptions {
  /** Set to false to answer `?timestamp=` and `?time=` with 501. History shows anyone when a status changed. */
  history?: boolean
}

type Manager = TAgent<IStatusListManager>

const RETRIEVAL_PROBLEM = { type: 'https://www.w3.org/ns/credentials/status-list#STATUS_RETRIEVAL_ERROR' }
const WORTH_COMPRESSING = 1024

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

async function aggregationOf(manager: Manager, issuer: string): Promise<string[]> {
  const uris: string[] = []
  let cursor: string | undefined
  do {
    const page = await manager.statusListFind(withoutUndefined({ issuer, limit: 1000, cursor }))
    uris.push(...page.lists.filter((list) => list.aggregationUri && list.state !== 'retired').map(({ uri }) => uri))
    cursor = page.cursor
  } while (cursor)
  if (uris.length > 0) return uris
  throw new DidStatusError('not_found', `There is no aggregation for ${quote(issuer)}.`)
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

  function send(request: IncomingMessage, response: ServerResponse, list: SignedStatusList): void {
    const mayCompress = !list.encoding && list.body.length >= WORTH_COMPRESSING
    const compress = mayCompress && new Negotiator(request).encoding(['gzip', 'identity']) === 'gzip'
    // Each encoding has an ETag of its own.
    const etag = compress ? `${list.etag.slice(0, -1)}.gz"` : list.etag
    let body = bodies.get(etag)
    if (!body) bodies.set(etag, (body = compress ? gzipSync(list.body) : Buffer.from(list.body, list.encoding)))
    const secondsLeft = Math.max(0, Math.floor((Date.parse(list.expiresAt) - Date.now()) / 1000))
    const maxAgeSeconds = Math.min(list.ttlSeconds, secondsLeft)
    const contentEncoding = compress ? 'gzip' : undefined
    sendRepresentation(request, response, { body, etag, contentType: list.contentType, maxAgeSeconds, contentEncoding })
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
    if (issuer) {
      const body = JSON.stringify({ status_lists: await aggregationOf(manager, decode(issuer)) })
      return void response
        .writeHead(200, { 'Content-Type': 'application/json', 'Cache-Control': 'public, max-age=60' })
        .end(body)
    }
    const at = timeAskedFor(query)
    if (at !== undefined && options.history === false) {
      return sendProblem(response, 501, 'This server keeps no history; ask without a time.', RETRIEVAL_PROBLEM)
    }
    response.setHeader('Vary', 'Accept, Accept-Encoding')
    send(
      request,
      response,
      await findSigned(manager, request, path, withoutUndefined({ mediaType: request.headers.accept, at })),
    )
  }

  return (request, response) => {
    answer(request, response).catch((error) => sendError(response, error, options, RETRIEVAL_PROBLEM))
  }
}
