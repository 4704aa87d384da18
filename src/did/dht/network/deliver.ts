import { detailOf, errorCodeOf } from '../../../base/errors.js'
import { compareItems, type SignedItem, toPayload } from '../codec/signed-item.js'
import { noteChange } from '../../recent-changes.js'
import type { Source, Sources } from './sources.js'
import { allOrGrace } from './waiting.js'

export interface Delivery {
  accepted: string[]
  failed: { destination: string; message: string }[]
  /** A verified item that a destination holds in place of ours. Resolvers that see it will prefer it. */
  newer?: SignedItem
}

/** Sends an item to every source and to the DID's own `gateways`. A slow one is not waited for long. */
export async function deliver(sources: Sources, did: string, item: SignedItem, gateways: string[]): Promise<Delivery> {
  const payload = toPayload(item)
  const destinations = sources.with(gateways)
  const faults = new Map(destinations.map(({ name }) => [name, 'It has not answered yet.']))
  let newer: SignedItem | undefined

  async function send(source: Source): Promise<boolean> {
    try {
      await source.put(did, payload)
    } catch (cause) {
      // Some refuse the very item that they hold, and a claim to hold a newer one needs its signature.
      const held = errorCodeOf(cause) === 'conflict' ? await source.get(did).catch(() => undefined) : undefined
      if (held && compareItems(held.item, newer ?? item) > 0) newer = held.item
      if (!held || compareItems(held.item, item) !== 0) {
        faults.set(source.name, detailOf(cause))
        return false
      }
    }
    faults.delete(source.name)
    return true
  }

  await allOrGrace(destinations.map(send), sources.graceMs)
  noteChange(did)
  return {
    accepted: destinations.map(({ name }) => name).filter((name) => !faults.has(name)),
    failed: [...faults].map(([destination, message]) => ({ destination, message })),
    newer,
  }
}
