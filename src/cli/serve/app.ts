import type { RequestListener } from 'node:http'
import express from 'express'
import type { DataSource } from 'typeorm'
import type { AnyAgent } from '../../base/agent.js'
import { withinTime } from '../../net/deadline.js'
import { SingleFlight } from '../../net/single-flight.js'
import { sendProblem } from '../../server/http.js'
import { DIDDocumentRouter, StatusAdminRouter, StatusListRouter } from '../../server/index.js'
import { StatusClientStore } from '../../store/index.js'
import type { ServeConfig } from './config.js'

const HEALTH_MS = 5000

interface Parts {
  agent: AnyAgent
  dataSource: DataSource
  issuer: string
  operatorSecret: string
  onError(error: unknown): void
}

function health({ dataSource, issuer }: Parts): express.RequestHandler {
  const probes = new SingleFlight<unknown>()
  return async (_request, response) => {
    try {
      await withinTime(HEALTH_MS, 'The database', () => probes.run('', () => dataSource.query('SELECT 1')))
      response.set('Cache-Control', 'no-store').json({ status: 'ok', issuer })
    } catch {
      sendProblem(response, 503, 'The database does not answer.', { code: 'store_error' })
    }
  }
}

/** The routes of the service, below the path of its public URL. `/health` is also at the root, for probes. */
export function createApp(
  { url, shared, requestsPerMinute }: ServeConfig & { url: string },
  parts: Parts,
): RequestListener {
  const { agent, dataSource, issuer, operatorSecret, onError } = parts
  const { host, pathname } = new URL(url)
  const base = pathname.replace(/\/$/, '')
  const admin = StatusAdminRouter({
    agent,
    operatorSecret,
    store: new StatusClientStore(dataSource),
    audience: `${url}/admin`,
    defaultIssuer: issuer,
    limits: { requestsPerMinute },
    network: shared.network,
    validation: shared.validation,
    onError,
  })
  return express()
    .disable('x-powered-by')
    .disable('etag')
    .get(['/health', `${base}/health`], health(parts))
    .use(`${base}/status`, StatusListRouter({ agent, onError }))
    .use(`${base}/admin`, admin)
    .use(DIDDocumentRouter({ agent, host, onError }))
    .use((_request, response) => sendProblem(response, 404, 'This service has no such path.', { code: 'not_found' }))
}
