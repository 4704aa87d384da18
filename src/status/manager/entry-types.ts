import type { JsonObject } from '../../base/json.js'
import type { StatusListType, StatusPurpose } from '../formats/types.js'
import type { Owned, StatusValue } from './list-types.js'

export interface StatusEntryRequest extends Owned {
  listId?: string
  issuer?: string
  /** Default `revocation`. */
  purpose?: StatusPurpose
  /** Takes only lists that are secured this way. */
  proofFormat?: string
  /** A business key that many entries may share. */
  correlationId?: string
  credentialId?: string
  /** When the credential expires. Its index is not reused; a list whose entries have all expired can be retired. */
  expiresAt?: string
  /** Makes a retry return the same entries. */
  idempotencyKey?: string
}

/** `listId`, or `issuer` and `type`. */
export interface StatusListAllocateArgs extends StatusEntryRequest {
  type?: StatusListType
  /** All the purposes of each credential. W3C lists need an entry for each; one token list entry serves both. */
  purposes?: StatusPurpose[]
  /** For how many credentials. Default 1. */
  count?: number
  /** Refuses the call if the messages and references that its entries repeat would come to more bytes than this. */
  maxBytes?: number
}

export interface AllocatedStatusEntry {
  listId: string
  uri: string
  index: number
  /** What goes into the credential: a `credentialStatus` entry, or the `status` claim. */
  reference: JsonObject
}

export interface StatusListAllocateResult {
  /** With several purposes, each credential's entries follow one another. */
  entries: AllocatedStatusEntry[]
}

/** `listId` with `index`, or one of `correlationId`, `credentialId` and `credential`. */
export interface StatusEntrySelector {
  listId?: string
  index?: number
  correlationId?: string
  credentialId?: string
  /** A signed credential of the lists' issuer. */
  credential?: string | JsonObject
  /** Required when the entries found belong to several issuers. */
  issuer?: string
  /** Required when a key matches entries of several owners. An empty one stands for lists that have no owner. */
  owner?: string
  /** Only the entries with this purpose. */
  purpose?: StatusPurpose
}

export interface StatusEntryUpdate extends StatusEntrySelector {
  status: StatusValue
  /** Kept in the history, and never published. */
  reason?: string
}

export interface StatusListUpdateArgs extends Owned {
  /** Applied in order, all or none. */
  updates: StatusEntryUpdate[]
}

export interface StatusListUpdateResult {
  /** How many entries got another value. */
  changed: number
  /** Present if the changes are stored but could not be signed or delivered yet. They stay due. */
  warnings?: string[]
}

export interface StatusListGetEntriesArgs extends StatusEntrySelector, Owned {}

export interface StatusEntryChange {
  status: StatusValue
  at: string
  reason?: string
}

export interface ManagedStatusEntry {
  listId: string
  uri: string
  index: number
  purpose: StatusPurpose
  status: StatusValue
  /** The number in the list. */
  value: number
  /** Oldest first. */
  history: StatusEntryChange[]
  correlationId?: string
  credentialId?: string
  /** Absent for an index that this agent has neither allocated nor set. */
  allocatedAt?: string
  expiresAt?: string
}

export interface StatusListGetEntriesResult {
  entries: ManagedStatusEntry[]
}

export interface GenerateStatusEntryArgs extends StatusEntryRequest {
  /** One of `credentialStatusTypes()`, or a list type. */
  type: string
  /** Another name for `purpose`. */
  statusPurpose?: StatusPurpose
}

export interface GeneratedStatusEntry {
  id: string
  type: string
  [member: string]: unknown
}

export interface UpdateCredentialStatusArgs {
  vc: string | JsonObject
  /** `status` is required. */
  options?: Partial<Pick<StatusEntryUpdate, 'status' | 'reason' | 'purpose'>>
}
