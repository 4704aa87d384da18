import { getResolver, util } from '@cef-ebsi/key-did-resolver'
import * as sphereon from '@sphereon/vc-status-list'
import { Resolver } from 'did-resolver'
import { describe, expect, it } from 'vitest'
import { createIssuer, createVerifier, verdictOf } from '../support/agents.js'
import { foreignIssuer } from '../support/hosted-lists.js'
import { bitstringEntry, outsider } from '../support/outsider.js'

describe("a StatusList2021 of Sphereon's library, with index 1000 revoked", () => {
  async function listOf(issuer, uri) {
    const list = await sphereon.createList({ length: 250_000 })
    list.setStatus(1000, true)
    return issuer.credential({ vc: await sphereon.createCredential({ id: uri, list, statusPurpose: 'revocation' }) })
  }
  const credentialAt = (issuer, uri, index) =>
    issuer.credential({ vc: { credentialStatus: bitstringEntry(uri, index, { type: 'StatusList2021Entry' }) } })
  const verdictsOf = (verifier, issuer, uri) =>
    Promise.all([1000, 1007].map((index) => verdictOf(verifier, credentialAt(issuer, uri, index))))

  it('is read rightly with bitOrder, and gives a warning without', async () => {
    const { issuer, uri, serve } = await foreignIssuer()
    serve(await listOf(issuer, uri))
    const verifier = createVerifier({ bitOrder: { [issuer.did]: 'lsb' } })
    expect(await verdictsOf(verifier, issuer, uri)).toEqual(['revoked', 'verified'])
    const { warnings } = await createVerifier().verifyCredential({ credential: credentialAt(issuer, uri, 1000) })
    expect(warnings).toEqual([expect.stringContaining('bitOrder')])
  })

  it('is imported with bitOrder, and refused without', async () => {
    const [old, { agent, did, baseUrl }] = [outsider(), await createIssuer()]
    const uri = `${baseUrl}/old`
    const args = { list: await listOf(old, uri), issuer: did, usedIndexes: [999, 1000] }
    await expect(agent.statusListImport(args)).rejects.toThrow("bitOrder: 'lsb'")
    await agent.statusListImport({ ...args, bitOrder: 'lsb' })
    expect(await verdictsOf(createVerifier({ trustedStatusIssuers: [did] }), old, uri)).toEqual(['revoked', 'verified'])
  })
})

it.each(['ES256', 'ES256K', 'EdDSA', 'RS256'])("resolves EBSI's did:key for %s as its library does", async (alg) => {
  const didUrl = util.createDid(outsider(alg).jwk)
  const { didDocument } = await new Resolver(getResolver()).resolve(didUrl)
  expect(didDocument.id).toBe(didUrl)
  expect((await createVerifier().resolveDid({ didUrl })).didDocument).toEqual(didDocument)
})
