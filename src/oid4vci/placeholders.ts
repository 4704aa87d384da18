import { DidStatusError, quote } from '../base/errors.js'
import { asArray, isObject, type JsonObject } from '../base/json.js'
import { formatNamed } from '../status/formats/registry.js'
import type { StatusListType, StatusPurpose } from '../status/formats/types.js'
import { invalid } from '../status/manager/arguments.js'
import type { StatusListGetArgs } from '../status/manager/list-types.js'

/** A status entry with no index yet, by which a payload says what it wants. */
export interface Placeholder {
  list?: StatusListGetArgs
  type?: StatusListType
  purpose?: StatusPurpose
  correlationId?: string
}

/** Sphereon's type for an entry requires an `id`, which cannot be known yet and is ignored. */
const ENTRY_MEMBERS = ['id', 'type', 'statusPurpose', 'statusListCredential', 'correlationId']

/** An index that came from elsewhere may be another credential's, and a batch would share it. */
export function refuseIndex(name: string, index: unknown): void {
  if (index !== undefined) throw invalid(name, index, 'leave it out, as each credential gets an unused index')
}

/** A misspelt member would leave the credential out of the revocation that was meant to cover it. */
export function membersOf(value: unknown, name: string, known: string[]): JsonObject {
  if (!isObject(value)) throw invalid(name, value, 'use an object')
  const stray = Object.keys(value).find((member) => value[member] !== undefined && !known.includes(member))
  if (stray === undefined) return value
  throw new DidStatusError('invalid_argument', `${name} has the member ${quote(stray)}; use ${known.join(', ')}.`)
}

const listAt = (uri: unknown): Placeholder['list'] => (uri === undefined ? undefined : { uri: uri as string })

function fromEntry(entry: unknown): Placeholder {
  if (isObject(entry)) refuseIndex('statusListIndex', entry.statusListIndex)
  const { type, statusPurpose, statusListCredential, correlationId } = membersOf(
    entry,
    'credentialStatus',
    ENTRY_MEMBERS,
  )
  return {
    list: listAt(statusListCredential),
    type: type === undefined ? undefined : formatNamed(type).type,
    purpose: statusPurpose as StatusPurpose | undefined,
    correlationId: correlationId as string | undefined,
  }
}

function fromClaim(status: unknown): Placeholder {
  const { status_list: list = {}, correlationId } = membersOf(status, 'status', ['status_list', 'correlationId'])
  if (isObject(list)) refuseIndex('idx', list.idx)
  const { uri } = membersOf(list, 'status_list', ['uri'])
  return { list: listAt(uri), type: 'TokenStatusList', correlationId: correlationId as string | undefined }
}

/** Parts a payload from its placeholders, so that a correlation id is never signed into a credential. */
export function takePlaceholders({ credentialStatus, status, ...credential }: JsonObject): {
  credential: JsonObject
  placeholders: Placeholder[]
} {
  const placeholders = [
    ...asArray(credentialStatus).map(fromEntry),
    ...(status === undefined ? [] : [fromClaim(status)]),
  ]
  return { credential, placeholders }
}
