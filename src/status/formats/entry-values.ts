import { DidStatusError, quote } from '../../base/errors.js'
import type { PackedBits } from './packed-bits.js'
import type { StatusEntry } from './types.js'

export function malformed(name: string, value: unknown, rule: string): DidStatusError {
  const found = value === undefined ? 'missing' : quote(value)
  return new DidStatusError('MALFORMED_VALUE_ERROR', `${name} is ${found}; it must be ${rule}.`)
}

export function isUri(value: unknown): value is string {
  return typeof value === 'string' && value.length <= 2048 && /^[a-z][a-z\d+.-]*:[^\s\p{Cc}]+$/iu.test(value)
}

export function readUri(value: unknown, name: string): string {
  if (isUri(value)) return value
  throw malformed(name, value, 'an absolute URL of up to 2,048 characters')
}

export function isIndex(value: unknown): value is number {
  return Number.isInteger(value) && (value as number) >= 0
}

export function valueAt(list: PackedBits, { index, uri }: StatusEntry): number {
  if (index < list.length) return list.get(index)
  throw new DidStatusError('RANGE_ERROR', `Index ${index} is outside ${quote(uri)}, which has ${list.length} entries.`)
}
