import { quote } from '../../../base/errors.js'
import type { JsonObject } from '../../../base/json.js'
import type { Tolerance } from '../../../base/tolerance.js'
import { logHash } from './entry.js'
import { broken, type Rules } from './rules.js'
import { MAX_LIST_ITEMS, readWitnessList, type WitnessList } from './witness-list.js'

/** The parameters in force after an entry. */
export interface Parameters {
  method: string
  scid: string
  updateKeys: string[]
  nextKeyHashes: string[]
  /** Whether the next update keys must have been committed to. */
  prerotation: boolean
  portable: boolean
  deactivated: boolean
  witness?: WitnessList
  watchers: string[]
  ttl: number
}

const DEFAULTS = {
  updateKeys: [],
  nextKeyHashes: [],
  prerotation: false,
  portable: false,
  deactivated: false,
  witness: undefined,
  watchers: [],
  ttl: 3600,
}
const NULLABLE = ['updateKeys', 'nextKeyHashes', 'witness', 'watchers', 'ttl']
const MAX_TTL = 2 ** 31

type Reader = (value: unknown, name: string, rules: Rules, tolerance: Tolerance) => unknown

function checked(isValid: (value: unknown) => boolean, kind: string): Reader {
  return (value, name) => {
    if (isValid(value)) return value
    throw broken(`${name} is ${quote(value)}; it must be ${kind}.`)
  }
}

function listOf(pattern: RegExp, items: string): Reader {
  return (value, name, rules, tolerance) => {
    const isItem = (item: unknown): boolean => typeof item === 'string' && pattern.test(item)
    if (!Array.isArray(value) || value.length > MAX_LIST_ITEMS || !value.every(isItem)) {
      throw broken(`${name} must be a list of at most ${MAX_LIST_ITEMS} ${items}.`)
    }
    if (value.length === 0 && !rules.emptyLists) {
      tolerance.admit('invalid_did', `${name} is an empty list, where ${rules.name} wants null.`)
    }
    return value
  }
}

const text = checked((value) => typeof value === 'string', 'a string')
const flag = checked((value) => typeof value === 'boolean', 'true or false')
const isTtl = (value: unknown): boolean => Number.isInteger(value) && Number(value) >= 0 && Number(value) <= MAX_TTL

const READERS: Record<string, Reader> = {
  method: text,
  scid: text,
  updateKeys: listOf(/^z[1-9A-HJ-NP-Za-km-z]{44,255}$/, 'Multikeys'),
  nextKeyHashes: listOf(/^/, 'strings'),
  watchers: listOf(/^[a-z][a-z\d+.-]*:\S+$/i, 'URLs'),
  prerotation: flag,
  portable: flag,
  deactivated: flag,
  witness: (value, _name, rules) => readWitnessList(value, rules),
  ttl: checked(isTtl, `a whole number of seconds from 0 to ${MAX_TTL}`),
}

function isEmptyDraftParameter(name: string, value: unknown): boolean {
  return name === 'witnesses' ? Array.isArray(value) && value.length === 0 : name === 'witnessThreshold' && value === 0
}

function read(given: JsonObject, rules: Rules, tolerance: Tolerance): Partial<Parameters> {
  const changes: JsonObject = {}
  for (const [name, value] of Object.entries(given)) {
    if (rules.parameters.includes(name)) {
      const isReset = value === null && rules.nullable && NULLABLE.includes(name)
      changes[name] = isReset ? DEFAULTS[name as keyof typeof DEFAULTS] : READERS[name]!(value, name, rules, tolerance)
    } else if (rules.draftDepartures && isEmptyDraftParameter(name, value)) {
      tolerance.admit('invalid_did', `The parameter ${name} is empty, and ${rules.name} does not define it.`)
    } else {
      throw broken(`The parameter ${quote(name)} is not defined in ${rules.name}.`)
    }
  }
  return changes
}

function checkCommitment(changes: Partial<Parameters>, before: Parameters, rules: Rules): void {
  const { updateKeys, nextKeyHashes } = changes
  if (changes.prerotation === false) throw broken('prerotation cannot be switched off once it is on.')
  if (!updateKeys && rules.preRotation === 'flag') return
  if (!updateKeys || !nextKeyHashes) throw broken('Under pre-rotation it must set both updateKeys and nextKeyHashes.')
  const stranger = updateKeys.find((key) => !before.nextKeyHashes.includes(logHash(key)))
  if (stranger)
    throw broken(`Under pre-rotation the update key ${quote(stranger)} must be in the former nextKeyHashes.`)
}

function checkChange(changes: Partial<Parameters>, before: Parameters, rules: Rules): void {
  if (changes.scid !== undefined && (!rules.repeatsScid || changes.scid !== before.scid)) {
    throw broken('scid may be set only in the first entry.')
  }
  if (changes.portable) throw broken('portable may be set to true only in the first entry.')
  if (before.prerotation) checkCommitment(changes, before, rules)
}

/** Checks an entry's parameters, and gives those in force after it: the same object if it has none. */
export function applyParameters(
  given: JsonObject,
  before: Parameters | undefined,
  rules: Rules,
  tolerance: Tolerance,
): Parameters {
  const changes = read(given, rules, tolerance)
  if (before) checkChange(changes, before, rules)
  else if (!changes.scid || !changes.updateKeys?.length) throw broken('The first entry must set scid and updateKeys.')
  if (before && Object.keys(changes).length === 0) return before
  const after = Object.assign({}, before ?? DEFAULTS, changes) as Parameters
  after.deactivated ||= before?.deactivated ?? false
  if (rules.preRotation === 'hashes') after.prerotation = after.nextKeyHashes.length > 0
  return after
}

/** The keys that may sign an entry. */
export function authorisedKeys(before: Parameters | undefined, after: Parameters, rules: Rules): string[] {
  return !before || (before.prerotation && rules.preRotation === 'hashes') ? after.updateKeys : before.updateKeys
}

/** The witnesses who must approve an entry. A change of witnesses is approved by the former ones. */
export function approversOf(before: Parameters | undefined, after: Parameters, rules: Rules): WitnessList | undefined {
  return before?.witness ?? (!before || rules.witnessesStartAtOnce ? after.witness : undefined)
}
