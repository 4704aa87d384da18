import { expect, it } from 'vitest'
import { JoseCredentialProvider } from '../../src/index.js'
import { JsonLdCredentialProvider } from '../../src/json-ld/index.js'
import { createVerifier } from '../support/agents.js'
import { describeVectors, readVector } from '../support/vectors.js'

/** Answers as the case's servers would, and contacts nothing. */
const fetchOf =
  (web = {}) =>
  async (url, { headers }) => {
    const page = web[url]
    if (!page) return new Response(null, { status: 404 })
    if (page.accepts && !page.accepts.includes(headers.accept)) return new Response(null, { status: page.otherwise })
    const body = page.body ?? Buffer.from(page.base64url, 'base64url')
    return new Response(body, { headers: { 'content-type': page.type } })
  }

async function resultsOf({ name, credentials, web, trustAnchors }, validation) {
  // That sample is written from the most significant bit, which the type does not settle.
  const bitOrder = name === 'RevocationList2021Status' ? { [Object.keys(web)[0]]: 'msb' } : undefined
  const options = { validation, trustAnchors, bitOrder, network: { fetch: fetchOf(web) } }
  const providers = [new JoseCredentialProvider({ validation }), new JsonLdCredentialProvider(options)]
  const verifier = createVerifier({ ...options, providers })
  const verify = async ([name, credential]) => ({ name, ...(await verifier.verifyCredential({ credential })) })
  return Promise.all(Object.entries(credentials).map(verify))
}

describeVectors('inputs in the shapes of deployed systems', () => {
  const cases = readVector('deployed/cases.json')

  it.each(cases)('$name', async (sample) => {
    for (const { name, verified, error, status, warnings = status?.warnings ?? [] } of await resultsOf(
      sample,
      sample.validation,
    )) {
      expect(verified ? 'valid' : error.errorCode, error?.message).toBe(name)
      expect(warnings.length > 0, String(warnings)).toBe(sample.validation === 'compat')
    }
  })

  // Veramo's own did:jwk provider writes such a coordinate, so strict mode takes it too.
  const departures = cases.filter(({ validation, name }) => validation === 'compat' && !name.includes('leading zero'))
  it.each(departures)('$name is refused in strict mode, with the remedy', async (sample) => {
    for (const { error } of await resultsOf(sample, 'strict')) expect(error?.message).toContain("validation: 'compat'")
  })
})
