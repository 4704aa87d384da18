import { asArray, withoutUndefined } from '../../base/json.js'
import { isoTime } from '../../base/time.js'
import type { ProofContext } from '../../proofs/issuer-signature.js'
import { invalid, optionalText } from './arguments.js'
import type { ManagedStatusEntry, StatusListGetEntriesArgs, StatusListUpdateArgs } from './entry-types.js'
import type { KeySets } from './key-sets.js'
import { noSuchList } from './list-lookup.js'
import { planChanges } from './plan-changes.js'
import { narrow, type Selectors } from './selectors.js'
import { checkStatusValue, packedValues, statusIn } from './status-values.js'
import type { Change, Selection, StatusListStorage, Updated, UpdateView } from './storage.js'

const MAX_UPDATES = 1_000_000
const MAX_REASON_LENGTH = 1024

const timeOf = (time: number | undefined): string | undefined => (time === undefined ? undefined : isoTime(time))

/** Reads and changes the entries of the managed lists. */
export class Entries {
  constructor(
    private readonly store: StatusListStorage,
    private readonly selectors: Selectors,
    private readonly keySets: KeySets,
  ) {}

  async update({ updates, owner }: StatusListUpdateArgs, context: ProofContext): Promise<Updated> {
    if (!Array.isArray(updates) || updates.length > MAX_UPDATES) {
      throw invalid('updates', Array.isArray(updates) ? updates.length : updates, `use a list of up to ${MAX_UPDATES}`)
    }
    const owners = asArray(optionalText(owner, 'owner'))
    const selections: Selection[] = []
    for (const update of updates) {
      checkStatusValue(update?.status, 'status')
      if (update.reason !== '') optionalText(update.reason, 'reason', MAX_REASON_LENGTH)
      const selection = this.selectors.selectionOf(update, owners, context)
      selections.push(selection instanceof Promise ? await selection : selection)
    }
    const plan = (view: UpdateView): Change[] => {
      const changes = planChanges(updates, view)
      const first = changes[0] && view.lists.get(changes[0].listId)!.record
      if (first?.publish === 'immediate') this.keySets.readAhead(first.issuer, context.agent)
      return changes
    }
    return this.store.update({ selections, plan })
  }

  async get(args: StatusListGetEntriesArgs, context: ProofContext): Promise<ManagedStatusEntry[]> {
    const selection = await this.selectors.selectionOf(args, [], context)
    const { entries, lists, historyOf } = await this.store.getEntries(selection)
    if (args.listId !== undefined && lists.size === 0) throw noSuchList('listId', args.listId)
    return narrow(args, entries[0]!, lists).map(({ bundle, allocatedAt, expiresAt, ...entry }) => {
      const { record, values } = lists.get(entry.listId)!
      const value = packedValues(record, values).get(entry.index)
      const history = historyOf(entry).map(({ value, at, reason }) =>
        withoutUndefined({ status: statusIn(record, value), at: isoTime(at), reason }),
      )
      const { uri, purpose } = record
      const times = { allocatedAt: timeOf(allocatedAt), expiresAt: timeOf(expiresAt) }
      return withoutUndefined({ ...entry, uri, purpose, status: statusIn(record, value), value, history, ...times })
    })
  }
}
