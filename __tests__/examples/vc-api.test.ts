import { spawn } from 'node:child_process'
import { once } from 'node:events'
import path from 'node:path'
import { beforeAll, expect, it } from 'vitest'
import { JsonLdCredentialProvider } from '../../src/json-ld/index.js'
import { createVerifier, verdictOf } from '../support/agents.js'
import { releaseLater } from '../support/cleanup.js'
import { V2 } from '../support/outsider.js'

const credential = { '@context': [V2], type: ['VerifiableCredential'], credentialSubject: { id: 'did:example:1' } }
let origin

beforeAll(async () => {
  const main = path.resolve(import.meta.dirname, '../../examples/vc-api/main.js')
  const server = spawn(process.execPath, [main], { env: { PORT: '0' }, stdio: ['ignore', 'pipe', 'inherit'] })
  releaseLater(() => server.kill())
  const [line] = await Promise.race([once(server.stdout, 'data'), once(server, 'exit')])
  origin = /http:\S+/.exec(String(line))![0]
})

async function post(endpoint, body) {
  const response = await fetch(`${origin}/credentials/${endpoint}`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: typeof body === 'string' ? body : JSON.stringify(body),
  })
  return { code: response.status, ...(await response.json()) }
}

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

it.each([
  ['issue', '{', 400],
  ['issue', {}, 400],
  ['issue', { credential: { ...credential, undefinedTerm: 1 } }, 400],
  ['issue', { credential: { ...credential, issuer: 'did:example:other' } }, 400],
  ['verify', { verifiableCredential: credential }, 400],
  ['status', { credentialId: 'urn:example:unknown', status: 'revoked' }, 404],
])('answers %s of %j with %i', async (endpoint, body, code) => {
  expect(await post(endpoint, body)).toMatchObject({ code, errors: [{ message: expect.any(String) }] })
})
