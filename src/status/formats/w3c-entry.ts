import { quote } from '../../base/errors.js'
import { asArray, isObject, type JsonObject } from '../../base/json.js'
import type { Tolerance } from '../../base/tolerance.js'
import { isIndex, isUri, malformed, readUri } from './entry-values.js'
import type { StatusEntry, StatusPurpose } from './types.js'

export const PURPOSES: readonly StatusPurpose[] = ['revocation', 'suspension', 'refresh', 'message']

export function readPurpose(value: unknown, tolerance: Tolerance): string {
  if (typeof value !== 'string' || !value) throw malformed('statusPurpose', value, 'a string such as "revocation"')
  const known = PURPOSES.find((purpose) => purpose === value.toLowerCase())
  if (known && known !== value) {
    tolerance.admit('MALFORMED_VALUE_ERROR', `statusPurpose is ${quote(value)} in place of "${known}".`)
  }
  return known ?? value
}

export function readSize(value: unknown): number | undefined {
  if (value === undefined || (isIndex(value) && value > 0)) return value
  throw malformed('statusSize', value, 'an integer from 1')
}

export function readMessages(value: unknown, bits: number): Map<number, string> {
  const count = 2 ** bits
  const rule = `a list of ${count} objects, each with another status such as "0x1" and a message`
  if (!Array.isArray(value) || value.length !== count) throw malformed('statusMessage', value, rule)
  const messages = new Map<number, string>()
  for (const item of value) {
    const { status, message } = isObject(item) ? item : ({} as JsonObject)
    const number = typeof status === 'string' && /^0x[\da-f]+$/i.test(status) ? Number(status) : count
    if (number >= count || messages.has(number) || typeof message !== 'string')
      throw malformed('statusMessage', item, rule)
    messages.set(number, message)
  }
  return messages
}

function readIndex(value: unknown, tolerance: Tolerance): number {
  // An index too large for a number comes out inexact, but still far outside any list.
  if (typeof value === 'string' && /^\d+$/.test(value)) return Number(value)
  if (!isIndex(value)) throw malformed('statusListIndex', value, 'a string of decimal digits')
  tolerance.admit('MALFORMED_VALUE_ERROR', `statusListIndex is the number ${value} in place of a string.`)
  return value
}

export function readW3cEntry(reference: JsonObject, tolerance: Tolerance): Omit<StatusEntry, 'format'> {
  const { id, statusMessage, statusReference } = reference
  const uri = readUri(reference.statusListCredential, 'statusListCredential')
  if (id !== undefined && (typeof id !== 'string' || id === uri)) {
    throw malformed("The status entry's id", id, 'a URL other than that of the list')
  }
  if (!asArray(statusReference).every(isUri)) throw malformed('statusReference', statusReference, 'one or more URLs')
  const bits = readSize(reference.statusSize)
  const hasMessages = statusMessage !== undefined || (bits ?? 1) > 1
  return {
    uri,
    index: readIndex(reference.statusListIndex, tolerance),
    purpose: readPurpose(reference.statusPurpose, tolerance),
    bits,
    messages: hasMessages ? readMessages(statusMessage, bits ?? 1) : undefined,
  }
}
