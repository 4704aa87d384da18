import { PackedBits } from '../formats/packed-bits.js'
import { formatNamed } from '../formats/registry.js'
import { invalid } from './arguments.js'
import type { StatusValue } from './list-types.js'
import type { ListRecord } from './storage.js'

export type Layout = Pick<ListRecord, 'type' | 'purpose' | 'bits'>

export function checkStatusValue(status: unknown, name: string): StatusValue {
  if (status === 'valid' || status === 'revoked' || status === 'suspended') return status
  if (typeof status === 'number' && Number.isInteger(status) && status >= 0) return status
  throw invalid(name, status, "use 'valid', 'revoked', 'suspended' or an integer from 0")
}

/** The number that a status is in a list, if the list can hold it. */
export function valueIn(list: Layout, status: StatusValue): number | undefined {
  if (typeof status === 'number') return status < 2 ** list.bits ? status : undefined
  return status === 'valid' ? 0 : formatNamed(list.type).valueFor(status, list)
}

export function statusIn(list: Layout, value: number): StatusValue {
  return formatNamed(list.type).stateOf(value, list.purpose) ?? value
}

/** Revocation and refresh are never taken back. */
export function isFinal(list: Layout, value: number): boolean {
  return statusIn(list, value) === 'revoked' || (list.purpose === 'refresh' && value !== 0)
}

export function packedValues(list: Layout, bytes: Uint8Array): PackedBits {
  return new PackedBits(bytes, list.bits, formatNamed(list.type).bitOrder)
}

/** The indexes at which two lists of one layout differ, up to the end of the shorter. */
export function* differingIndexes(a: PackedBits, b: PackedBits): Generator<number> {
  const [bytes, length] = [Math.min(a.bytes.length, b.bytes.length), Math.min(a.length, b.length)]
  for (let at = 0, index = 0; at < bytes; at++) {
    if (a.bytes[at] === b.bytes[at]) continue
    index = Math.max(index, Math.floor((at * 8) / a.bits))
    for (; index * a.bits < at * 8 + 8 && index < length; index++) if (a.get(index) !== b.get(index)) yield index
  }
}
