import type { DIDResolver } from 'did-resolver'
import { DidStatusError } from '../../../base/errors.js'
import { checkNames } from '../../../base/near-misses.js'
import { settingsFrom } from '../../../base/options.js'
import { cacheSecondsOf, resolveOnDemand, resolverFor, type ResolverOptions } from '../../resolution.js'
import type { DhtDisclosure } from '../codec/disclosure.js'
import { type DhtOptions, dhtSettingsFrom } from '../network/options.js'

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
  const network = dhtSettingsFrom(options?.dht)
  const cacheSeconds = cacheSecondsOf(options)
  const disclosures = options?.dht?.disclosures
  if (disclosures !== undefined && typeof disclosures !== 'function') {
    throw new DidStatusError('invalid_setup', 'dht.disclosures must be a function from a DID to its disclosure.')
  }
  const load = async () =>
    (await import('./resolution.js')).createDhtResolution(settings, { ...network, disclosures }, cacheSeconds)
  return { dht: resolverFor('dht', resolveOnDemand('did:dht', settings, load)) }
}
