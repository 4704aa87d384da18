import type { DIDDocument } from 'did-resolver'
import { linkRecords, type ReadRecords, type RecordedDid } from '../../proofs/managed/records.js'
import type { DhtRecordData } from '../dht/manage/state.js'
import type { DIDRecordStorage } from '../record-storage.js'
import { isLogDid } from '../webvh/identifier.js'
import { kidsIn } from '../webvh/manage/document-edits.js'
import { intendedHead, LogRecords } from '../webvh/manage/log-records.js'
import { keyRolesOf } from './key-roles.js'

type Published = Omit<RecordedDid, 'sharedKids' | 'preferredKids'>

async function readLog(store: DIDRecordStorage, did: string): Promise<Published | undefined> {
  const log = (await new LogRecords(store).find(did))?.data
  if (!log) return undefined
  // An entry that awaits its witnesses counts for no verifier yet.
  const { document, version } = log.head ?? log.pending!
  const [kids, staying] = [kidsIn(document as DIDDocument, log), kidsIn(intendedHead(log).document as DIDDocument, log)]
  const outgoingKids = kids.filter((kid) => !staying.includes(kid))
  return { document: document as DIDDocument, deactivated: version.parameters.deactivated, kids, outgoingKids }
}

async function readItem(store: DIDRecordStorage, did: string): Promise<Published | undefined> {
  const state = (await store.get<DhtRecordData>(did))?.data.state
  if (!state) return undefined
  const { document, deactivated, disclosable, keys } = state
  return { document, deactivated, disclosable: !!disclosable, kids: keys.map(({ kid }) => kid) }
}

export function isRotatable(did: string): boolean {
  return /^did:(web|webvh|tdw|dht):/.test(did)
}

export async function readRecordedDid(store: DIDRecordStorage, did: string): Promise<RecordedDid | undefined> {
  if (!isRotatable(did)) return undefined
  const { shared, preferred, compromised } = await keyRolesOf(store, did)
  const published = did.startsWith('did:web:') ? undefined : await (isLogDid(did) ? readLog : readItem)(store, did)
  if (!published) return preferred.length > 0 ? { kids: [], sharedKids: [], preferredKids: preferred } : undefined
  // The successor of a compromised key has to sign before `DIDManager` has stored it, or nothing would.
  const absent = compromised === undefined ? shared : [...shared, ...preferred.slice(0, 1)]
  return { ...published, sharedKids: absent.filter((kid) => published.kids.includes(kid)), preferredKids: preferred }
}

const readers = new WeakMap<DIDRecordStorage, ReadRecords>()

/** Has signing read the agent's DIDs from the store. `owner` is the agent, or a method of one of its plugins. */
export function linkStore(owner: object, store: DIDRecordStorage): void {
  const read = readers.get(store) ?? ((did: string) => readRecordedDid(store, did))
  readers.set(store, read)
  linkRecords(owner, read)
}
