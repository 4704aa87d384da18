import { spawn } from 'node:child_process'
import { once } from 'node:events'
import path from 'node:path'
import { beforeAll, expect, it } from 'vitest'
import { JsonLdCredentialProvider } from '../../src/json-ld/index.js'
import { issuerOf } from '../json-ld/support.js'
import { createVerifier, verdictOf } from '../support/agents.js'
import { releaseLater } from '../support/cleanup.js'
import { V2 } from '../support/outsider.js'

const credential = { '@context': [V2], type: ['VerifiableCredential'], credentialSubject: { id: 'did:example:1' } }
let origin

async function start(env = {}) {
  const main = path.resolve(import.meta.dirname, '../../examples/vc-api/main.js')
  const server = spawn(process.execPath, [main], { env: { PORT: '0', ...env }, stdio: ['ignore', 'pipe', 'inherit'] })
  releaseLater(() => server.kill())
  const [line] = await Promise.race([once(server.stdout, 'data'), once(server, 'exit')])
  return /http:\S+/.exec(String(line))![0]
}
beforeAll(async () => void (origin = await start()))

async function send(url, body) {
  const response = await fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: typeof body === 'string' ? body : JSON.stringify(body),
  })
  return { code: response.status, ...(await response.json()) }
}
const post = (endpoint, body) => send(`${origin}/credentials/${endpoint}`, body)

it('issues, verifies and revokes, as another verifier sees too', async () => {
  const other = createVerifier({ providers: [new JsonLdCredentialProvider()] })
  const { code, verifiableCredential } = await post('issue', { credential: { ...credential, id: 'urn:example:1' } })
  expect(code).toBe(201)
  expect(await post('verify', { verifiableCredential })).toMatchObject({ code: 200, verified: true })
  expect(await verdictOf(other, verifiableCredential)).toBe('verified')

  expect(await post('status', { credentialId: 'urn:example:1', status: 'revoked' })).toMatchObject({ code: 200 })
  const refused = { code: 400, verified: false, errors: [{ errorCode: 'revoked' }] }
  expect(await post('verify', { verifiableCredential })).toMatchObject(refused)
  expect(await verdictOf(other, verifiableCredential)).toBe('revoked')
})

it('verifies a presentation for its request, and the credentials in it', async () => {
  const { agent, did } = await issuerOf('eddsa-rdfc-2022')
  const { verifiableCredential } = await post('issue', { credential: { ...credential, id: 'urn:example:2' } })
  const options = { challenge: 'c-1', domain: 'verifier.example' }
  const verifiablePresentation = await agent.createVerifiablePresentation({
    presentation: { holder: did, verifiableCredential: [verifiableCredential] },
    proofFormat: 'eddsa-rdfc-2022',
    ...options,
  })
  const verify = (more) => send(`${origin}/presentations/verify`, { verifiablePresentation, options, ...more })
  const refused = (errorCode) => ({ code: 400, errors: [{ errorCode }] })
  expect(await verify({})).toMatchObject({ code: 200, verified: true, errors: [] })
  expect(await verify({ options: { ...options, challenge: 'c-2' } })).toMatchObject(refused('auth_error'))
  expect(await verify({ options: { ...options, domain: 'other.example' } })).toMatchObject(refused('auth_error'))
  expect(await verify({ verifiablePresentation: undefined })).toMatchObject(refused('invalid_argument'))

  await post('status', { credentialId: 'urn:example:2', status: 'revoked' })
  expect(await verify({})).toMatchObject(refused('revoked'))
  const policies = { credentialStatus: false }
  expect(await verify({ options: { ...options, policies } })).toMatchObject(refused('revoked'))
})

it('takes a digest without its multihash header only with VALIDATION=compat', async () => {
  const digest = Buffer.from('59955ced6697d61e03f2b2556febe5308ab16842846f5b586d7f1f7adec92734', 'hex')
  const relatedResource = { id: V2, digestMultibase: `u${digest.toString('base64url')}` }
  const body = { credential: { ...credential, relatedResource } }
  expect(await post('issue', body)).toMatchObject({ code: 400 })
  expect(await send(`${await start({ VALIDATION: 'compat' })}/credentials/issue`, body)).toMatchObject({ code: 201 })
})

it.each([
  ['issue', '{', 400],
  ['issue', {}, 400],
  ['issue', { credential: { ...credential, type: undefined } }, 400],
  ['issue', { credential: { ...credential, type: ['urn:example:Pilot'] } }, 400],
  ['issue', { credential: { ...credential, relatedResource: [V2] } }, 400],
  ['issue', { credential: { ...credential, undefinedTerm: 1 } }, 400],
  ['issue', { credential: { ...credential, issuer: 'did:example:other' } }, 400],
  ['verify', { verifiableCredential: credential }, 400],
  ['status', { credentialId: 'urn:example:unknown', status: 'revoked' }, 404],
])('answers %s of %j with %i', async (endpoint, body, code) => {
  expect(await post(endpoint, body)).toMatchObject({ code, errors: [{ message: expect.any(String) }] })
})
