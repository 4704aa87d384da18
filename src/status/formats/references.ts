import { DidStatusError } from '../../base/errors.js'
import { asArray, isObject, type JsonObject } from '../../base/json.js'
import { malformed } from './entry-values.js'

/** Takes one reference or a list of them. A bare `{ idx, uri }`, as an mdoc holds it, is a token list's. */
export function referenceList(references: unknown, limit: number): JsonObject[] {
  const all = asArray(references)
  if (all.length > limit) {
    const detail = `There are ${all.length} status entries, more than limits.statusEntries (${limit}).`
    throw new DidStatusError('MALFORMED_VALUE_ERROR', detail)
  }
  return all.map((reference) => {
    if (!isObject(reference)) throw malformed('A status entry', reference, 'an object')
    return 'idx' in reference && !('type' in reference) ? { status_list: reference } : reference
  })
}
