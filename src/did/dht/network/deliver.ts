import { detailOf, errorCodeOf } from '../../../base/errors.js'
import { compareItems, type SignedItem, toPayload } from '../codec/signed-item.js'
import { noteChange } from '../../recent-changes.js'
import { ItemRefusal } from './gateway.js'
import type { Turn } from './pacer.js'
import type { Source, Sources } from './sources.js'
import { allOrGrace } from './waiting.js'

export interface Delivery {
  accepted: string[]
  failed: { destination: string; message: string }[]
  /** A verified item that a destination holds in place of ours. Resolvers that see it will prefer it. */
  newer?: SignedItem
}

/** What one destination made of an item. It took the item unless there is a `fault`. */
export interface Receipt extends Pick<Delivery, 'newer'> {
  fault?: string
  /** It gave no answer, or only that it is busy. */
  isUnavailable?: boolean
}

export async function sendTo(source: Source, did: string, item: SignedItem, turn: Turn): Promise<Receipt> {
  try {
    await source.put(did, toPayload(item), turn)
    return {}
  } catch (cause) {
    const fault = detailOf(cause)
    if (errorCodeOf(cause) !== 'conflict') return { fault, isUnavailable: !(cause instanceof ItemRefusal) }
    // Some refuse the very item that they hold, and a claim to hold a newer one needs its signature.
    const held = await source.get(did, turn).catch(() => undefined)
    const order = held ? compareItems(held.item, item) : -1
    return order === 0 ? {} : { fault, newer: order > 0 ? held!.item : undefined }
  }
}

/** Sends an item to every source and to the DID's own `gateways`. A slow one is not waited for long. */
export async function deliver(sources: Sources, did: string, item: SignedItem, gateways: string[]): Promise<Delivery> {
  const destinations = sources.with(gateways)
  const faults = new Map(destinations.map(({ name }) => [name, 'It has not answered yet.']))
  let newer: SignedItem | undefined

  async function send(source: Source): Promise<boolean> {
    const receipt = await sendTo(source, did, item, sources.turn)
    if (receipt.newer && compareItems(receipt.newer, newer ?? item) > 0) newer = receipt.newer
    if (receipt.fault === undefined) faults.delete(source.name)
    else faults.set(source.name, receipt.fault)
    return receipt.fault === undefined
  }

  await allOrGrace(destinations.map(send), sources.graceMs)
  noteChange(did)
  return {
    accepted: destinations.map(({ name }) => name).filter((name) => !faults.has(name)),
    failed: [...faults].map(([destination, message]) => ({ destination, message })),
    newer,
  }
}
