import { createHash } from 'node:crypto'
import { isDeepStrictEqual } from 'node:util'
import express from 'express'
import { Refusal, requireText } from './refusal.js'

const REQUEST_MAX_AGE_SECONDS = 300

/** Issues, returns and revokes one kind of credential. `url` is where the router is mounted. */
export function credentialRouter({ agent, issuer, register, url, kind }) {
  /** `aud` and `htm` tie a signature to one endpoint, so that it cannot be spent on another. */
  async function authenticate(jwt, method, audience) {
    if (typeof jwt !== 'string') throw new Refusal('unsigned', 'The request must carry a signed JWT.', 401)
    const result = await agent.didVerifyJwt({ jwt, audience, maxAgeSeconds: REQUEST_MAX_AGE_SECONDS })
    if (!result.verified) throw new Refusal('unsigned', result.error.message, 401)
    if (result.payload.htm !== method) throw new Refusal('unsigned', `The JWT's htm must be ${method}.`, 401)
    return { signer: result.issuer, claims: result.payload }
  }

  async function issue(id, { subject, revoker }) {
    const credential = await agent.createVerifiableCredential({
      credential: { id, type: [kind.type], issuer, credentialSubject: subject },
      proofFormat: 'jwt',
      status: { type: 'BitstringStatusList' },
    })
    return register.add({ revoker, credential })
  }

  async function recordOf(id) {
    const record = id.startsWith(`${url}/`) && (await register.find(id))
    if (record) return record
    throw new Refusal('not_found', `There is no ${kind.type} with this id.`, 404)
  }

  const answerWith = ({ credential }) => ({ ok: true, data: { credential, jwt: credential.proof.jwt } })
  const router = express.Router().use(express.json({ limit: '64kb' }))

  router.post('/', async (request, response) => {
    const grant = await kind.grant(await authenticate(request.body?.payload, 'POST', url))
    const id = `${url}/${createHash('sha256').update(JSON.stringify(grant.key)).digest('base64url')}`
    const record = (await register.find(id)) ?? (await issue(id, grant))
    if (!isDeepStrictEqual(record.credential.credentialSubject, grant.subject)) {
      throw new Refusal('conflict', `Another ${kind.type} was issued for this already.`, 409)
    }
    response.json(answerWith(record))
  })

  router.get('/:name', async (request, response) => {
    const id = `${url}/${request.params.name}`
    const { signer } = await authenticate(/^Bearer (.+)$/i.exec(request.get('authorization') ?? '')?.[1], 'GET', id)
    const record = await recordOf(id)
    if (signer !== record.credential.credentialSubject.id && signer !== record.revoker) {
      throw new Refusal('signer', 'Only the parties to a credential may fetch it.', 403)
    }
    response.set('Cache-Control', 'no-store').json(answerWith(record))
  })

  router.delete('/', async (request, response) => {
    const { signer, claims } = await authenticate(request.body?.payload, 'DELETE', url)
    const { id } = requireText(claims, 'id')
    const { revoker } = await recordOf(id)
    if (signer !== revoker) throw new Refusal('signer', `${signer} may not revoke this credential.`, 403)
    await agent.statusListUpdate({ updates: [{ credentialId: id, status: 'revoked', reason: `Asked by ${signer}` }] })
    response.json({ ok: true, data: null })
  })

  return router
}
