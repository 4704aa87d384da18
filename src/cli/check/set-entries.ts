import { PackedBits } from '../../status/formats/packed-bits.js'

export interface SetEntry {
  index: number
  status: number
}

/** Visits the entries that are not 0 until `visit` gives false. Bytes of 0, which most are, cost next to nothing. */
function scan(values: PackedBits, visit: (index: number, status: number) => boolean): void {
  const { bytes, bits, length } = values
  for (let at = 0, index = 0; at < bytes.length; at++) {
    if (bytes[at] === 0) continue
    for (index = Math.max(index, Math.floor((at * 8) / bits)); index < length && index * bits < at * 8 + 8; index++) {
      const status = values.get(index)
      if (status !== 0 && !visit(index, status)) return
    }
  }
}

function countByScan(values: PackedBits): number {
  let count = 0
  scan(values, () => ++count > 0)
  return count
}

/** A full list may have half a billion entries, so where none spans two bytes they are counted by the byte. */
function countSet(values: PackedBits): number {
  const { bytes, bits, order } = values
  if (8 % bits !== 0) return countByScan(values)
  const inByte = Uint8Array.from({ length: 256 }, (_, byte) =>
    countByScan(new PackedBits(Uint8Array.of(byte), bits, order)),
  )
  let count = 0
  for (let at = 0; at < bytes.length; at++) count += inByte[bytes[at]!]!
  return count
}

/** How many entries are not 0, and the first `most` of them. */
export function setEntriesOf(values: PackedBits, most: number): { count: number; first: SetEntry[] } {
  const first: SetEntry[] = []
  scan(values, (index, status) => first.length < most && first.push({ index, status }) > 0)
  return { count: countSet(values), first }
}
