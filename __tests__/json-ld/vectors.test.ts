import { expect, it } from 'vitest'
import { DataIntegrityCredentialProvider } from '../../src/credential/data-integrity/provider.js'
import { JsonLdCredentialProvider } from '../../src/json-ld/index.js'
import { createVerifier } from '../support/agents.js'
import { fetchFrom } from '../support/http.js'
import { bitstringEntry } from '../support/outsider.js'
import { describeVectors, readVector } from '../support/vectors.js'

const SUITES = ['eddsa-jcs-2022', 'eddsa-rdfc-2022', 'ecdsa-rdfc-2019', 'ecdsa-sd-2023', 'Ed25519Signature2020']

function readerOf(list, validation = 'strict') {
  const providers = [new DataIntegrityCredentialProvider(), new JsonLdCredentialProvider()]
  const network = { fetch: fetchFrom({ [list.id]: list }), allowPrivate: true }
  const verifier = createVerifier({ providers, network, validation })
  return (index) => verifier.checkStatusReference({ reference: bitstringEntry(list.id, index), issuer: list.issuer })
}

describeVectors('status lists with embedded proofs', () => {
  it.each(SUITES)("reads Digital Bazaar's list signed as %s, and refuses it once changed", async (suite) => {
    const { list, observed } = readVector(`status/digitalbazaar-generated/${suite}.json`)
    const read = readerOf(list)
    expect(await read(0)).toMatchObject({ state: 'revoked', warnings: [] })
    for (let index = 1; index < 400; index++) expect((await read(index)).revoked).toBe(index in observed.nonZero)

    const { encodedList } = readVector('status/dcc/bitstring.json').list.credentialSubject
    const changed = { ...list, credentialSubject: { ...list.credentialSubject, encodedList } }
    await expect(readerOf(changed, 'compat')(0)).rejects.toThrow(/^STATUS_VERIFICATION_ERROR/)
  })

  it("reads the DCC's short list under 'compat' only", async () => {
    const { list } = readVector('status/dcc/bitstring.json')
    await expect(readerOf(list)(6)).rejects.toThrow(/^STATUS_LIST_LENGTH_ERROR: .*'compat'/)
    const results = await Promise.all([0, 1, 2, 3, 4, 5, 6, 7, 8, 9].map(readerOf(list, 'compat')))
    expect(results.flatMap(({ revoked }, index) => (revoked ? [index] : []))).toEqual([2, 6, 8])
    expect(results[0].warnings).toEqual([expect.stringMatching(/100000 entries/)])
  })
})
