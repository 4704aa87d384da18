import type { DIDResolutionOptions, DIDResolutionResult, ParsedDID } from 'did-resolver'
import { errorCodeOf } from '../../../base/errors.js'
import type { Settings } from '../../../base/options.js'
import { changeMark } from '../../recent-changes.js'
import { ResolutionCache } from '../../resolution-cache.js'
import type { Resolve } from '../../resolution.js'
import { readDisclosure } from '../codec/disclosure.js'
import { identityKeyOf } from '../codec/identifier.js'
import { commitmentOf, fetchDisclosure, withDisclosure, withheld } from './disclose.js'
import type { DhtResolverOptions } from './resolver.js'
import { Versions, wantedVersion } from './versions.js'

/** The work of the did:dht resolver, which it loads for its first DID. */
export function createDhtResolution(
  settings: Settings,
  { disclosures, ...network }: NonNullable<DhtResolverOptions['dht']>,
  cacheSeconds: number,
): Resolve {
  const { limits } = settings
  const versions = new Versions(settings, network)
  const cache = new ResolutionCache(cacheSeconds)

  async function fetched(
    minimal: DIDResolutionResult,
    url: string,
    key: string,
    resolution: DIDResolutionOptions,
  ): Promise<DIDResolutionResult> {
    try {
      return await cache.get(
        `${key} ${commitmentOf(minimal)!.hash} ${minimal.didDocumentMetadata.versionId}`,
        resolution,
        async () => {
          const body = await fetchDisclosure(versions.sources.fetch, url, limits)
          return { result: withDisclosure(minimal, readDisclosure(body, limits), limits) }
        },
      )
    } catch (cause) {
      if (errorCodeOf(cause) === 'invalid_did_document') throw cause
      return withheld(minimal, cause)
    }
  }

  async function resolve(parsed: ParsedDID, resolution: DIDResolutionOptions): Promise<DIDResolutionResult> {
    const { did } = parsed
    identityKeyOf(did)
    const wanted = wantedVersion(parsed.query, resolution)
    const key = `${did} ${changeMark(did)} ${wanted?.seq} ${wanted?.time}`
    let isFresh = resolution.noCache === true
    const result = await cache.get(key, resolution, () => {
      isFresh = true
      return wanted ? versions.earlier(did, wanted) : versions.current(did)
    })
    const commitment = commitmentOf(result)
    if (!commitment && result.didDocumentMetadata.deactivated) return result
    const given: unknown = resolution.disclosure ?? (commitment && (await disclosures?.(did)))
    const disclosure = given === undefined || given === null ? undefined : readDisclosure(given, limits)
    try {
      if (disclosure) return withDisclosure(result, disclosure, limits)
      if (!commitment) return result
      return commitment.url ? await fetched(result, commitment.url, key, resolution) : withheld(result)
    } catch (cause) {
      if (isFresh) throw cause
      // The disclosure may be newer than the commitment in the cache.
      return resolve(parsed, { ...resolution, noCache: true })
    }
  }

  return resolve
}
