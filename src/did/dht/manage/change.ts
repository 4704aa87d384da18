import type { IIdentifier } from '@veramo/core-types'
import type { AnyAgent } from '../../../base/agent.js'
import { DidStatusError, errorCodeOf, quote } from '../../../base/errors.js'
import { curveOf, publicKeyOf } from '../../../keys/managed-key.js'
import { fromRecords } from '../codec/from-records.js'
import { didOfKey } from '../codec/identifier.js'
import { readPacket } from '../codec/read-packet.js'
import { compareItems, type SignedItem } from '../codec/signed-item.js'
import { checkFlags } from './document-parts.js'
import { holds, initialState, publicPart } from './edits.js'
import type { DhtDIDUpdateOptions } from './options.js'
import { type DhtRecord, itemOf, type Publisher } from './publisher.js'
import { nextRecord, saveRecords } from './signing.js'
import { deactivated, type DhtState } from './state.js'

export type Edit = (state: DhtState) => DhtState

/** The state of a DID that came through `didManagerImport`, and so has no record: what the network says of it. */
async function adopt({ did, keys }: IIdentifier, item: SignedItem | undefined): Promise<DhtState> {
  const identityKey = keys.find((key) => key.type === 'Ed25519' && didOfKey(publicKeyOf(key)) === did)
  if (!identityKey) {
    throw new DidStatusError(
      'invalid_argument',
      `The identifier ${quote(did)} lacks its identity key; import that too.`,
    )
  }
  const initial = initialState(identityKey)
  if (!item) return initial
  const { commitment, ...content } = await fromRecords(did, readPacket(item.packet))
  if (commitment) {
    const detail = `${quote(did)} publishes only a commitment, and the store lacks its document; restore its record.`
    throw new DidStatusError('not_found', detail)
  }
  const isPublished = (key: IIdentifier['keys'][number]): boolean =>
    key !== identityKey && !!curveOf(key) && !!content.document.verificationMethod?.some((it) => holds(it, key))
  return { ...content, keys: [...initial.keys, ...keys.filter(isPublished).map(publicPart)] }
}

async function publishedItem(
  publisher: Publisher,
  did: string,
  record: DhtRecord | undefined,
  unanimous: boolean,
): Promise<SignedItem | undefined> {
  try {
    return await publisher.lookUp(did, record, unanimous)
  } catch (cause) {
    if (errorCodeOf(cause) === 'not_found') return undefined
    throw cause
  }
}

/** A DID's record and state, and the sequence number on the network that its next version has to pass. */
export async function load(
  publisher: Publisher,
  identifier: IIdentifier,
  { supersede, deactivate }: DhtDIDUpdateOptions = {},
): Promise<{ record?: DhtRecord; state: DhtState; above?: bigint }> {
  const record = await publisher.find(identifier.did)
  if (record && supersede !== true) return { record, state: record.data.state }
  // Without a record, the only copy of the document may be at the one source that is down.
  const item = await publishedItem(publisher, identifier.did, record, !record && deactivate !== true)
  if (!record) return { state: await adopt(identifier, deactivate === true ? undefined : item), above: item?.seq }
  return {
    record,
    state: record.data.state,
    above: item && compareItems(item, itemOf(record)) > 0 ? item.seq : undefined,
  }
}

/** Applies an edit, signs the result and stores it. Publishing is the caller's next step. */
export async function saveChange(
  agent: AnyAgent,
  publisher: Publisher,
  { identifier, edit, options }: { identifier: IIdentifier; edit: Edit; options: DhtDIDUpdateOptions },
): Promise<{ before: DhtState; record: DhtRecord }> {
  checkFlags(options)
  let before!: DhtState
  const [record] = await saveRecords(publisher, async (): Promise<[DhtRecord]> => {
    const { record, state, above } = await load(publisher, identifier, options)
    before = state
    const wanted = options.deactivate === true ? deactivated(state) : edit(active(state))
    return [await nextRecord(agent, publisher.limits, { record, wanted, above })]
  })
  return { before, record }
}

export function active(state: DhtState): DhtState {
  if (!state.deactivated) return state
  throw new DidStatusError('conflict', `${quote(state.document.id)} is deactivated, which is final; create a new DID.`)
}
