import { type DIDRecordStorage, nextRevision, untilSaved } from '../../record-storage.js'
import { whoisUrlOf } from '../../web/implicit-services.js'
import type { WebLocation } from '../../web/location.js'

export interface StoredWhois {
  /** Who signed it. It is served only while that DID lives at the address. */
  did: string
  contentType: string
  body: string
}

const idOf = (location: WebLocation): string => `whois:${whoisUrlOf(location)}`

export async function storedWhois(store: DIDRecordStorage, location: WebLocation): Promise<StoredWhois | undefined> {
  return (await store.get<StoredWhois>(idOf(location)))?.data
}

export async function storeWhois(
  store: DIDRecordStorage,
  location: WebLocation,
  data: StoredWhois | undefined,
): Promise<void> {
  const id = idOf(location)
  if (!data) return store.delete(id)
  await untilSaved(async () => {
    const record = (await store.get<StoredWhois>(id)) ?? { id, method: 'whois', revision: 0, data }
    return (await store.save(nextRevision(record, data))) || undefined
  })
}
