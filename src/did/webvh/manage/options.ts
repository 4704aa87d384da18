import type { IService, TKeyType } from '@veramo/core-types'
import type { DIDDocument } from 'did-resolver'
import { DidStatusError, quote } from '../../../base/errors.js'
import { isObject } from '../../../base/json.js'
import type { Relationship } from '../../../keys/verification-method.js'
import { isLoopbackHost } from '../../../platform/address.js'
import { addressOf, locationOfUrl } from '../../web/address.js'
import { checkHost, webLocationOf } from '../../web/location.js'
import { logLocationOf } from '../identifier.js'
import type { IDidWebvhWitnessProofs } from './methods.js'

/** What can be set both when a DID is created and later. */
export interface WebvhSettings {
  /** Members of the DID document, each of which replaces the one there. `null` removes one. */
  document?: Partial<DIDDocument>
  /** The `kid`s of the Ed25519 keys that may update the DID. By default one is made. */
  updateKeyRefs?: string[]
  /** Commits to the next update key in advance. The provider makes it, unless you give it. */
  preRotation?: boolean
  /** The `kid`s of the next update keys. Implies `preRotation`. */
  nextKeyRefs?: string[]
  /** The hashes of next update keys that are kept elsewhere until they are needed. Implies `preRotation`. */
  nextKeyHashes?: string[]
  /** The did:key witnesses who must approve each version. `null` ends witnessing. Only did:tdw has weights. */
  witness?: { threshold: number; witnesses: (string | { id: string; weight?: number })[] } | null
  /** The URLs of watchers, which only did:webvh has. */
  watchers?: string[]
  /** For how many seconds resolvers may reuse the log. */
  ttl?: number
  /** Whether the DID may move. It can be switched on only at creation. */
  portable?: boolean
}

/** The `options` of `didManagerCreate`. */
export interface WebvhCreateOptions extends WebvhSettings {
  /** Where the DID is hosted, such as `https://example.com/issuers/a`. By default the alias. */
  url?: string
  /** By default did:webvh 1.0, or did:tdw 0.4 if the provider is registered as `did:tdw`. */
  method?: 'did:webvh:1.0' | 'did:tdw:0.4'
  /** The type of the first signing key: `Ed25519` (the default), `Secp256r1` or `Secp256k1`. */
  keyType?: TKeyType
  /** The `kid` of a key in the KMS, to be the first signing key. */
  keyRef?: string
  services?: IService[]
  /** Whether a did:web with the same keys is served beside the log. Default true. */
  parallelWeb?: boolean
}

/** The `options` of `didManagerCreate` for a DID that exists already. No entry is written. */
export interface WebvhImportOptions {
  /** The whole of `did.jsonl`. */
  log: string
  /** The parsed `did-witness.json`, if the log has witnesses. */
  witnessProofs?: IDidWebvhWitnessProofs[]
  /** The `kid`s under which the KMS has the log's update keys. */
  updateKeyRefs?: string[]
  /** The `kid`s of the keys that pre-rotation has committed to. */
  nextKeyRefs?: string[]
  /** The `kid`s of the document's keys. A key whose `kid` is its public key in hex is found without this. */
  keyRefs?: string[]
  /** Whether a did:web is served beside the log. By default true if the document names it in `alsoKnownAs`. */
  parallelWeb?: boolean
  /** `false` imports the log without comparing it with the published one, as when its host is gone. */
  checkPublished?: boolean
}

/** The `options` of `didManagerUpdate`. */
export interface WebvhUpdateOptions extends WebvhSettings {
  /** Replaces the update keys with a new one. */
  rotateUpdateKey?: boolean
  /** The new address of a portable DID. */
  moveTo?: string
  /** Ends the DID for good. */
  deactivate?: boolean
  /** Writes no entry; only brings Veramo's identifier up to date with the log. */
  localOnly?: boolean
}

/** The `options` of `didManagerAddKey`. */
export interface WebvhKeyOptions {
  /** By default `keyAgreement` for X25519, and otherwise `authentication` and `assertionMethod`. */
  purposes?: Relationship[]
  /** The `kid` of a key to remove in the same entry. */
  replaces?: string
  localOnly?: boolean
}

const KINDS = {
  'a string': (value: unknown) => typeof value === 'string',
  'true or false': (value: unknown) => typeof value === 'boolean',
  'a number': (value: unknown) => typeof value === 'number',
  'an object': isObject,
  'a list of strings': (value: unknown) => Array.isArray(value) && value.every((item) => typeof item === 'string'),
  'a list of services': (value: unknown) => Array.isArray(value) && value.every((item) => typeof item?.id === 'string'),
  'a list of { versionId, proof }': (value: unknown) =>
    Array.isArray(value) && value.every((item) => Array.isArray(item?.proof) && item.proof.every(isObject)),
  'null or { threshold, witnesses }': (value: unknown) =>
    value === null || (isObject(value) && Array.isArray(value.witnesses)),
}
type Kinds<Options> = Record<keyof Options, keyof typeof KINDS>

const SETTINGS: Kinds<WebvhSettings> = {
  document: 'an object',
  updateKeyRefs: 'a list of strings',
  preRotation: 'true or false',
  nextKeyRefs: 'a list of strings',
  nextKeyHashes: 'a list of strings',
  witness: 'null or { threshold, witnesses }',
  watchers: 'a list of strings',
  ttl: 'a number',
  portable: 'true or false',
}
export const CREATE_OPTIONS: Kinds<WebvhCreateOptions> = {
  ...SETTINGS,
  url: 'a string',
  method: 'a string',
  keyType: 'a string',
  keyRef: 'a string',
  services: 'a list of services',
  parallelWeb: 'true or false',
}
export const IMPORT_OPTIONS: Kinds<WebvhImportOptions> = {
  log: 'a string',
  witnessProofs: 'a list of { versionId, proof }',
  updateKeyRefs: 'a list of strings',
  nextKeyRefs: 'a list of strings',
  keyRefs: 'a list of strings',
  parallelWeb: 'true or false',
  checkPublished: 'true or false',
}
export const UPDATE_OPTIONS: Kinds<WebvhUpdateOptions> = {
  ...SETTINGS,
  rotateUpdateKey: 'true or false',
  moveTo: 'a string',
  deactivate: 'true or false',
  localOnly: 'true or false',
}

/** Veramo checks no options, and a misspelt `deactivate` must not pass for a success. */
export function checkOptions(options: object, kinds: Record<string, keyof typeof KINDS>): void {
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined) continue
    if (!Object.hasOwn(kinds, name)) {
      throw new DidStatusError('invalid_argument', `${quote(name)} is no option; use ${Object.keys(kinds).join(', ')}.`)
    }
    if (!KINDS[kinds[name]!](value)) {
      throw new DidStatusError('invalid_argument', `The option ${name} is ${quote(value)}; it must be ${kinds[name]}.`)
    }
  }
}

/** Reads where a DID is to live, given as a URL or as in a DID, and gives it as in a DID. */
export function readAddress(given: string | undefined, allowPrivate: boolean | undefined): string {
  if (!given) {
    const detail =
      "A did:webvh needs the address that will host it; pass an alias such as 'example.com', or options.url."
    throw new DidStatusError('invalid_argument', detail)
  }
  const [, host, port] = /^([^:/%]+):(\d{1,5})$/.exec(given) ?? []
  if (host && !isLoopbackHost(host)) {
    const detail = `${quote(given)} could name a port or a path; write https://${host}:${port} or https://${host}/${port}.`
    throw new DidStatusError('invalid_argument', detail)
  }
  const address = addressOf(host || given.includes('/') ? locationOfUrl(given) : webLocationOf(given))
  checkHost(logLocationOf(address), allowPrivate)
  return address
}
