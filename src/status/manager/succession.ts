import { platform } from '#platform'
import { Budget } from '../../base/budget.js'
import { DidStatusError, quote } from '../../base/errors.js'
import type { Limits } from '../../base/options.js'
import { Tolerance } from '../../base/tolerance.js'
import { type Inflate, inflateUpTo } from '../formats/compressed-bits.js'
import { formatOfList } from '../formats/registry.js'
import type { StatusPurpose } from '../formats/types.js'
import { readListEnvelope } from '../verifier/list-forms.js'
import { listBytesOf } from '../verifier/list-envelope.js'
import { isReversedCopy } from './bit-order.js'
import type { PublishedStatusList, SignedStatusList } from './list-types.js'
import { differingIndexes, isFinal, type Layout, packedValues } from './status-values.js'

const REMEDY = 'The database may have been restored from a backup; give the published list to statusListRecover.'

/** Nothing is verified: a list can only hold back its own successor. `undefined` if it is damaged or no list. */
function readValues(
  body: PublishedStatusList['body'],
  limits: Required<Limits>,
  inflate: Inflate,
): { layout: Layout; bytes: Uint8Array } | undefined {
  try {
    const tolerance = new Tolerance('compat')
    const envelope = readListEnvelope(listBytesOf(body), limits.nesting, tolerance, new Budget(limits))
    const format = formatOfList(envelope.content())!
    const { bits = 1, purposes, bytes } = format.readList(envelope.content(), envelope.type, inflate, tolerance)
    return { layout: { type: format.type, purpose: (purposes?.[0] ?? 'revocation') as StatusPurpose, bits }, bytes }
  } catch {
    return undefined
  }
}

async function countCleared(
  present: PublishedStatusList,
  next: SignedStatusList,
  limits: Required<Limits>,
): Promise<number> {
  const inflate = inflateUpTo(limits.statusListInflatedBytes, await platform.loadZlib())
  const [before, after] = [readValues(present.body, limits, inflate), readValues(next.body, limits, inflate)]
  if (!before || !after) return 0
  const { layout } = after
  // The other system's own file may still be in the place of a list that was imported from it.
  if (present.version === undefined && isReversedCopy(layout, before.bytes, after.bytes)) return 0
  const [was, is] = [packedValues(layout, before.bytes), packedValues(layout, after.bytes)]
  let cleared = 0
  for (const index of differingIndexes(was, is)) {
    if (isFinal(layout, was.get(index)) && !isFinal(layout, is.get(index))) cleared++
  }
  return cleared
}

/** Throws `conflict` if putting `next` in the place of what is published would go back in the list's history. */
export async function checkSuccession(
  present: PublishedStatusList,
  next: SignedStatusList,
  limits: Required<Limits>,
): Promise<void> {
  const published = `The published list ${quote(next.listId)}`
  if (present.version !== undefined && present.version > next.version) {
    const detail = `${published} has version ${present.version}, and the database only ${next.version}.`
    throw new DidStatusError('conflict', `${detail} ${REMEDY}`)
  }
  // A default is only a starting point, and lifting it looks the same as clearing a revocation.
  const cleared = next.defaultStatus === undefined ? await countCleared(present, next, limits) : 0
  if (cleared === 0) return
  throw new DidStatusError('conflict', `${published} has revocations that the database lacks (${cleared}). ${REMEDY}`)
}
