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

/** The plugin would add the base type, as Veramo does. The W3C's test suite expects a refusal. */
function typed(credential) {
  if ([credential.type].flat().includes('VerifiableCredential')) return credential
  throw new DidStatusError('invalid_argument', "The credential's type lacks VerifiableCredential; add it.")
}

function answer(response, { verified, error, status, warnings = [] }) {
  response.status(verified ? 200 : 400).json({ verified, status, warnings, errors: error ? [error] : [] })
}

/** Issues as `did`, verifies, and changes a status. It authenticates nobody. */
export function apiRoutes(agent, did) {
  const routes = express.Router().use(express.json({ limit: '1mb' }))

  routes.post('/credentials/issue', async ({ body }, response) => {
    const verifiableCredential = await agent.createVerifiableCredential({
      credential: { issuer: did, ...typed(required(body?.credential, 'credential')) },
      proofFormat: 'eddsa-rdfc-2022',
      status: body.options?.status ?? DEFAULT_STATUS,
    })
    response.status(201).json({ verifiableCredential })
  })

  routes.post('/credentials/verify', async ({ body }, response) => {
    const credential = required(body?.verifiableCredential, 'verifiableCredential')
    answer(response, await agent.verifyCredential({ credential }))
  })

  routes.post('/presentations/verify', async ({ body }, response) => {
    const presentation = required(body?.verifiablePresentation, 'verifiablePresentation')
    // No other option is passed on, so that a caller cannot switch a check off.
    const { challenge, domain } = body.options ?? {}
    answer(response, await agent.verifyPresentation({ presentation, challenge, domain }))
  })

  routes.post('/credentials/status', async ({ body }, response) => {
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
