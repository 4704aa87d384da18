import { DidStatusError, quote } from '../../../base/errors.js'

/** Everything in which the versions of the specification differ. Nothing else looks at a version's name. */
export interface Rules {
  /** The value of the `method` parameter. */
  name: string
  didMethod: 'tdw' | 'webvh'
  /**
   * `list`: an entry has five items, its document may be a JSON Patch, and a proof covers the document with the
   * `versionId` as its challenge. `object`: a proof covers the entry.
   */
  entry: 'list' | 'object'
  utcOnly: boolean
  parameters: readonly string[]
  /** `null` switches a parameter off. */
  nullable: boolean
  emptyLists: boolean
  repeatsScid: boolean
  proofPurposes: readonly string[]
  /** Whether `'compat'` admits what the tools of the drafts wrote. */
  draftDepartures: boolean
  /**
   * `flag`: switched on for good by `prerotation`; it binds new keys, and the former keys sign. `hashes`: on while
   * there are `nextKeyHashes`; every entry reveals committed keys, which sign it.
   */
  preRotation: 'flag' | 'hashes'
  /** Only `inline` witnesses can be other DIDs than did:key, and only beside them has the controller a weight. */
  witnessProofs: 'inline' | 'file'
  weightedWitnesses: boolean
  /** Whether the first witnesses of an existing DID approve the entry that names them. */
  witnessesStartAtOnce: boolean
  badWitnessProof: 'refuse' | 'ignore'
  /** No entry may follow a deactivation, and the document is withheld. */
  finalDeactivation: boolean
  /** A valid version can still be asked for when a later entry is invalid. */
  validPrefix: boolean
}

const COMMON_PARAMETERS = ['method', 'scid', 'updateKeys', 'nextKeyHashes', 'portable', 'witness', 'deactivated', 'ttl']

const TDW_0_3: Rules = {
  name: 'did:tdw:0.3',
  didMethod: 'tdw',
  entry: 'list',
  utcOnly: false,
  parameters: [...COMMON_PARAMETERS, 'prerotation'],
  nullable: false,
  emptyLists: true,
  repeatsScid: true,
  proofPurposes: ['authentication', 'assertionMethod'],
  draftDepartures: true,
  preRotation: 'flag',
  witnessProofs: 'inline',
  weightedWitnesses: true,
  witnessesStartAtOnce: false,
  badWitnessProof: 'refuse',
  finalDeactivation: false,
  validPrefix: false,
}

export const TDW_0_4: Rules = { ...TDW_0_3, name: 'did:tdw:0.4', entry: 'object', utcOnly: true }

const WEBVH_0_5: Rules = {
  ...TDW_0_4,
  name: 'did:webvh:0.5',
  didMethod: 'webvh',
  parameters: COMMON_PARAMETERS,
  nullable: true,
  emptyLists: false,
  preRotation: 'hashes',
  witnessProofs: 'file',
}

export const WEBVH_1_0: Rules = {
  ...WEBVH_0_5,
  name: 'did:webvh:1.0',
  parameters: [...COMMON_PARAMETERS, 'watchers'],
  emptyLists: true,
  repeatsScid: false,
  proofPurposes: ['assertionMethod'],
  draftDepartures: false,
  weightedWitnesses: false,
  witnessesStartAtOnce: true,
  badWitnessProof: 'ignore',
  finalDeactivation: true,
  validPrefix: true,
}

const OLDEST_FIRST = [TDW_0_3, TDW_0_4, WEBVH_0_5, WEBVH_1_0]

/** The error for a broken rule. The verifier puts the number of the entry in front. */
export function broken(rule: string): DidStatusError {
  return new DidStatusError('invalid_did', rule)
}

export function rulesNamed(method: unknown): Rules {
  const rules = OLDEST_FIRST.find(({ name }) => name === method)
  if (rules) return rules
  throw broken(`method is ${quote(method)}; it must be one of ${OLDEST_FIRST.map(({ name }) => name).join(', ')}.`)
}

/** The rules of an entry, which may name a later version than the one in force. */
export function rulesAfter(inForce: string | undefined, named: unknown): Rules {
  const rules = rulesNamed(named === undefined ? inForce : named)
  if (inForce && OLDEST_FIRST.indexOf(rules) < OLDEST_FIRST.indexOf(rulesNamed(inForce))) {
    throw broken(`method goes back from ${inForce} to ${rules.name}; it may only be upgraded.`)
  }
  return rules
}
