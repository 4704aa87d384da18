import { DidStatusError, quote } from '../../base/errors.js'
import type { JsonObject } from '../../base/json.js'
import type { Tolerance } from '../../base/tolerance.js'
import { bitstringStatusList } from './bitstring-status-list.js'
import { revocationList2021 } from './revocation-list-2021.js'
import { statusList2021 } from './status-list-2021.js'
import { tokenStatusList } from './token-status-list.js'
import type { ListFormat, StatusEntry } from './types.js'

/** Those that are issued too. */
export const FORMATS: readonly ListFormat[] = [bitstringStatusList, tokenStatusList, statusList2021]

const READABLE_FORMATS = [...FORMATS, revocationList2021]

/** Each list format that a credential's status reference belongs to; none if it is of another kind. */
export function formatsOfEntry(reference: JsonObject): ListFormat[] {
  return READABLE_FORMATS.filter((format) => format.isEntry(reference))
}

/** One entry for each list format that the reference belongs to; none if it is of another kind. */
export function entriesOf(reference: JsonObject, tolerance: Tolerance): StatusEntry[] {
  return formatsOfEntry(reference).map((format) => ({
    format,
    ...format.readEntry(reference, tolerance),
  }))
}

/** `content` is what `Envelope.content` gives. */
export function formatOfList(content: JsonObject): ListFormat | undefined {
  return FORMATS.find((format) => format.isList(content))
}

/** By the name of its lists or of its entries. */
export function formatNamed(type: unknown): ListFormat {
  const format = FORMATS.find((format) => format.type === type || format.entryType === type)
  if (format) return format
  const known = FORMATS.map((format) => format.type).join(', ')
  throw new DidStatusError('invalid_argument', `type is ${quote(type)}; use ${known}.`)
}
