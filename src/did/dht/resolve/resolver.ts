import type { DIDResolutionOptions, DIDResolutionResult, DIDResolver, ParsedDID } from 'did-resolver'
import { DidStatusError, errorCodeOf } from '../../../base/errors.js'
import { checkNames } from '../../../base/near-misses.js'
import { settingsFrom } from '../../../base/options.js'
import { ResolutionCache } from '../../resolution-cache.js'
import { resolverFor, type ResolverOptions } from '../../resolution.js'
import { type DhtDisclosure, readDisclosure } from '../codec/disclosure.js'
import { identityKeyOf } from '../codec/identifier.js'
import type { DhtOptions } from '../network/options.js'
import { changeMark } from '../../recent-changes.js'
import { commitmentOf, fetchDisclosure, withDisclosure, withheld } from './disclose.js'
import { Versions, wantedVersion } from './versions.js'

/**
 * The options of the did:dht resolver.
 *
 * @example getDidDhtResolver({ dht: { gateways: ['https://relay.example'], disclosures: (did) => received.get(did) } })
 */
export interface DhtResolverOptions extends ResolverOptions {
  dht?: DhtOptions & {
    /** Finds the disclosure that you were handed for a DID. It is asked only for DIDs that publish a commitment. */
    disclosures?: (did: string) => DhtDisclosure | undefined | Promise<DhtDisclosure | undefined>
  }
}

/**
 * Resolves did:dht through gateways, Pkarr relays and a transport, and trusts none of them.
 *
 * @example new DIDResolverPlugin(getDidDhtResolver({ dht: { gateways: ['https://relay.example'] } }))
 */
export function getDidDhtResolver(options?: DhtResolverOptions): { dht: DIDResolver } {
  const settings = settingsFrom(options, ['cacheSeconds', 'dht'])
  checkNames(options?.dht, ['gateways', 'transport', 'graceMs', 'disclosures'], 'invalid_setup')
  const { limits } = settings
  const versions = new Versions(settings, options?.dht)
  const cache = new ResolutionCache(options)
  const disclosures = options?.dht?.disclosures
  if (disclosures !== undefined && typeof disclosures !== 'function') {
    throw new DidStatusError('invalid_setup', 'dht.disclosures must be a function from a DID to its disclosure.')
  }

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

  return { dht: resolverFor('dht', resolve) }
}
