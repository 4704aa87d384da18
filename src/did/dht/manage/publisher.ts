import { platform } from '#platform'
import { DidStatusError, quote } from '../../../base/errors.js'
import { type Limits, settingsFrom } from '../../../base/options.js'
import type { DIDRecord, DIDRecordStorage } from '../../record-storage.js'
import { identityKeyOf } from '../codec/identifier.js'
import { compareItems, type SignedItem, splitPayload } from '../codec/signed-item.js'
import { deliver } from '../network/deliver.js'
import { Lookup } from '../network/lookup.js'
import { NO_SOURCES, Sources } from '../network/sources.js'
import type { DhtPublisherOptions } from './options.js'
import type { DhtRecordData } from './state.js'

export type DhtRecord = DIDRecord<DhtRecordData>

/**
 * Where a version of a DID was published.
 *
 * @example const { versionId, failed }: DhtPublication = await agent.didManagerAddService({ did, service })
 */
export interface DhtPublication {
  did: string
  /** The sequence number. */
  versionId: string
  /** The gateways that took it, and `dht.transport` if that did. */
  accepted: string[]
  failed: { destination: string; message: string }[]
}

export const METHOD = 'dht'

export function itemOf({ id, data }: DhtRecord): SignedItem {
  const payload = platform.fromBase64url(String(data?.payload))
  if (payload) return splitPayload(payload)
  throw new DidStatusError('store_error', `The record of ${quote(id)} is damaged; restore it from a backup.`)
}

/** Reads stored items and sends them out. It has no use for a private key. */
export class Publisher {
  readonly store: DIDRecordStorage
  readonly limits: Limits
  readonly #sources: Sources

  constructor(options: DhtPublisherOptions) {
    if (typeof options?.store?.save !== 'function') {
      const detail = "did:dht needs the option store; give it a DIDRecordStore from 'veramo-did-status/store'."
      throw new DidStatusError('invalid_setup', detail)
    }
    const settings = settingsFrom(options, ['store', 'dht', 'defaultKms'])
    this.store = options.store
    this.limits = settings.limits
    this.#sources = new Sources(settings, options.dht)
  }

  async find(did: string): Promise<DhtRecord | undefined> {
    identityKeyOf(did)
    return this.store.get(did)
  }

  /** The newest item on the network. Throws `not_found` if there is none. */
  async lookUp(did: string, record?: DhtRecord, unanimous = false): Promise<SignedItem> {
    const lookup = new Lookup(this.#sources)
    if (record) lookup.remember(did, itemOf(record))
    return (await lookup.newest(did, unanimous)).item
  }

  /** Succeeds if one destination takes the item and none shows a newer one that this store lacks. */
  async publish(did: string, item: SignedItem, gateways: string[]): Promise<DhtPublication> {
    const { accepted, failed, newer } = await deliver(this.#sources, did, item, gateways)
    const publication = { did, versionId: String(item.seq), accepted, failed }
    const failure = (detail: string): DidStatusError =>
      new DidStatusError('publish_failed', `${quote(did)} is not published. ${detail}`)
    if (newer) {
      const latest = await this.find(did)
      // Another process on the same store has built on this version and published first.
      if (latest && compareItems(itemOf(latest), newer) >= 0) return publication
      throw failure(
        `The network has version ${newer.seq}, signed elsewhere, which outranks version ${item.seq}. ` +
          'To replace it, call didManagerUpdate with the option supersede.',
      )
    }
    if (accepted.length > 0) return publication
    const faults = failed.map(({ destination, message }) => `${quote(destination)}: ${message}`).join(' ')
    throw failure(`${faults || NO_SOURCES} Nothing is lost: try again with didDhtRepublish.`)
  }

  async publishRecord(record: DhtRecord): Promise<DhtPublication> {
    return this.publish(record.id, itemOf(record), record.data.gateways)
  }
}
