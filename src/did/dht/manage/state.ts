import type { IKey } from '@veramo/core-types'
import type { Limits } from '../../../base/options.js'
import { checkIdentityKey, checkUniqueIds, identityDocument, type PacketContent } from '../codec/content.js'
import { commitmentHash } from '../codec/disclosure.js'
import { toRecords } from '../codec/to-records.js'
import { writePacket } from '../codec/write-packet.js'

/** All that the controller knows of a DID. `document` is the full one, also if only a commitment is published. */
export interface DhtState extends Omit<PacketContent, 'commitment'> {
  /** The document's keys that are in the KMS, with the identity key first. Public parts only. */
  keys: IKey[]
  /** The key or service that was removed last, so that a removal whose publish failed can be repeated. */
  lastRemoved?: string
  /** The DID that it was last rotated to. */
  successor?: string
  disclosable?: { salt: string; url?: string }
}

/** The `data` of a did:dht in the record store. */
export interface DhtRecordData {
  state: DhtState
  /** The signed item as gateways take it, in base64url. */
  payload: string
  /** The authoritative gateways of this version and the one before, which must hear that it is superseded. */
  gateways: string[]
}

/** The packet to publish. Throws if the document is not a did:dht's, or does not fit. */
export function packetOf({ disclosable, ...state }: DhtState, limits: Limits): Uint8Array {
  const { document } = state
  if (!state.deactivated) {
    checkIdentityKey(document, 'invalid_argument')
    checkUniqueIds(document, 'invalid_argument')
  }
  if (!disclosable) return writePacket(toRecords(state))
  const commitment = { hash: commitmentHash({ document, salt: disclosable.salt }, limits), url: disclosable.url }
  return writePacket(toRecords({ ...state, document: identityDocument(document.id), commitment }))
}

export function deactivated({ document, keys }: DhtState): DhtState {
  return { document: { id: document.id }, keys, deactivated: true }
}
