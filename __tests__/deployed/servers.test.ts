import { gzipSync } from 'node:zlib'
import { describe, expect, it } from 'vitest'
import { createVerifier, verdictOf } from '../support/agents.js'
import { listen } from '../support/http.js'
import { bitstringEntry, outsider } from '../support/outsider.js'
import { cwtList } from './support.js'

const [issuer, stranger] = [outsider('ES256'), outsider('ES256')]
const w3cCredential = (uri, index) => issuer.credential({ vc: { credentialStatus: bitstringEntry(uri, index) } })
const tokenCredential = (uri, idx) => issuer.credential({ status: { status_list: { uri, idx } } })

/** A server that compares the whole `Accept` header. `answersAt` gives the bodies of a URL, by header. */
async function pickyHost(answersAt, otherwise) {
  const asked = []
  const { origin } = await listen(({ url, headers: { accept } }, response) => {
    asked.push(accept)
    const body = answersAt(origin + url)[accept]
    response.writeHead(body ? 200 : otherwise).end(body)
  })
  return { origin, asked }
}

describe.each([
  ['application/statuslist+jwt', 404, tokenCredential, (signer, uri) => signer.tokenList(uri)],
  ['application/statuslist+cwt', 406, tokenCredential, (signer, uri) => cwtList(signer, uri)],
  ['application/vc+jwt', 415, w3cCredential, (signer, uri) => signer.bitstringList(uri, { set: [1] })],
  [
    'application/json',
    400,
    w3cCredential,
    (signer, uri) => JSON.stringify({ proof: { jwt: signer.bitstringList(uri, { set: [1] }) } }),
  ],
])('a host that takes only %s, and otherwise answers %i', (type, otherwise, credentialAt, listOf) => {
  it('is read in strict mode, and is then asked only once for each list', async () => {
    const { origin, asked } = await pickyHost((uri) => ({ [type]: listOf(issuer, uri) }), otherwise)
    const verifier = createVerifier()
    expect(await verifier.verifyCredential({ credential: credentialAt(`${origin}/1`, 0) })).toMatchObject({
      verified: true,
      warnings: [],
    })
    asked.length = 0
    expect(await verdictOf(verifier, credentialAt(`${origin}/1`, 1))).toBe('revoked')
    expect(await verdictOf(verifier, credentialAt(`${origin}/2`, 1))).toBe('revoked')
    expect(asked).toEqual([type, type])
  })

  it("cannot pass off a stranger's list, or another list", async () => {
    const lists = { stranger: (uri) => listOf(stranger, uri), other: (uri) => listOf(issuer, `${uri}2`) }
    const { origin } = await pickyHost((uri) => ({ [type]: lists[uri.split('/').at(-1)](uri) }), otherwise)
    for (const name of Object.keys(lists)) {
      expect(await verdictOf(createVerifier(), credentialAt(`${origin}/${name}`, 0))).toBe('STATUS_VERIFICATION_ERROR')
    }
  })
})

it('asks a host that takes a list of types once, and one that is failing once', async () => {
  const { origin, requests } = await listen(({ url }, response) =>
    url === '/up' ? response.end(issuer.tokenList(origin + url)) : response.writeHead(503).end(),
  )
  expect(await verdictOf(createVerifier(), tokenCredential(`${origin}/up`, 0))).toBe('verified')
  expect(await verdictOf(createVerifier(), tokenCredential(`${origin}/down`, 0))).toBe('STATUS_RETRIEVAL_ERROR')
  expect(requests).toEqual(['/up', '/down'])
})

it('follows a host that changes what it takes, and reports a list that is gone', async () => {
  let answersAt = (uri) => ({ 'application/statuslist+cwt': cwtList(issuer, uri) })
  const { origin } = await pickyHost((uri) => answersAt(uri), 404)
  const verifier = createVerifier()
  expect(await verdictOf(verifier, tokenCredential(`${origin}/1`, 0))).toBe('verified')
  answersAt = (uri) => ({ 'application/statuslist+jwt': issuer.tokenList(uri) })
  expect(await verdictOf(verifier, tokenCredential(`${origin}/2`, 0))).toBe('verified')
  answersAt = () => ({})
  const { error } = await verifier.verifyCredential({ credential: tokenCredential(`${origin}/3`, 0) })
  expect(error.message).toMatch(/^STATUS_RETRIEVAL_ERROR: .*HTTP 404/)
})

it('learns nothing from a URL that answers with no authentic list', async () => {
  // As Eclipse EDC does, it gives the list without its signature to those who ask for JSON.
  const { origin } = await pickyHost(
    (uri) => ({
      'application/json': JSON.stringify(issuer.bitstringClaims(uri)),
      'application/vc+jwt': uri.endsWith('/list') && issuer.bitstringList(uri),
    }),
    415,
  )
  const verifier = createVerifier()
  const { error } = await verifier.verifyCredential({ credential: w3cCredential(`${origin}/api`, 0) })
  expect(error.message).toContain('It is not signed.')
  expect(await verdictOf(verifier, w3cCredential(`${origin}/list`, 0))).toBe('verified')
})

it('reads a list that is sent with Content-Encoding: gzip, and names gzip where that is not said', async () => {
  const { origin } = await listen(({ url }, response) => {
    const headers = url === '/said' ? { 'content-encoding': 'gzip' } : {}
    response.writeHead(200, headers).end(gzipSync(issuer.tokenList(origin + url)))
  })
  expect(await verdictOf(createVerifier(), tokenCredential(`${origin}/said`, 1))).toBe('revoked')
  const { error } = await createVerifier().verifyCredential({ credential: tokenCredential(`${origin}/unsaid`, 0) })
  expect(error.message).toContain('It is gzip data.')
})
