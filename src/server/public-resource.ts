import type { IncomingMessage, ServerResponse } from 'node:http'
import { sendProblem } from './http.js'

const METHODS = 'GET, HEAD, OPTIONS'

/** Opens a read-only resource to every origin. True if that has answered the request: a preflight, or a write. */
export function answerUnlessRead({ method }: IncomingMessage, response: ServerResponse): boolean {
  response.setHeader('Access-Control-Allow-Origin', '*')
  response.setHeader('Access-Control-Expose-Headers', 'ETag, Age')
  if (method === 'GET' || method === 'HEAD') return false
  response.setHeader('Allow', METHODS)
  if (method === 'OPTIONS') {
    response.writeHead(204, {
      'Access-Control-Allow-Methods': METHODS,
      'Access-Control-Allow-Headers': '*',
      'Access-Control-Max-Age': '86400',
    })
    response.end()
  } else {
    sendProblem(response, 405, `This resource answers ${METHODS}.`)
  }
  return true
}

export interface Representation {
  body: Uint8Array
  contentType: string
  /** With its quotation marks. */
  etag: string
  maxAgeSeconds: number
  contentEncoding?: string
}

/** Sends the bytes as they are, or 304 to a client that has them. */
export function sendRepresentation(request: IncomingMessage, response: ServerResponse, resource: Representation): void {
  const { body, contentType, etag, maxAgeSeconds, contentEncoding } = resource
  response.setHeader('ETag', etag)
  response.setHeader('Cache-Control', `public, max-age=${maxAgeSeconds}`)
  const held = request.headers['if-none-match']?.split(',').map((tag) => tag.trim().replace(/^W\//, ''))
  if (held?.includes(etag) || held?.includes('*')) return void response.writeHead(304).end()
  if (contentEncoding) response.setHeader('Content-Encoding', contentEncoding)
  response.writeHead(200, {
    'Content-Type': contentType,
    'Content-Length': body.length,
    'X-Content-Type-Options': 'nosniff',
  })
  response.end(body)
}
