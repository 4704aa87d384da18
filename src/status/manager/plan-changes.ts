import { DidStatusError, quote } from '../../base/errors.js'
import { formatNamed } from '../formats/registry.js'
import type { StatusEntryUpdate } from './entry-types.js'
import { describe, narrow } from './selectors.js'
import { isFinal, packedValues, statusIn, valueIn } from './status-values.js'
import type { Change, EntryRecord, ListRecord, UpdateView } from './storage.js'

type ListOf = (entry: EntryRecord) => ListRecord

/** The entries of each credential. Where the allocations do not say which belong together, they count as one. */
function byCredential(entries: EntryRecord[], listOf: ListOf): EntryRecord[][] {
  if (entries.length === 1) return [entries]
  const groups = new Map<unknown, EntryRecord[]>()
  for (const entry of entries) {
    const standsAlone = formatNamed(listOf(entry).type).sharesPurposes && entry.allocatedAt !== undefined
    const key = entry.bundle ?? entry.credentialId ?? (standsAlone ? entry : '')
    const group = groups.get(key)
    if (group) group.push(entry)
    else groups.set(key, [entry])
  }
  return [...groups.values()]
}

/** Which of a credential's entries an update is about. */
function affected(entries: EntryRecord[], update: StatusEntryUpdate, listOf: ListOf): EntryRecord[] {
  const { status } = update
  const isExact = update.listId !== undefined || update.purpose !== undefined
  if (typeof status === 'number') {
    const kinds = new Set(entries.map((entry) => `${listOf(entry).type} ${listOf(entry).purpose}`))
    const messages = entries.filter((entry) => listOf(entry).purpose === 'message')
    if (kinds.size === 1 || messages.length > 0) return kinds.size === 1 ? entries : messages
    const detail = `The status ${status} could mean any of the entries of ${describe(update)}; give purpose.`
    throw new DidStatusError('invalid_argument', detail)
  }
  // Reinstating a credential leaves its message and its refresh flag alone.
  if (status === 'valid') return entries.filter((entry) => isExact || statusIn(listOf(entry), 0) === 'valid')
  return entries.filter((entry) => valueIn(listOf(entry), status) !== undefined)
}

function changeOf(
  entry: EntryRecord,
  update: StatusEntryUpdate,
  isUnset: boolean,
  view: UpdateView,
): Omit<Change, 'step'> | undefined {
  const { listId, index } = entry
  const { record, values } = view.lists.get(listId)!
  if (record.state === 'retired') throw new DidStatusError('conflict', `The list ${quote(listId)} is retired.`)
  const value = valueIn(record, update.status)
  if (value === undefined) {
    const detail = `The status ${update.status} does not fit the ${record.bits}-bit entries of ${quote(listId)}.`
    throw new DidStatusError('invalid_argument', detail)
  }
  const packed = packedValues(record, values)
  const previous = packed.get(index)
  // A default of revoked is only a starting point. Revoking such an entry is recorded, and makes it final.
  const isLocked = isFinal(record, previous) && !isUnset
  if (isLocked && (value === previous || statusIn(record, previous) === update.status)) return undefined
  if (isLocked) {
    const state = record.purpose === 'refresh' ? 'marked for refresh' : 'revoked'
    const detail = `Index ${index} of ${quote(listId)} is ${state}, and that is final; issue a new credential.`
    throw new DidStatusError('status_final', detail)
  }
  if (value === previous && !isFinal(record, value)) return undefined
  packed.set(index, value)
  return { listId, index, previous, value, reason: update.reason }
}

/** Applies updates in order to the values in `view`. If it throws, the store writes nothing. */
export function planChanges(updates: StatusEntryUpdate[], view: UpdateView): Change[] {
  const listOf: ListOf = ({ listId }) => view.lists.get(listId)!.record
  const changes: Change[] = []
  const setNow = new Set<string>()
  updates.forEach((update, step) => {
    const entries = narrow(update, view.entries[step]!, view.lists)
    if (entries.length === 0) throw new DidStatusError('not_found', `No status entry matches ${describe(update)}.`)
    for (const credential of byCredential(entries, listOf)) {
      const targets = affected(credential, update, listOf)
      if (targets.length === 0) {
        const remedy = 'Issue credentials with that purpose; a token list needs 2 bits for suspension.'
        throw new DidStatusError(
          'invalid_argument',
          `There is no entry that can be ${quote(update.status)} for ${describe(update)}. ${remedy}`,
        )
      }
      for (const entry of targets) {
        const key = listOf(entry).defaultValue === 0 ? undefined : `${entry.listId} ${entry.index}`
        const change = changeOf(entry, update, key !== undefined && !setNow.has(key) && !view.wasChanged(entry), view)
        if (!change) continue
        changes.push({ ...change, step })
        if (key) setNow.add(key)
      }
    }
  })
  return changes
}
