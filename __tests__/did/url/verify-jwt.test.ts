import { SignJWT, UnsecuredJWT } from 'jose'
import { expect, it } from 'vitest'
import { DIDUrlPlugin } from '../../../src/did/index.js'
import { fetchFrom } from '../../support/http.js'
import { agentWith, resolverPlugin } from '../../support/identity.js'
import { Log, newKey, V10 } from '../webvh/log-builder.js'

const [login, assertion, retired] = [newKey(), newKey(), newKey()]
const method = (id, key) => ({ id, type: 'Multikey', controller: 'did:example:a', publicKeyMultibase: key.multikey })
const log = new Log(V10, { document: { authentication: [method('#retired', retired)] } }).add({
  document: { authentication: [method('#login', login)], assertionMethod: [method('#assert', assertion)] },
})
const { did } = log
const now = Math.floor(Date.now() / 1000)

const token = (claims = {}, key = login, kid = `${did}#login`) =>
  new SignJWT({ iss: did, aud: 'api', iat: now, exp: now + 600, ...claims })
    .setProtectedHeader({ alg: 'EdDSA', ...(kid && { kid }) })
    .sign(key.privateKey)

async function verify(jwt, args = { audience: 'api' }, text = log.text) {
  const network = { fetch: fetchFrom({ 'https://example.com/.well-known/did.jsonl': text }) }
  return agentWith(resolverPlugin({ network }), new DIDUrlPlugin()).didVerifyJwt({ jwt: await jwt, ...args })
}

it('verifies a token and names its key', async () => {
  expect(await verify(token({ sub: 'a' }))).toMatchObject({
    verified: true,
    issuer: did,
    kid: `${did}#login`,
    payload: { sub: 'a' },
  })
})

it.each([
  ['a relative kid', token({}, login, '#login'), {}],
  ['no kid', token({}, login, ''), {}],
  ['a did:key issuer', token({ iss: login.did }, login, login.id), {}],
  ['one of several audiences', token({ aud: ['web', 'api'] }), { audience: ['api', 'other'] }],
  ['the relationship asked for', token({}, assertion, `${did}#assert`), { relationship: 'assertionMethod' }],
  ['the issuer and age asked for', token(), { issuer: did, maxAgeSeconds: 600 }],
  ['an expiry within the tolerance', token({ exp: now - 5 }), { clockToleranceSeconds: 600 }],
])('accepts %s', async (_name, jwt, args) =>
  expect((await verify(jwt, { audience: 'api', ...args })).verified).toBe(true),
)

it.each([
  ['a key of another relationship', token({}, assertion, `${did}#assert`), {}, 'invalid_signature'],
  ["another key under the key's name", token({}, assertion), {}, 'invalid_signature'],
  ["another DID's kid", token({}, assertion, assertion.id), {}, 'invalid_signature'],
  [
    'a retired key by its version',
    token({ iss: `${did}?versionNumber=1` }, retired, `${did}?versionNumber=1#retired`),
    {},
    'invalid_signature',
  ],
  ['another audience', token({ aud: 'apis' }), {}, 'auth_error'],
  ['no audience', token({ aud: undefined }), {}, 'auth_error'],
  ['another issuer', token(), { issuer: login.did }, 'untrusted_issuer'],
  ['an issuer that is no DID', token({ iss: 'https://example.com' }), {}, 'invalid_jwt'],
  ['an issuer that does not resolve', token({ iss: `${did}:gone` }), {}, 'resolver_error'],
  ['an expired token', token({ exp: now - 5 }), {}, 'invalid_jwt'],
  ['an expiry as text', token({ exp: '9999999999' }), {}, 'invalid_jwt'],
  ['a token before its time', token({ nbf: now + 3600 }), {}, 'invalid_jwt'],
  ['a token from the future', token({ iat: now + 3600 }), {}, 'invalid_jwt'],
  ['a token that is too old', token({ iat: now - 100 }), { maxAgeSeconds: 60 }, 'invalid_jwt'],
  ['an unsigned token', new UnsecuredJWT({ iss: did, aud: 'api' }).encode(), {}, 'invalid_jwt'],
  ['other text', 'Bearer', {}, 'invalid_jwt'],
])('refuses %s, and gives no claims', async (_name, jwt, args, errorCode) => {
  expect(await verify(jwt, { audience: 'api', ...args })).toEqual({
    verified: false,
    error: { errorCode, message: expect.any(String) },
  })
})

it('wants an audience exactly when the token has one', async () => {
  expect((await verify(token(), {})).error.message).toMatch(/pass your own name as audience/)
  expect((await verify(token({ aud: undefined }), {})).verified).toBe(true)
})

it('refuses a deactivated issuer, and throws for a bad argument', async () => {
  const ended = Object.assign(new Log(), log, { entries: [...log.entries] }).add({ parameters: { deactivated: true } })
  expect((await verify(token(), undefined, ended.text)).error.message).toMatch(/deactivated/)
  await expect(verify(token(), { maxAgeSeconds: -1 })).rejects.toThrow(/^invalid_argument/)
})
