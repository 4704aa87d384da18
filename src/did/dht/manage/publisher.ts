import { platform } from '#platform'
import { DidStatusError, quote } from '../../../base/errors.js'
import { checkNames } from '../../../base/near-misses.js'
import { type Limits, settingsFrom } from '../../../base/options.js'
import type { DIDRecord, DIDRecordStorage } from '../../record-storage.js'
import { identityKeyOf } from '../codec/identifier.js'
import { compareItems, type SignedItem, splitPayload } from '../codec/signed-item.js'
import { deliver } from '../network/deliver.js'
import { Lookup } from '../network/lookup.js'
import { NO_SOURCES, Sources } from '../network/sources.js'
import type { DhtPublisherOptions } from './options.js'
import { PublishTimes } from './publish-times.js'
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

function notPublished(did: string, detail: string): DidStatusError {
  return new DidStatusError('publish_failed', `${quote(did)} is not published. ${detail}`)
}

export function notAccepted(did: string, failed: DhtPublication['failed']): DidStatusError {
  const faults = failed.map(({ destination, message }) => `${quote(destination)}: ${message}`).join(' ')
  return notPublished(did, `${faults || NO_SOURCES} Nothing is lost: try again with didDhtRepublish.`)
}

/** Reads stored items and sends them out. It has no use for a private key. */
export class Publisher {
  readonly store: DIDRecordStorage
  readonly limits: Limits
  readonly sources: Sources
  readonly publishTimes: PublishTimes

  constructor(options: DhtPublisherOptions) {
    if (typeof options?.store?.save !== 'function') {
      const detail = "did:dht needs the option store; give it a DIDRecordStore from 'veramo-did-status/store'."
      throw new DidStatusError('invalid_setup', detail)
    }
    checkNames(options.dht, ['putsPerSecond'], 'invalid_setup')
    const settings = settingsFrom(options, ['store', 'dht', 'defaultKms'])
    this.store = options.store
    this.limits = settings.limits
    this.sources = new Sources(settings, options.dht)
    this.publishTimes = new PublishTimes(options.store)
  }

  async find(did: string): Promise<DhtRecord | undefined> {
    identityKeyOf(did)
    return this.store.get(did)
  }

  /** The newest item on the network. Throws `not_found` if there is none. */
  async lookUp(did: string, record?: DhtRecord, unanimous = false): Promise<SignedItem> {
    const lookup = new Lookup(this.sources)
    if (record) lookup.remember(did, itemOf(record))
    return (await lookup.newest(did, unanimous)).item
  }

  /** Succeeds if one destination takes the item and none shows a newer one that this store lacks. */
  async publish(did: string, item: SignedItem, gateways: string[]): Promise<DhtPublication> {
    const { accepted, failed, newer } = await deliver(this.sources, did, item, gateways)
    if (newer) await this.checkSuperseded(did, item, newer)
    else if (accepted.length === 0) throw notAccepted(did, failed)
    return { did, versionId: String(item.seq), accepted, failed }
  }

  async publishRecord(record: DhtRecord): Promise<DhtPublication> {
    const item = itemOf(record)
    const publication = await this.publish(record.id, item, record.data.gateways)
    await this.publishTimes.note(record.id, item.seq, publication.accepted)
    return publication
  }

  /** A newer item on the network is in order if another process on this store has built on ours and published first. */
  async checkSuperseded(did: string, item: SignedItem, newer: SignedItem): Promise<void> {
    const latest = await this.find(did)
    if (latest && compareItems(itemOf(latest), newer) >= 0) return
    throw notPublished(
      did,
      `The network has version ${newer.seq}, signed elsewhere, which outranks version ${item.seq}. ` +
        'To replace it, call didManagerUpdate with the option supersede.',
    )
  }
}
