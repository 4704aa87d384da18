import { concatBytes } from '@noble/hashes/utils.js'
import { DidStatusError } from '../../../base/errors.js'
import { utf8 } from '../../../base/text.js'
import { type PublicKey, verifySignature } from '../../../keys/public-key.js'
import { MAX_PACKET_BYTES } from './dns-record.js'

/** A BEP 44 mutable item without salt. */
export interface SignedItem {
  signature: Uint8Array
  seq: bigint
  packet: Uint8Array
}

const SIGNATURE_BYTES = 64
const PACKET_OFFSET = SIGNATURE_BYTES + 8
export const MAX_PAYLOAD_BYTES = PACKET_OFFSET + MAX_PACKET_BYTES

/** What the identity key signs: the two bencoded members, without the dictionary around them. */
export function signingInput({ seq, packet }: Omit<SignedItem, 'signature'>): Uint8Array {
  return concatBytes(utf8(`3:seqi${seq}e1:v${packet.length}:`), packet)
}

/** The form in which gateways and relays exchange an item. */
export function toPayload({ signature, seq, packet }: SignedItem): Uint8Array {
  const payload = concatBytes(signature, new Uint8Array(8), packet)
  new DataView(payload.buffer).setBigUint64(SIGNATURE_BYTES, seq)
  return payload
}

/** Takes a payload apart, into memory of its own. It does not check the signature. */
export function splitPayload(payload: Uint8Array): SignedItem {
  if (payload.length < PACKET_OFFSET || payload.length > MAX_PAYLOAD_BYTES) {
    const detail = `The answer has ${payload.length} bytes; a signed item has ${PACKET_OFFSET} to ${MAX_PAYLOAD_BYTES}.`
    throw new DidStatusError('MALFORMED_VALUE_ERROR', detail)
  }
  const copy = new Uint8Array(payload)
  const seq = new DataView(copy.buffer).getBigUint64(SIGNATURE_BYTES)
  return { signature: copy.subarray(0, SIGNATURE_BYTES), seq, packet: copy.subarray(PACKET_OFFSET) }
}

export async function verifyPayload(identityKey: PublicKey, payload: Uint8Array): Promise<SignedItem> {
  const item = splitPayload(payload)
  if (await verifySignature(identityKey, 'EdDSA', signingInput(item), item.signature)) return item
  throw new DidStatusError('invalid_signature', "The item's signature was not made by the DID's key.")
}

/** Positive if `a` supersedes `b`. Between equal sequence numbers the specification lets the higher packet win. */
export function compareItems(a: SignedItem, b: SignedItem): number {
  if (a.seq !== b.seq) return a.seq > b.seq ? 1 : -1
  const at = a.packet.findIndex((byte, index) => byte !== b.packet[index])
  return at < 0 ? a.packet.length - b.packet.length : a.packet[at]! - (b.packet[at] ?? -1)
}

/** The current second, or one more than the last number if that has been used. */
export function nextSeq(last = -1n): bigint {
  const now = BigInt(Math.floor(Date.now() / 1000))
  return now > last ? now : last + 1n
}

/**
 * The time that a sequence number stands for, in milliseconds. did:dht counts seconds and Pkarr's libraries count
 * microseconds; for any date from 1974 to 5000 the size tells the unit.
 */
export function timeOfSeq(seq: bigint): number | undefined {
  if (seq < 10n ** 11n) return Number(seq) * 1000
  if (seq < 10n ** 14n) return Number(seq)
  return seq < 10n ** 17n ? Number(seq / 1000n) : undefined
}
