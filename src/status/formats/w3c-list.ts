import { DidStatusError, quote } from '../../base/errors.js'
import { asArray, isObject, type JsonObject, withoutUndefined } from '../../base/json.js'
import { isoTime } from '../../base/time.js'
import type { Tolerance } from '../../base/tolerance.js'
import { decodeBase64, type Inflate, isZlib } from './compressed-bits.js'
import { malformed, valueAt } from './entry-values.js'
import { mirroredIndex, PackedBits } from './packed-bits.js'
import type { CredentialState, ListContent, ListFormat, Reading, StatusEntry, StatusListType } from './types.js'
import { readMessages, readPurpose, readSize, readW3cEntry } from './w3c-entry.js'

// What Bitstring Status List and its predecessor StatusList2021 have in common.

const MINIMUM_LENGTH = 131_072
const STATES = new Map<string, CredentialState>([
  ['revocation', 'revoked'],
  ['suspension', 'suspended'],
])

function stateOf(value: number, purpose: string): CredentialState | undefined {
  return value === 0 && STATES.has(purpose) ? 'valid' : STATES.get(purpose)
}

function decodeList(encoded: unknown, prefix: string, inflate: Inflate, tolerance: Tolerance): Uint8Array {
  if (typeof encoded !== 'string') throw malformed('encodedList in the signed list', encoded, 'a string')
  // Neither gzip nor zlib data starts with a u in base64, so the prefix cannot be mistaken.
  if (!encoded.startsWith(prefix)) tolerance.admit('MALFORMED_VALUE_ERROR', 'encodedList lacks the multibase prefix u.')
  const compressed = decodeBase64(encoded.replace(/^u/, ''), 'encodedList', tolerance)
  const compression = isZlib(compressed) ? 'zlib' : 'gzip'
  if (compression === 'zlib') tolerance.admit('MALFORMED_VALUE_ERROR', 'encodedList is zlib data in place of gzip.')
  return inflate(compressed, compression, 'encodedList')
}

function readList(
  type: string,
  prefix: string,
  credential: JsonObject,
  inflate: Inflate,
  tolerance: Tolerance,
): ListContent {
  const [subject, another] = asArray(credential.credentialSubject)
  if (!isObject(subject) || another || !asArray(subject.type).includes(type)) {
    throw malformed("The list's credentialSubject", isObject(subject) ? subject.type : subject, `one ${type}`)
  }
  const { ttl, statusSize, statusMessages = subject.statusMessage } = subject
  if (ttl !== undefined && !(typeof ttl === 'number' && ttl >= 0)) throw malformed('ttl', ttl, 'milliseconds')
  const { id } = credential
  if (id !== undefined && typeof id !== 'string') throw malformed("The list's id", id, 'a URL')
  const purposes = asArray(subject.statusPurpose).map((purpose) => readPurpose(purpose, tolerance))
  if (purposes.length === 0) throw malformed("The list's statusPurpose", undefined, 'one or more strings')
  const bits = readSize(statusSize)
  // Every value needs a message, so no honest list has wider entries.
  if (bits !== undefined && bits > 32) throw malformed("The list's statusSize", bits, 'at most 32')
  return {
    // A urn: names the credential, and says nothing of where it is published.
    uri: id?.startsWith('urn:') ? undefined : id,
    purposes,
    bits,
    messages: statusMessages === undefined ? undefined : readMessages(statusMessages, bits ?? 1),
    ttlMs: ttl,
    bytes: decodeList(subject.encodedList, prefix, inflate, tolerance),
  }
}

function readStatus(entry: StatusEntry, list: ListContent, tolerance: Tolerance): Reading {
  const { purpose = '', uri } = entry
  if (!list.purposes?.includes(purpose)) {
    const detail = `The entry is for ${quote(purpose)}, but ${quote(uri)} is a list for ${quote(list.purposes)}.`
    throw new DidStatusError('STATUS_VERIFICATION_ERROR', detail)
  }
  const bits = entry.bits ?? list.bits ?? 1
  if (list.bits !== undefined && list.bits !== bits) {
    const detail = `The entry has statusSize ${bits}, but ${quote(uri)} has ${list.bits}.`
    throw new DidStatusError('STATUS_VERIFICATION_ERROR', detail)
  }
  if ((!entry.bits && bits > 1) || (!entry.messages && list.messages)) {
    tolerance.admit('MALFORMED_VALUE_ERROR', 'statusSize or statusMessage is on the list in place of the entry.')
  }
  const values = new PackedBits(list.bytes, bits, list.bitOrder ?? 'msb')
  if (values.length < MINIMUM_LENGTH) {
    tolerance.admit('STATUS_LIST_LENGTH_ERROR', `${quote(uri)} has ${values.length} entries, fewer than 131,072.`)
  }
  const status = valueAt(values, entry)
  if (entry.format.hasDisputedBitOrder && !list.bitOrder && status === 0 && values.get(mirroredIndex(entry.index))) {
    const doubt = `Index ${entry.index} of ${quote(uri)} is clear, but would be set if the list's bits are in reverse order`
    tolerance.warn(`${doubt}, as Sphereon's are. Say which order it has in the option bitOrder.`)
  }
  const isInformative = purpose === 'refresh' || purpose === 'message'
  if (status !== 0 && !isInformative && !STATES.has(purpose)) {
    const detail = `The status is set for the purpose ${quote(purpose)}, whose meaning is not known.`
    throw new DidStatusError('STATUS_VERIFICATION_ERROR', detail)
  }
  const unnamed = purpose === 'message' ? ['unset', 'set'][status] : undefined
  const message = (entry.messages ?? list.messages)?.get(status) ?? unnamed
  return { purpose, status, message, state: stateOf(status, purpose) ?? 'valid' }
}

type OwnMembers = 'purposes' | 'bitSizes' | 'describesValues' | 'envelopes' | 'writeList' | 'hasDisputedBitOrder'

export function w3cFormat(type: StatusListType, prefix: string, own: Pick<ListFormat, OwnMembers>): ListFormat {
  const entryType = `${type}Entry`
  return {
    ...own,
    type,
    entryType,
    claim: 'credentialStatus',
    bitOrder: 'msb',
    accept: 'application/vc+jwt, application/vc, application/jwt, application/ld+json, application/json, */*;q=0.1',
    history: { parameter: 'timestamp', stepMs: 1, write: isoTime },
    compression: 'gzip',
    minimumLength: MINIMUM_LENGTH,
    sharesPurposes: false,
    aggregates: false,
    isEntry: (reference) => asArray(reference.type).includes(entryType),
    readEntry: readW3cEntry,
    isList: (credential) => asArray(credential.type).includes(`${type}Credential`),
    readList: (credential, _envelopeType, inflate, tolerance) => readList(type, prefix, credential, inflate, tolerance),
    readStatus,
    writeEntry: ({ uri, purpose, bits, messages, reference }, index) =>
      withoutUndefined({
        id: `${uri}#${index}`,
        type: entryType,
        statusPurpose: purpose,
        statusListIndex: String(index),
        statusListCredential: uri,
        statusSize: messages && bits,
        statusMessage: messages,
        statusReference: reference,
      }),
    valueFor: (state, { purpose }) => (STATES.get(purpose) === state ? 1 : undefined),
    stateOf,
  }
}
