import { once } from 'node:events'
import http from 'node:http'
import https from 'node:https'
import express from 'express'
import { StatusListRouter } from 'veramo-did-status/server'
import { createIssuerAgent } from './agent.js'
import { apiRoutes } from './routes.js'

/** Listens on loopback only, because anyone who reaches it can issue and revoke. `tls` is `{ key, cert }`. */
export async function startServer({ port = 0, tls = undefined, validation = undefined } = {}) {
  const app = express()
  const server = tls ? https.createServer(tls, app) : http.createServer(app)
  await once(server.listen(port, '127.0.0.1'), 'listening')
  const origin = `${tls ? 'https' : 'http'}://127.0.0.1:${server.address().port}`

  const agent = createIssuerAgent(`${origin}/status`, validation)
  const { did } = await agent.didManagerCreate({ options: { keyType: 'Ed25519' } })
  app.use('/status', StatusListRouter({ agent }))
  app.use(apiRoutes(agent, did))
  return { server, origin, agent, did }
}
