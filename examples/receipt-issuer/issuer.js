import { Entities as veramoEntities, migrations as veramoMigrations } from '@veramo/data-store'
import express from 'express'
import { DataSource } from 'typeorm'
import { didWebFromUrl } from 'veramo-did-status'
import { DIDDocumentRouter, StatusListRouter } from 'veramo-did-status/server'
import { Entities, migrations } from 'veramo-did-status/store'
import { createIssuerAgent } from './agents.js'
import { controllerKind, receiptKind } from './credential-kinds.js'
import { credentialRouter } from './credential-router.js'
import { CreateRegister1800000000000, openRegister } from './register.js'

function sendFailure(error, _request, response, _next) {
  // Express's own refusals, such as a body that is no JSON, have a status too.
  const isRefusal = error.status >= 400 && error.status < 500
  if (!isRefusal) console.error(error)
  response.status(isRefusal ? error.status : 500).json({ ok: false, error: isRefusal ? error.message : 'Try later.' })
}

/**
 * Opens the issuer, whose DID is the did:web of `baseUrl`, an origin. Its `app` is to be served there.
 *
 * `confirmPayment({ txHash, payerDid, requestId, option })` asks the payment network whether this payer made this
 * payment. It gives the one id that the network has for it, or nothing.
 */
export async function openIssuer({ baseUrl, database, encryptionKey, confirmPayment, network }) {
  if (typeof confirmPayment !== 'function') throw new TypeError('confirmPayment must be a function.')
  const dataSource = await new DataSource({
    type: 'better-sqlite3',
    database,
    entities: [...veramoEntities, ...Entities],
    migrations: [...veramoMigrations, ...migrations, CreateRegister1800000000000],
    migrationsRun: true,
  }).initialize()
  const agent = createIssuerAgent({ dataSource, encryptionKey, baseUrl, network })
  const { did } = await agent.didManagerGetOrCreate({
    provider: 'did:web',
    alias: didWebFromUrl(baseUrl).slice('did:web:'.length),
  })

  const app = express().use(DIDDocumentRouter({ agent })).use('/status', StatusListRouter({ agent }))
  const register = openRegister(dataSource)
  for (const [path, kind] of [
    ['/credentials/controller', controllerKind(agent)],
    ['/credentials/receipts', receiptKind(agent, confirmPayment)],
  ]) {
    app.use(path, credentialRouter({ agent, issuer: did, register, url: baseUrl + path, kind }))
  }
  return { did, app: app.use(sendFailure), close: () => dataSource.destroy() }
}
