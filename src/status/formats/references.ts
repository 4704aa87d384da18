import { DidStatusError } from '../../base/errors.js'
import { asArray, isObject, type JsonObject } from '../../base/json.js'
import type { Tolerance } from '../../base/tolerance.js'
import type { SecuredDocument } from '../../proofs/secured-document.js'
import { layersOf } from '../../proofs/signed-claims.js'
import { malformed } from './entry-values.js'
import { FORMATS } from './registry.js'
import type { StatusEntry } from './types.js'

/** Every status reference in a credential's signed claims, as it stands there. */
export function referencesIn({ kind, claims }: SecuredDocument): unknown[] {
  const references: unknown[] = []
  for (const layer of layersOf(claims)) {
    for (const entry of asArray(layer.credentialStatus)) references.push(entry)
    const { status } = layer
    // `status` is a registered claim of a JWT. Anywhere else it may be the application's own property.
    const isClaim = kind === 'compact' && layer === claims
    if (isClaim ? status !== undefined : isObject(status) && 'status_list' in status) references.push(status)
  }
  return references
}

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

/** One entry for each list format that the reference belongs to; none if it is of another kind. */
export function entriesOf(reference: JsonObject, tolerance: Tolerance): StatusEntry[] {
  return FORMATS.filter((format) => format.isEntry(reference)).map((format) => ({
    format,
    ...format.readEntry(reference, tolerance),
  }))
}
