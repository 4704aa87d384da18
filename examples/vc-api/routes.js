import express from 'express'
import { DidStatusError } from 'veramo-did-status'

const DEFAULT_STATUS = { type: 'BitstringStatusList', purposes: ['revocation', 'suspension'] }
const HTTP_STATUS = {
  invalid_argument: 400,
  not_supported: 400,
  limit_exceeded: 400,
  not_found: 404,
  status_final: 409,
}

function required(value, name) {
  if (value) return value
  throw new DidStatusError('invalid_argument', `The request has no ${name}; send it in a JSON body.`)
}

/** Issues as `did`, verifies, and changes a status. It authenticates nobody. */
export function credentialRoutes(agent, did) {
  const routes = express.Router().use(express.json({ limit: '1mb' }))

  routes.post('/issue', async ({ body }, response) => {
    const verifiableCredential = await agent.createVerifiableCredential({
      credential: { issuer: did, ...required(body?.credential, 'credential') },
      proofFormat: 'eddsa-rdfc-2022',
      status: body.options?.status ?? DEFAULT_STATUS,
    })
    response.status(201).json({ verifiableCredential })
  })

  routes.post('/verify', async ({ body }, response) => {
    const credential = required(body?.verifiableCredential, 'verifiableCredential')
    const { verified, error, status, warnings = [] } = await agent.verifyCredential({ credential })
    response.status(verified ? 200 : 400).json({ verified, status, warnings, errors: error ? [error] : [] })
  })

  routes.post('/status', async ({ body }, response) => {
    const update = {
      credentialId: required(body?.credentialId, 'credentialId'),
      status: required(body.status, 'status'),
    }
    response.json(await agent.statusListUpdate({ updates: [update] }))
  })

  return routes.use((error, _request, response, next) => {
    const status = error.expose ? error.status : HTTP_STATUS[error.code]
    if (!status) return next(error)
    response.status(status).json({ errors: [{ errorCode: error.code ?? 'invalid_argument', message: error.message }] })
  })
}
