import { noteOwnChange } from '../../proofs/managed/records.js'
import { type DIDRecordStorage, nextRevision, untilSaved } from '../record-storage.js'
import { isLogDid, parseLogDid } from '../webvh/identifier.js'

/** What neither a DID document nor Veramo's identifier can say about the keys of a DID, by their `kid`s. */
export interface KeyRoles {
  /** The keys that rotations have chosen, the newest first. */
  preferred: string[]
  /** The key that a rotation is about to remove. */
  compromised?: string
  /** The keys that are left out of Veramo's identifier because another identifier has them. */
  shared: string[]
  /** The keys that were taken out of Veramo's identifier with `localOnly`, and so sign no more. */
  retired: string[]
  /** When each of the latest keys was added. */
  addedAt: Record<string, number>
}

const METHOD = 'key-roles'
const NONE: KeyRoles = { preferred: [], shared: [], retired: [], addedAt: {} }

/** A log keeps its SCID when it moves. */
function idOf(did: string): string {
  return `${METHOD}:${isLogDid(did) ? parseLogDid(did).scid : did}`
}

export async function keyRolesOf(store: DIDRecordStorage, did: string): Promise<KeyRoles> {
  return (await store.get<KeyRoles>(idOf(did)))?.data ?? NONE
}

/** Writes only if something changes, so a DID with one key of its own never gets such a record. */
export function updateKeyRoles(
  store: DIDRecordStorage,
  did: string,
  change: (roles: KeyRoles) => Partial<KeyRoles>,
): Promise<KeyRoles> {
  const id = idOf(did)
  return untilSaved(async () => {
    const record = (await store.get<KeyRoles>(id)) ?? { id, method: METHOD, revision: 0, data: NONE }
    const roles = { ...record.data, ...change(record.data) }
    if (JSON.stringify(roles) === JSON.stringify(record.data)) return roles
    if (!(await store.save(nextRevision(record, roles)))) return undefined
    noteOwnChange()
    return roles
  })
}

export function deleteKeyRoles(store: DIDRecordStorage, did: string): Promise<void> {
  return store.delete(idOf(did))
}
