import type { SigningPeriod, StatusListType, StatusPurpose } from '../formats/types.js'
import type { ManagedStatusList, Owned, StatusListFilter, StatusListGetArgs } from './list-types.js'

// What the manager needs from a database. Times are milliseconds. Each method is one transaction, and the functions
// that it is given run inside it, so they are synchronous and may be called again.

export interface ListRecord extends Omit<ManagedStatusList, 'defaultStatus' | 'createdAt'> {
  defaultValue: number
  createdAt: number
}

export interface NewList {
  record: ListRecord
  values: Uint8Array
  /** One bit for each index that may not be drawn. */
  taken: Uint8Array
}

export interface SignedRecord extends SigningPeriod {
  mediaType: string
  version: number
  /** Stands for the issuer's keys at the time of signing. */
  keySet: string
}

export type DeliveredForm = SignedRecord & { listId: string; issuer: string }

export interface Pool {
  issuer: string
  type: StatusListType
  /** One entry for each of these and each credential. */
  purposes: StatusPurpose[]
  fits(list: ListRecord, purpose: StatusPurpose): boolean
  /** Makes the list to go on with, after the newest that fits. Without it, a shortage allocates nothing. */
  successor?(purpose: StatusPurpose, predecessor: ListRecord | undefined): NewList
}

export interface AllocationRequest extends Owned {
  from: { listId: string; check(list: ListRecord): void } | Pool
  count: number
  /** Whether each credential gets all of its entries from this request. */
  isWhole: boolean
  correlationId?: string
  credentialId?: string
  expiresAt?: number
  /** `fingerprint` tells a retry from another request with the same key. */
  idempotency?: { key: string; fingerprint: string }
}

export interface Slot {
  listId: string
  index: number
}

export interface EntryRecord extends Slot {
  correlationId?: string
  credentialId?: string
  /** Shared by entries that were allocated together for one credential; empty for a credential's only entry. */
  bundle?: string
  allocatedAt?: number
  expiresAt?: number
}

export type Selection = { issuer?: string } & ({ slots: Slot[] } | { correlationId: string } | { credentialId: string })

export interface ListValues {
  record: ListRecord
  values: Uint8Array
}

export interface Change extends Slot {
  /** The position of the update in its call. */
  step: number
  previous: number
  value: number
  reason?: string
}

export interface Selected {
  /** For each selection, its entries. An index of a list that exists is always there, allocated or not. */
  entries: EntryRecord[][]
  lists: Map<string, ListValues>
}

export interface DueQuery extends Owned {
  /** Also those that hold changes back. */
  unreleased: boolean
  /** Also those whose signed form has not gone to the publishers, as when a manager without any signed it. */
  undelivered: boolean
}

export interface UpdateView extends Selected {
  /** Whether a change was ever recorded. Known only in lists whose default value is not 0. */
  wasChanged(slot: Slot): boolean
}

export interface EntriesView extends Selected {
  historyOf(slot: Slot): { value: number; at: number; reason?: string }[]
}

/** `StatusListStore` from `veramo-did-status/store`, which the main entry cannot import. */
export interface StatusListStoreLike {
  /** @internal These are between the manager and the store, and may change between releases. */
  readonly operations: StatusListStorage
}

export interface StatusListStorage {
  /** Throws `conflict` if the id, the URI or the owner's correlation id is taken. */
  createList(list: NewList, signed: SignedRecord & { body: string }): Promise<void>
  getList(key: StatusListGetArgs): Promise<{ record: ListRecord; signed: SignedRecord[] } | undefined>
  /** In the order of their ids. */
  findLists(filter: StatusListFilter, page: { after?: string; limit: number }): Promise<ListRecord[]>
  /** Replaces a list's settings, and outdates its signed forms. */
  configureList(listId: string, change: (record: ListRecord) => ListRecord): Promise<ListRecord>
  /** Throws `conflict` unless every index in use has expired. */
  retireList(listId: string): Promise<ListRecord>

  /** `undefined` means that a pool without a `successor` has too little room. */
  allocate(request: AllocationRequest): Promise<{ slots: Slot[]; lists: Map<string, ListRecord> } | undefined>
  /** `plan` writes into the values that it is shown, and tells what it changed. Gives the lists that changed. */
  update(selections: Selection[], scope: Owned, plan: (view: UpdateView) => Change[]): Promise<ListRecord[]>
  getEntries(selection: Selection, scope: Owned): Promise<EntriesView>

  /** The present values, and the changes after `version`, newest first. */
  getValuesSince(
    listId: string,
    version: number,
  ): Promise<{ values: Uint8Array; later: Pick<Change, 'index' | 'previous'>[] }>
  /** The last version up to `newest` that was made by the time `at`, when that was, and when the next was. */
  getVersionAt(listId: string, at: number, newest: number): Promise<{ version: number; from?: number; until?: number }>
  getSignedBody(listId: string, signed: SignedRecord): Promise<string | undefined>
  /** False if the stored form is no longer `replaced`. */
  saveSigned(listId: string, signed: SignedRecord & { body: string }, replaced?: SignedRecord): Promise<boolean>

  /** Makes every stored change of a list public. */
  release(listId: string): Promise<void>
  /** The ids of the lists to sign or deliver. */
  findDue(query: DueQuery): Promise<string[]>
  /** The signed form of each list that the publishers have. */
  findDelivered(scope: Owned): Promise<DeliveredForm[]>
  /** Gets the sole right to deliver a list until the given time, unless another process has it. */
  takeLease(listId: string, until: number): Promise<boolean>
  /**
   * Records a delivery and ends its lease. The list stays due, and the result is false, unless `done` is still the
   * newest signed form and the lease was held throughout.
   */
  endDelivery(
    listId: string,
    lease: number | undefined,
    done?: { signed: SignedRecord; renewAt: number },
  ): Promise<boolean>
}
