import { DidStatusError } from '../../base/errors.js'
import { mirrored, mirroredIndex } from '../formats/packed-bits.js'
import { formatNamed } from '../formats/registry.js'
import { invalid, oneOf } from './arguments.js'
import type { StatusListImportArgs } from './list-types.js'
import { differingIndexes, type Layout, packedValues } from './status-values.js'
import type { ListRecord } from './storage.js'

// For lists of other systems, some of which start each byte at the other end.

const isWithin = (bytes: Uint8Array, others: Uint8Array): boolean =>
  bytes.every((byte, at) => (byte & ~(others[at] ?? 0)) === 0)

function countShared(bytes: Uint8Array, others: Uint8Array): number {
  let count = 0
  bytes.forEach((byte, at) => {
    for (let shared = byte & (others[at] ?? 0); shared !== 0; shared &= shared - 1) count++
  })
  return count
}

/** Whether the set bits are all at indexes that were handed out if the list is read backwards, and not otherwise. */
function fitsOnlyReversed(bytes: Uint8Array, layout: Layout, usedIndexes: number[]): boolean {
  const used = new Set(usedIndexes)
  let fits = true
  for (const index of differingIndexes(
    packedValues(layout, bytes),
    packedValues(layout, new Uint8Array(bytes.length)),
  )) {
    if (!used.has(mirroredIndex(index))) return false
    fits &&= used.has(index)
  }
  return !fits
}

/** The bytes of a list that is being imported, in the order in which its format has them. */
export function inOwnBitOrder(bytes: Uint8Array, layout: Layout, args: StatusListImportArgs): Uint8Array {
  const own = formatNamed(layout.type).bitOrder
  const order = oneOf(args.bitOrder ?? own, 'bitOrder', ['msb', 'lsb'] as const)
  if (layout.bits > 1) {
    if (order === own) return bytes
    throw invalid('bitOrder', order, `only entries of one bit can be reversed, and these have ${layout.bits}`)
  }
  const ordered = order === own ? bytes : mirrored(bytes)
  if (!args.usedIndexes || !fitsOnlyReversed(ordered, layout, args.usedIndexes)) return ordered
  const other = order === 'msb' ? 'lsb' : 'msb'
  throw new DidStatusError(
    'invalid_argument',
    `The list's set bits fit usedIndexes only in the other bit order, so the wrong credentials would be revoked. ` +
      `Pass bitOrder: '${other}', or complete usedIndexes.`,
  )
}

/** Whether a copy has entries that a list lacks only because it is read backwards. */
export function isReversedCopy(layout: Layout, copy: Uint8Array, values: Uint8Array): boolean {
  return !!formatNamed(layout.type).hasDisputedBitOrder && !isWithin(copy, values) && isWithin(mirrored(copy), values)
}

/**
 * For a list that was reversed at its import. The other system's copies have the same URL and may have the same
 * signer, so only their bits can tell them from ours: each kind shares more with the database in its own order.
 */
export function checkCopyOrder({ importedBitOrder }: ListRecord, copy: Uint8Array, values: Uint8Array): void {
  if (!importedBitOrder || isWithin(copy, values)) return
  if (countShared(copy, values) > countShared(mirrored(copy), values)) return
  throw new DidStatusError(
    'conflict',
    'The list was imported from the reverse bit order, and this copy may have that order too. ' +
      'Read its indexes with the check command, and revoke them with statusListUpdate.',
  )
}
