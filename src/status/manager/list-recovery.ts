import { DidStatusError, quote } from '../../base/errors.js'
import type { Settings } from '../../base/options.js'
import type { ProofContext } from '../../proofs/issuer-signature.js'
import { proveListSigner } from '../verifier/list-signer.js'
import { type VerifiedList, verifyList } from '../verifier/verified-list.js'
import { invalid, optionalText } from './arguments.js'
import { liesInFuture } from './clock.js'
import type { StatusEntryUpdate } from './entry-types.js'
import { openGivenList } from './given-list.js'
import type { StatusListRecoverArgs } from './list-types.js'
import { isSignedWithOwnKey } from './own-signature.js'
import { planChanges } from './plan-changes.js'
import { differingIndexes, isFinal, packedValues, statusIn } from './status-values.js'
import type { ListRecord, Slot, StatusListStorage } from './storage.js'

const REASON = 'Recovered from a signed list.'

async function verifiedCopy(
  args: StatusListRecoverArgs,
  store: StatusListStorage,
  settings: Settings,
  context: ProofContext,
): Promise<{ record: ListRecord; copy: VerifiedList }> {
  const { body, format, claimedUri: uri } = openGivenList(args.list, settings)
  if (uri === undefined) throw invalid('list', args.list, 'it names no URL, so it is not a list of this agent')
  const record = (
    await store.getList({ uri: optionalText(uri, "The list's URL", 2048), owner: optionalText(args.owner, 'owner') })
  )?.record
  if (!record) {
    const remedy = 'If it was made after the backup, take it over with statusListImport.'
    throw new DidStatusError('not_found', `There is no status list with the uri ${quote(uri)}. ${remedy}`)
  }
  // Its dates do not matter: a revocation is final, however old the copy that shows it.
  const copy = await verifyList(body, { format, uri }, settings, context.budget, async (signed, tolerance) =>
    (await isSignedWithOwnKey(signed, [record], context.agent))
      ? { signer: record.issuer }
      : proveListSigner(signed, [record.issuer], { ...context, tolerance }),
  )
  const { bits = record.bits, purposes = [record.purpose], bytes } = copy.content
  const isAlike = format.type === record.type && bits === record.bits && purposes.includes(record.purpose)
  if (isAlike && bytes.length === Math.ceil((record.length * bits) / 8)) return { record, copy }
  throw new DidStatusError('conflict', `The copy has another type, purpose or size than the list ${quote(record.id)}.`)
}

/**
 * Applies what a signed copy of one of our lists has and the database lacks. Nothing is ever lifted. A state that is not
 * final is taken only if the copy was signed after the entry's last change.
 */
export async function recoverFrom(
  args: StatusListRecoverArgs,
  store: StatusListStorage,
  settings: Settings,
  context: ProofContext,
): Promise<{ record: ListRecord; changed: number }> {
  const { record, copy } = await verifiedCopy(args, store, settings, context)
  const { values, now } = (await store.getListWithValues(record.id))!
  const [theirs, ours] = [packedValues(record, copy.content.bytes), packedValues(record, values)]
  const [final, reversible] = [[] as Slot[], [] as Slot[]]
  for (const index of differingIndexes(theirs, ours)) {
    const value = theirs.get(index)
    if (index >= record.length || (isFinal(record, ours.get(index)) && ours.get(index) !== record.defaultValue))
      continue
    // A default of revoked may have been lifted since.
    if (isFinal(record, value) && value !== record.defaultValue) final.push({ listId: record.id, index })
    else if (isFinal(record, value) || statusIn(record, value) === 'suspended')
      reversible.push({ listId: record.id, index })
  }

  const { issuedAt = -Infinity } = copy
  const { historyOf } = await store.getEntries({ owners: [], slots: reversible })
  const isLater = (slot: Slot): boolean =>
    (historyOf(slot).at(-1)?.at ?? -Infinity) < issuedAt && !liesInFuture(issuedAt, now)
  const slots = [...final, ...reversible.filter((slot) => isLater(slot) && !isFinal(record, ours.get(slot.index)))]
  if (slots.length === 0) return { record, changed: 0 }
  const updates = slots.map((slot): StatusEntryUpdate => ({ ...slot, status: theirs.get(slot.index), reason: REASON }))
  const selections = slots.map((slot) => ({ owners: [], slots: [slot] }))
  const { changed } = await store.update({ selections, plan: (view) => planChanges(updates, view) })
  return { record, changed }
}
