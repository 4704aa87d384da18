import { concatBytes } from '@noble/hashes/utils.js'
import { base58 } from '@scure/base'
import { platform } from '#platform'
import { utf8 } from '../base/text.js'

const varint = (value: number): number[] => (value < 0x80 ? [value] : [(value & 0x7f) | 0x80, ...varint(value >>> 7)])
const bytesField = (tag: number, bytes: Uint8Array): Uint8Array =>
  concatBytes(Uint8Array.of(tag, ...varint(bytes.length)), bytes)

/**
 * The id that Veramo's `computeEntryHash` gives a text: the CIDv0 of a one-block UnixFS file. Importing that function
 * would bring all of ethers into a wallet's bundle.
 */
export function messageIdOf(text: string): string {
  const content = utf8(text)
  const file = concatBytes(
    Uint8Array.of(0x08, 0x02),
    bytesField(0x12, content),
    Uint8Array.of(0x18, ...varint(content.length)),
  )
  return base58.encode(concatBytes(Uint8Array.of(0x12, 0x20), platform.hash('sha256', bytesField(0x0a, file))))
}
