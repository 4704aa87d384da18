import { existsSync, readFileSync } from 'node:fs'
import path from 'node:path'
import { Resolver } from 'did-resolver'
import { expect, it } from 'vitest'
import { getResolvers } from '../../../src/did/resolvers.js'
import { describeVectors, readVector, VECTORS } from '../../support/vectors.js'

function resolve(folder: string, didUrl: string, validation) {
  const fetch = async (url) => {
    const file = path.join(VECTORS, 'did-logs', folder, path.basename(url))
    return existsSync(file) ? new Response(readFileSync(file)) : new Response(null, { status: 404 })
  }
  return new Resolver(getResolvers({ validation, network: { fetch, allowPrivate: true } })).resolve(didUrl)
}

describeVectors('DID logs of other implementations', () => {
  const cases = readVector('did-logs/cases.json')

  for (const validation of ['strict', 'compat']) {
    it.each(cases)(`$folder under ${validation}`, async (vector) => {
      const result = await resolve(vector.folder, vector.did, validation)
      const { error, message, warnings = [] } = result.didResolutionMetadata
      const { deactivated, versionId } = result.didDocumentMetadata
      expect(error ? 'refused' : deactivated ? 'deactivated' : 'resolves', message).toBe(vector[validation])
      if (error) {
        expect(error).toBe('invalidDid')
        if (vector.compat !== 'refused') expect(message).toContain("validation: 'compat'")
      } else {
        expect(versionId).toBe(vector.versionId)
        expect(warnings.length > 0).toBe(vector.departures.length > 0)
      }
    })
  }

  const withResults = cases.filter(({ folder, strict }) => folder.includes('test-suite') && strict === 'resolves')
  it.each(withResults)('$folder gives the document that its maker expects', async ({ folder, did }) => {
    const explicit = ({ service = [], ...rest }) => ({
      ...rest,
      service: service.filter(({ id }) => !/#(files|whois)$/.test(id)),
    })
    const expected = readVector(`did-logs/${folder}/resolutionResult.json`)
    const { didDocument } = await resolve(folder, did, 'strict')
    expect(explicit(didDocument)).toEqual(explicit(expected.didDocument))
  })
})
