import { KeyedQueue } from '../../../base/keyed-queue.js'
import { allRecords, type DIDRecordStorage } from '../../record-storage.js'

/** When each destination last took a DID. It has a record of its own, so that republishing never writes to the DID's. */
export interface PublishTimesData {
  did: string
  /** The sequence number that they took. */
  versionId: string
  /** By destination, in milliseconds since 1970. */
  times: Record<string, number>
}

const METHOD = 'dht-published'
const MAX_ATTEMPTS = 3

/** Lets republishing begin with the DIDs that have waited longest, in any process and after a restart. */
export class PublishTimes {
  readonly #queue = new KeyedQueue()

  constructor(private readonly store: DIDRecordStorage) {}

  all(): AsyncGenerator<PublishTimesData> {
    return allRecords(this.store, METHOD)
  }

  /** Never throws: a lost note only has the DID republished early, and the store may be read-only. */
  async note(did: string, seq: bigint, destinations: string[]): Promise<void> {
    const id = `${METHOD}:${did}`
    const versionId = String(seq)
    const now = Object.fromEntries(destinations.map((destination) => [destination, Date.now()]))
    const write = async (): Promise<void> => {
      for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
        const { revision = 0, data: last } = (await this.store.get<PublishTimesData>(id)) ?? {}
        const data = { did, versionId, times: { ...(last?.versionId === versionId && last.times), ...now } }
        if (await this.store.save({ id, method: METHOD, revision: revision + 1, data })) return
      }
    }
    await this.#queue.run(did, write).catch(() => undefined)
  }
}
