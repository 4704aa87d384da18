import { concatBytes } from '@noble/hashes/utils.js'
import { base58 } from '@scure/base'
import { platform } from '#platform'
import { quote } from '../../../base/errors.js'
import { asArray, isObject, type JsonObject } from '../../../base/json.js'
import { canonicalParsed } from './canonical.js'
import { broken, type Rules } from './rules.js'

export const SCID_PLACEHOLDER = '{SCID}'

/** One line of a DID log, in either of its shapes. Nothing in it has been verified. */
export interface Entry {
  shape: Rules['entry']
  versionId: string
  versionTime: string
  parameters: JsonObject
  /** The DID document; in a list, `{ value }` or `{ patch }`. */
  state: JsonObject
  proof: JsonObject[]
}

const MEMBERS = ['versionId', 'versionTime', 'parameters', 'state', 'proof']
const SHA_256_MULTIHASH = Uint8Array.of(0x12, 32)

export function readEntry(value: unknown): Entry {
  const isList = Array.isArray(value)
  if (isList ? value.length !== MEMBERS.length : !isObject(value)) {
    throw broken(`It must be a JSON object or, in did:tdw 0.3, a list of five items: ${MEMBERS.join(', ')}.`)
  }
  const unknown = isList ? undefined : Object.keys(value as JsonObject).find((name) => !MEMBERS.includes(name))
  if (unknown !== undefined) throw broken(`It has the member ${quote(unknown)}; use only ${MEMBERS.join(', ')}.`)
  const items: unknown[] = isList ? value : MEMBERS.map((name) => (value as JsonObject)[name])
  const [versionId, versionTime, parameters, state] = items
  const proof = asArray(items[4])
  if (typeof versionId !== 'string') throw broken(`versionId is ${quote(versionId)}; it must be a string.`)
  if (typeof versionTime !== 'string') throw broken(`versionTime is ${quote(versionTime)}; it must be a string.`)
  if (!isObject(parameters)) throw broken(`parameters is ${quote(parameters)}; it must be an object.`)
  if (!isObject(state)) throw broken(`state is ${quote(state)}; it must be an object.`)
  if (proof.length === 0 || !proof.every(isObject)) throw broken('proof must hold at least one Data Integrity proof.')
  return { shape: isList ? 'list' : 'object', versionId, versionTime, parameters, state, proof }
}

/**
 * The RFC 8785 form of an entry without its proof, for any `versionId`. The SCID, the entry hash and the proof differ
 * only in that, so the rest, which is nearly all of the work, is done once.
 */
export function canonicalFormOf(entry: Omit<Entry, 'versionId' | 'proof'>): (versionId: string) => string {
  const [time, parameters, state] = [entry.versionTime, entry.parameters, entry.state].map(canonicalParsed)
  return entry.shape === 'list'
    ? (id) => `[${JSON.stringify(id)},${time},${parameters},${state}]`
    : (id) => `{"parameters":${parameters},"state":${state},"versionId":${JSON.stringify(id)},"versionTime":${time}}`
}

/** The hash of SCIDs, entries and committed keys: a SHA-256 multihash in base58. */
export function logHash(text: string): string {
  return base58.encode(concatBytes(SHA_256_MULTIHASH, platform.hash('sha256', text)))
}
