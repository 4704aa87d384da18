import type { IService, TKeyType } from '@veramo/core-types'
import type { SharedOptions } from '../../../base/options.js'
import type { Relationship } from '../../../keys/verification-method.js'
import type { DIDRecordStorage } from '../../record-storage.js'
import type { DhtOptions } from '../network/options.js'

/**
 * The options of `DhtDIDPlugin`, and with `defaultKms` of `DhtDIDProvider`.
 *
 * @example new DhtDIDPlugin({ store: new DIDRecordStore(dataSource), dht: { gateways: ['https://relay.example'] } })
 */
export interface DhtPublisherOptions extends SharedOptions {
  store: DIDRecordStorage
  dht?: DhtOptions
}

/** What `didManagerCreate` and `didManagerUpdate` take in `options`. Each replaces what was there; `[]` clears it. */
export interface DhtDIDSettings {
  services?: IService[]
  controller?: string | string[]
  alsoKnownAs?: string[]
  /** Numbers from the registry of indexed types, such as 1 for an organisation. */
  types?: number[]
  /** The DID's authoritative gateways, by host name or URL. */
  gateways?: string[]
  /** Publishes only a commitment to the document and, if given, the URL where you host the disclosure. */
  disclosable?: boolean | { url?: string }
  /** `false` signs and stores the change, and leaves publishing to `didDhtRepublish`. */
  publish?: boolean
}

/**
 * How a key appears in the document: the `options` of `didManagerAddKey`.
 *
 * @example await agent.didManagerAddKey({ did, key, options: { id: 'sig', purposes: ['assertionMethod'] } })
 */
export interface DhtKeyOptions {
  /** The fragment of the key's DID URL. The default, its JWK thumbprint, takes no room in the packet. */
  id?: string
  /** By default `keyAgreement` for X25519, and otherwise `authentication` and `assertionMethod`. */
  purposes?: Relationship[]
  controller?: string
  alg?: string
}

/** A key to generate, to import or to take from the KMS. */
export interface DhtKeySource {
  type?: TKeyType
  /** The `kid` of a key that is in the KMS already. */
  keyRef?: string
  privateKeyHex?: string
  kid?: string
  meta?: Record<string, unknown>
}

/**
 * The `options` of `didManagerCreate`.
 *
 * @example await agent.didManagerCreate({ provider: 'did:dht', options: { keys: [{ type: 'X25519' }], types: [1] } })
 */
export interface DhtDIDCreateOptions extends DhtDIDSettings {
  /** The identity key, which is always Ed25519. `keyType`, `keyRef` and `privateKeyHex` are short for its members. */
  key?: DhtKeySource
  keyType?: TKeyType
  keyRef?: string
  privateKeyHex?: string
  /** Further keys. */
  keys?: (DhtKeySource & DhtKeyOptions)[]
  /** A did:dht of this agent that the new one succeeds, and whose settings it takes over. */
  previousDid?: string
  /** `link`, the default, makes the new DID the previous one's controller. */
  previousAction?: 'link' | 'deactivate' | 'keep'
}

/**
 * The `options` of `didManagerUpdate`.
 *
 * @example await agent.didManagerUpdate({ did, document: {}, options: { types: [1, 7] } })
 */
export interface DhtDIDUpdateOptions extends DhtDIDSettings {
  /** Ends the DID for good, and keeps its identifier and keys. */
  deactivate?: boolean
  /** Signs above the newest sequence number on the network, to replace what was published from elsewhere. */
  supersede?: boolean
  /** Changes only the services of Veramo's identifier. */
  localOnly?: boolean
}

const SETTINGS = ['services', 'controller', 'alsoKnownAs', 'types', 'gateways', 'disclosable', 'publish'] as const
export const CREATE_OPTIONS: (keyof DhtDIDCreateOptions)[] = [
  ...SETTINGS,
  'key',
  'keyType',
  'keyRef',
  'privateKeyHex',
  'keys',
  'previousDid',
  'previousAction',
]
export const UPDATE_OPTIONS: (keyof DhtDIDUpdateOptions)[] = [...SETTINGS, 'deactivate', 'supersede', 'localOnly']
