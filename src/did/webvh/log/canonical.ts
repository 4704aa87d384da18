import { canonicalJson } from '../../../proofs/jcs-proof.js'

const UNSORTABLE = Symbol()

/** A copy with its members in order, unless an object cannot hold them so or `JSON.stringify` would alter a value. */
function sorted(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value === Infinity || value === -Infinity ? UNSORTABLE : value
  if (Array.isArray(value)) {
    const items = value.map(sorted)
    return items.includes(UNSORTABLE) ? UNSORTABLE : items
  }
  const copy: Record<string, unknown> = {}
  for (const name of Object.keys(value).sort()) {
    // Objects keep names that are numbers first, in numeric order.
    const first = name.charCodeAt(0)
    if ((first >= 0x30 && first <= 0x39) || name === '__proto__') return UNSORTABLE
    const member = sorted((value as Record<string, unknown>)[name])
    if (member === UNSORTABLE) return UNSORTABLE
    copy[name] = member
  }
  return copy
}

/**
 * `canonicalJson` for what `JSON.parse` gave. RFC 8785 is `JSON.stringify` with sorted members, and the native one is
 * several times faster than the library, which is left the odd cases. After the signatures this is a log's main cost.
 */
export function canonicalParsed(value: unknown): string {
  const copy = sorted(value)
  const text = copy === UNSORTABLE ? undefined : JSON.stringify(copy)
  // Only a lone surrogate is escaped so, and it has no canonical form.
  return text === undefined || text.includes('\\ud') ? canonicalJson(value) : text
}
