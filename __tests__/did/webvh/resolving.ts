import { Resolver } from 'did-resolver'
import { expect } from 'vitest'
import { getResolvers } from '../../../src/did/resolvers.js'

/** A resolver whose every request is answered from `host.log`, which tests replace, or else from `host.answers`. */
export function hostOf(log, options = {}) {
  const host = { log, requests: [], answers: {}, resolve: undefined }
  async function fetch(url) {
    host.requests.push(url)
    const answer = host.answers[url] ?? host.answers[url.split('/').at(-1)]
    if (answer) return answer()
    return new Response(url.endsWith('did.jsonl') ? host.log.text : JSON.stringify(host.log.witnessFile))
  }
  const resolver = new Resolver(getResolvers({ cacheSeconds: 0, network: { fetch }, ...options }))
  host.resolve = (didUrl = host.log.did, resolution = undefined) => resolver.resolve(didUrl, resolution)
  return host
}

export const resolveLog = (log, options = {}, didUrl = log.did) => hostOf(log, options).resolve(didUrl)

export async function expectValid(log, options = {}) {
  const result = await resolveLog(log, options)
  expect(result.didResolutionMetadata.message).toBeUndefined()
  expect(result.didDocumentMetadata.versionId).toBe(log.versionId)
  return result
}

/** Both modes refuse the log, naming the entry and the rule. */
export async function expectRefused(log, entry: number, rule: RegExp) {
  for (const validation of ['strict', 'compat']) {
    const { didDocument, didResolutionMetadata } = await resolveLog(log, { validation })
    expect(didResolutionMetadata.message).toMatch(rule)
    expect(didResolutionMetadata.message).toMatch(new RegExp(`entry ${entry}\\b`, 'i'))
    expect(didResolutionMetadata.error).toBe('invalidDid')
    expect(didDocument).toBeNull()
  }
}

/** `'strict'` refuses the log and points to `'compat'`, which accepts it with a warning. */
export async function expectDeparture(log, departure: RegExp) {
  const { didResolutionMetadata } = await resolveLog(log)
  expect(didResolutionMetadata).toMatchObject({ error: 'invalidDid', message: expect.stringContaining("'compat'") })
  const accepted = await expectValid(log, { validation: 'compat' })
  expect(accepted.didResolutionMetadata.warnings).toContainEqual(expect.stringMatching(departure))
}
