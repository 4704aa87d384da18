import { DidStatusError, quote } from '../../../base/errors.js'
import type { JsonObject } from '../../../base/json.js'
import { type DIDRecord, type DIDRecordStorage, nextRevision, requireStore } from '../../record-storage.js'
import { fileUrlOf } from '../../web/location.js'
import { parallelDidOf, parseLogDid } from '../identifier.js'
import { noteChange } from '../../recent-changes.js'
import type { Tip } from '../log/verify-entry.js'

export interface Head extends Tip {
  /** The Multikeys behind `nextKeyHashes`, as far as they are in the KMS. */
  nextKeys: string[]
}

/** A signed entry that is not in the log yet. */
export interface Proposal extends Head {
  line: string
  /** The valid proofs so far, by witness. */
  proofs: Record<string, JsonObject>
}

export interface ManagedLog {
  scid: string
  /** `did.jsonl`. Empty until the first entry has its witnesses' approval. */
  text: string
  head?: Head
  pending?: Proposal
  /** Kept until the log grows: a witness may have signed one unbeknown to us, and then signs no other. */
  discarded?: Proposal[]
  /** `did-witness.json`. */
  witnessProofs: { versionId: string; proof: JsonObject[] }[]
  /** Every DID that the log has had. Each of their addresses goes on serving it. */
  dids: string[]
  /** The `kid` of each Multikey that the DID has used. */
  kids: Record<string, string>
  /** The keys that the provider made, and so may delete. */
  madeKids: string[]
  kms: string
  parallelWeb: boolean
  /** The identifier has been deleted. The log is still served, until another DID takes its address. */
  released?: boolean
}

export type LogRecord = DIDRecord<ManagedLog>

const METHOD = 'webvh'

export function folderOf(did: string): string {
  return fileUrlOf(parseLogDid(did).location, '')
}

/** The state that the DID is in or is about to be in. */
export function intendedHead({ pending, head }: ManagedLog): Head {
  return (pending ?? head)!
}

export function currentDid({ pending, head }: ManagedLog): string {
  return (head ?? pending)!.version.did
}

export function newRecord(data: ManagedLog): LogRecord {
  return { id: `${METHOD}:${data.scid}`, method: METHOD, revision: 1, data }
}

/** A log is kept under its SCID, which a move does not change. Each of its addresses is a record that points to it. */
export class LogRecords {
  constructor(readonly store: DIDRecordStorage) {
    requireStore(store)
  }

  async find(did: string): Promise<LogRecord | undefined> {
    const record = await this.store.get<ManagedLog>(`${METHOD}:${parseLogDid(did).scid}`)
    const { dids, pending, released } = record?.data ?? {}
    return !released && (dids?.includes(did) || pending?.version.did === did) ? record : undefined
  }

  async get(did: string): Promise<LogRecord> {
    const record = await this.find(did)
    if (record) return record
    throw new DidStatusError('not_found', `The store holds no log of ${quote(did)}; create the DID with this provider.`)
  }

  /** The log that is published in a folder. */
  async servedAt(folder: string): Promise<ManagedLog | undefined> {
    const { log } = await this.#holderOf(folder)
    return log?.dids.some((did) => folderOf(did) === folder) ? log : undefined
  }

  /** The record that gives a DID its address, to be saved together with the entry that names it. */
  async claim(did: string): Promise<DIDRecord> {
    const folder = folderOf(did)
    const { scid } = parseLogDid(did)
    const { pointer, log } = await this.#holderOf(folder)
    const held = log && !log.released && log.scid !== scid ? [...log.dids, log.pending?.version.did] : []
    const holder = held.find((other) => other && folderOf(other) === folder)
    if (holder)
      throw new DidStatusError('conflict', `${quote(folder)} already hosts ${quote(holder)}; choose another path.`)
    if (pointer) return nextRevision(pointer, { scid })
    return { id: `webvh-address:${folder}`, method: 'webvh-address', location: folder, revision: 1, data: { scid } }
  }

  /** False if another writer came first. */
  async save(record: LogRecord, ...claims: DIDRecord[]): Promise<boolean> {
    const saved = await this.store.save(record, ...claims)
    if (saved) for (const name of [record.data.scid, ...record.data.dids.map(parallelDidOf)]) noteChange(name)
    return saved
  }

  async #holderOf(folder: string): Promise<{ pointer?: DIDRecord<{ scid: string }>; log?: ManagedLog }> {
    const pointer = await this.store.getByLocation<{ scid: string }>(folder)
    return { pointer, log: pointer && (await this.store.get<ManagedLog>(`${METHOD}:${pointer.data.scid}`))?.data }
  }
}
