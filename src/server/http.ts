import { type IncomingMessage, type ServerResponse, STATUS_CODES } from 'node:http'
import type { AnyAgent } from '../base/agent.js'
import { detailOf, DidStatusError, type ErrorCode, errorCodeOf } from '../base/errors.js'

/** Mounts with `app.use` in Express 4 and 5 and in `veramo server`. It relies on nothing beyond `node:http`. */
export type Router = (request: IncomingMessage, response: ServerResponse, next: (error?: unknown) => void) => void

export interface RouterOptions {
  /** By default `request.agent`, as Veramo's `RequestWithAgentRouter` sets it. */
  agent?: AnyAgent
  /** Told of each failure on the server's side, of which clients learn no detail. By default `console.error`. */
  onError?: (error: unknown) => void
}

export function agentFor(request: IncomingMessage, options: RouterOptions): AnyAgent {
  const agent = options.agent ?? (request as { agent?: AnyAgent }).agent
  if (agent) return agent
  throw new DidStatusError('invalid_setup', 'The router has no agent; pass one, or mount RequestWithAgentRouter first.')
}

/** The path below the router's mount point, still percent-encoded, and the query. */
export function targetOf({ url = '/' }: IncomingMessage): { path: string; query: URLSearchParams } {
  const at = url.includes('?') ? url.indexOf('?') : url.length
  return { path: url.slice(0, at), query: new URLSearchParams(url.slice(at)) }
}

/** Answers with RFC 9457 problem details. */
export function sendProblem(response: ServerResponse, status: number, detail: string, more: object = {}): void {
  response.writeHead(status, { 'Content-Type': 'application/problem+json', 'Cache-Control': 'no-store' })
  response.end(JSON.stringify({ type: 'about:blank', title: STATUS_CODES[status], status, detail, ...more }))
}

const HTTP_STATUS: Partial<Record<ErrorCode, number>> = {
  invalid_argument: 400,
  MALFORMED_VALUE_ERROR: 400,
  RANGE_ERROR: 400,
  not_found: 404,
  not_acceptable: 406,
  conflict: 409,
  list_full: 409,
  status_final: 409,
  limit_exceeded: 413,
  signing_failed: 503,
  publish_failed: 503,
  store_error: 503,
}

/** Answers with the problem that an error stands for. The server's own failures are reported, not shown. */
export function sendError(response: ServerResponse, error: unknown, options: RouterOptions, more: object = {}): void {
  const code = errorCodeOf(error)
  const status = (code && HTTP_STATUS[code]) ?? 500
  if (status >= 500) (options.onError ?? console.error)(error)
  if (response.headersSent) return void response.destroy()
  const detail = status >= 500 ? 'The server cannot answer at the moment. Try again later.' : detailOf(error)
  sendProblem(response, status, detail, { code, ...more })
}
