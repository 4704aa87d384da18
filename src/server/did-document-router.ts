import type { IncomingMessage, ServerResponse } from 'node:http'
import { platform } from '#platform'
import { DidStatusError, quote } from '../base/errors.js'
import { utf8 } from '../base/text.js'
import type { DIDRecordStorage } from '../did/record-storage.js'
import { HOSTED_FILES } from '../did/webvh/manage/hosted-files.js'
import { noteHosting } from '../proofs/managed/hosted-document.js'
import { fileSourceOf } from './did-files.js'
import { agentFor, type Router, type RouterOptions, sendError } from './http.js'
import { answerUnlessRead, sendRepresentation } from './public-resource.js'

export interface DIDDocumentRouterOptions extends RouterOptions {
  /** The store of `WebvhDIDProvider`. Not needed if the agent has `WebvhDIDPlugin`. */
  store?: DIDRecordStorage
  /** The public domain, with its port if it has one, where a proxy changes the `Host` header. */
  host?: string
  /** For how long caches may keep a file. Default 60; a log's `ttl` can shorten it. */
  maxAgeSeconds?: number
}

const HOST = /^[^\s/\\?#@]+$/

/**
 * Serves `did.jsonl`, `did-witness.json`, `did.json` and `whois.vp` for the agent's did:webvh, did:tdw and did:web.
 * Any other request is passed on.
 *
 * @example app.use(DIDDocumentRouter({ agent }))
 */
export function DIDDocumentRouter(options: DIDDocumentRouterOptions = {}): Router {
  const { store, maxAgeSeconds = 60 } = options
  if (!Number.isSafeInteger(maxAgeSeconds) || maxAgeSeconds < 0) {
    throw new DidStatusError('invalid_setup', `maxAgeSeconds is ${quote(maxAgeSeconds)}; use an integer from 0.`)
  }
  if (options.host !== undefined && !HOST.test(options.host)) {
    throw new DidStatusError('invalid_setup', `host is ${quote(options.host)}; use a domain such as example.com.`)
  }

  if (options.agent) noteHosting(options.agent)

  async function serve(request: IncomingMessage, response: ServerResponse, url: string): Promise<boolean> {
    const agent = store && !options.agent && !('agent' in request) ? undefined : agentFor(request, options)
    const file = await (await fileSourceOf(agent, store)).at(url)
    if (!file) return false
    if (answerUnlessRead(request, response)) return true
    const body = utf8(file.body)
    sendRepresentation(request, response, {
      body,
      contentType: file.contentType,
      etag: `"${platform.toBase64url(platform.hash('sha256', body))}"`,
      maxAgeSeconds: Math.min(maxAgeSeconds, file.maxAgeSeconds ?? Infinity),
    })
    return true
  }

  return (request, response, next) => {
    // A DID names the whole path, wherever the router is mounted.
    const [path = ''] = ((request as { originalUrl?: string }).originalUrl ?? request.url ?? '').split('?', 1)
    const host = options.host ?? request.headers.host ?? ''
    if (!path.startsWith('/') || !HOST.test(host) || !HOSTED_FILES.some((name) => path.endsWith(`/${name}`)))
      return next()
    serve(request, response, `https://${host}${path}`).then(
      (isAnswered) => {
        if (isAnswered) return
        // Without this a resolver in a browser could not tell "not found" from "could not reach".
        response.setHeader('Access-Control-Allow-Origin', '*')
        next()
      },
      (error) => sendError(response, error, options),
    )
  }
}
