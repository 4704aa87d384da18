import { DidStatusError, quote } from '../../base/errors.js'
import { bitstringStatusList } from './bitstring-status-list.js'
import { statusList2021 } from './status-list-2021.js'
import { tokenStatusList } from './token-status-list.js'
import type { ListFormat } from './types.js'

export const FORMATS: readonly ListFormat[] = [bitstringStatusList, tokenStatusList, statusList2021]

/** By the name of its lists or of its entries. */
export function formatNamed(type: unknown): ListFormat {
  const format = FORMATS.find((format) => format.type === type || format.entryType === type)
  if (format) return format
  const known = FORMATS.map((format) => format.type).join(', ')
  throw new DidStatusError('invalid_argument', `type is ${quote(type)}; use ${known}.`)
}
