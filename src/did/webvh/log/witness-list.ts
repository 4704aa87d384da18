import { quote } from '../../../base/errors.js'
import { isObject } from '../../../base/json.js'
import { keyFromMultikey } from '../../../keys/multikey.js'
import { broken, type Rules } from './rules.js'

/** The `witness` parameter of any version. A weight that the version does not have is left out. */
export interface WitnessList {
  threshold: number
  selfWeight?: number
  witnesses: { id: string; weight?: number }[]
}

/** Lists in parameters are inherited and searched for each entry, so a long one would cost more than its bytes. */
export const MAX_LIST_ITEMS = 256

function integer(value: unknown, name: string, least: number): number {
  if (Number.isSafeInteger(value) && (value as number) >= least) return value as number
  throw broken(`${name} is ${quote(value)}; it must be an integer from ${least}.`)
}

function witnessId(id: unknown, rules: Rules): string {
  if (typeof id === 'string' && rules.witnessProofs === 'inline' && /^did:[a-z\d]+:[\w.%:-]+$/.test(id)) return id
  if (typeof id === 'string' && id.startsWith('did:key:z6Mk') && keyFromMultikey(id.slice(8)).type === 'Ed25519') {
    return id
  }
  const kind = rules.witnessProofs === 'inline' ? 'a DID' : 'the did:key of an Ed25519 key'
  throw broken(`The witness ${quote(id)} must be ${kind}.`)
}

/** The weight that the controller and the approving witnesses have together. */
export function weightOf({ selfWeight = 0, witnesses }: WitnessList, approves: (id: string) => boolean): number {
  return witnesses.reduce((sum, { id, weight = 1 }) => (approves(id) ? sum + weight : sum), selfWeight)
}

/** `undefined` stands for no witnesses. A malformed list is never taken for that. */
export function readWitnessList(value: unknown, rules: Rules): WitnessList | undefined {
  if (!isObject(value)) throw broken(`witness is ${quote(value)}; it must be an object.`)
  if (Object.keys(value).length === 0 && rules.emptyLists) return undefined
  const { witnesses } = value
  if (
    !Array.isArray(witnesses) ||
    !witnesses.length ||
    witnesses.length > MAX_LIST_ITEMS ||
    !witnesses.every(isObject)
  ) {
    throw broken(`witness.witnesses must be a list of 1 to ${MAX_LIST_ITEMS} objects.`)
  }
  const list: WitnessList = {
    threshold: integer(value.threshold, 'witness.threshold', 1),
    witnesses: witnesses.map(({ id, weight }) => ({
      id: witnessId(id, rules),
      ...(rules.weightedWitnesses && { weight: integer(weight, "A witness's weight", 0) }),
    })),
  }
  if (rules.witnessProofs === 'inline') list.selfWeight = integer(value.selfWeight ?? 0, 'witness.selfWeight', 0)
  if (new Set(list.witnesses.map(({ id }) => id)).size < witnesses.length) {
    throw broken('witness.witnesses names a witness twice; each must be unique.')
  }
  const most = weightOf(list, () => true)
  if (list.threshold > most) throw broken(`witness.threshold is ${list.threshold}; the witnesses reach only ${most}.`)
  return list
}
