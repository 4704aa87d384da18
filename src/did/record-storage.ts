import { DidStatusError } from '../base/errors.js'

/** What a DID provider must keep beyond Veramo's identifier: a DID log, or a signed did:dht item. */
export interface DIDRecord<Data = unknown> {
  /** The provider's key for the record, such as the DID. */
  id: string
  /** The DID method, such as `webvh`. */
  method: string
  /** Where the record is hosted, if anywhere. No two records have the same location. */
  location?: string
  /** 1 for a new record, and one more with each change. */
  revision: number
  /** Any JSON. It never holds a private key. */
  data: Data
}

/** Keeps DID records. `DIDRecordStore` from `veramo-did-status/store` implements it. */
export interface DIDRecordStorage {
  get<Data>(id: string): Promise<DIDRecord<Data> | undefined>

  getByLocation<Data>(location: string): Promise<DIDRecord<Data> | undefined>

  /** A method's records in the order of their ids, starting behind the id `after`. */
  list<Data>(method: string, page: { after?: string; limit: number }): Promise<DIDRecord<Data>[]>

  /**
   * Writes all of the records or none. Each must be new with revision 1, or one revision ahead of the stored record.
   * False means that another writer came first or that a location is taken.
   */
  save(...records: DIDRecord[]): Promise<boolean>

  delete(id: string): Promise<void>
}

const PAGE = 50

/** The data of all of a method's records, read a page at a time. */
export async function* allRecords<Data>(store: DIDRecordStorage, method: string): AsyncGenerator<Data> {
  for (let after: string | undefined, full = true; full;) {
    const page = await store.list<Data>(method, { after, limit: PAGE })
    yield* page.map(({ data }) => data)
    after = page.at(-1)?.id
    full = page.length === PAGE
  }
}

export function requireStore(store: DIDRecordStorage): void {
  if (typeof store?.save === 'function') return
  throw new DidStatusError('invalid_setup', 'store is missing; pass a DIDRecordStore from veramo-did-status/store.')
}

export function nextRevision<Data>(record: DIDRecord<Data>, data: Data): DIDRecord<Data> {
  return { ...record, revision: record.revision + 1, data }
}

const MAX_ATTEMPTS = 30

/** Repeats a read, change and save, which gives `undefined` when another process has come between. */
export async function untilSaved<T>(attempt: () => Promise<T | undefined>): Promise<T> {
  for (let count = 1; count <= MAX_ATTEMPTS; count++) {
    const result = await attempt()
    if (result !== undefined) return result
    await new Promise((resolve) => setTimeout(resolve, Math.random() * 10 * count))
  }
  throw new DidStatusError('conflict', 'Other writers kept changing the DID, and nothing was written. Try again.')
}
