export type { DhtDisclosure } from './codec/disclosure.js'
export type { DhtOptions, DhtTransport } from './network/options.js'
export { type DhtResolverOptions, getDidDhtResolver } from './resolve/resolver.js'
