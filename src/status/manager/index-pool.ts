import { randomBytes } from '@noble/hashes/utils.js'
import { PackedBits } from '../formats/packed-bits.js'

// Indexes are drawn at random from the free bits of a bitmap, a batch at a time. A draw reads the bitmap once
// whatever it holds, so it costs the same in a full list as in an empty one, and most allocations skip it.

const FREE_BITS = Uint8Array.from({ length: 256 }, (_, byte) => 8 - byte.toString(2).replaceAll('0', '').length)

/** A bitmap in which only the padding behind the last index is taken. */
export function emptyBitmap(length: number): PackedBits {
  const taken = PackedBits.filled(length, 1, 'lsb')
  for (let index = length; index < taken.length; index++) taken.set(index, 1)
  return taken
}

export function bitmapOf(bytes: Uint8Array): PackedBits {
  return new PackedBits(bytes, 1, 'lsb')
}

/** How many indexes to draw ahead: more in a long list, whose bitmap costs more to read. */
export function reserveBatchSize(length: number): number {
  return Math.min(512, Math.max(128, Math.floor(length / 16_384)))
}

let randomPool = new DataView<ArrayBufferLike>(new ArrayBuffer(0))
let randomAt = 0

/** An integer below a bound, from the system's secure generator. */
function random(bound: number): number {
  if (randomAt === randomPool.byteLength) [randomPool, randomAt] = [new DataView(randomBytes(6 * 512).buffer), 0]
  // 48 bits against bounds of at most 30 leave no bias to speak of.
  const value = randomPool.getUint32(randomAt) * 0x10000 + randomPool.getUint16(randomAt + 4)
  randomAt += 6
  return value % bound
}

/** Removes `count` of the indexes and gives them. The order in which they are stored tells nothing about the next. */
export function takeAtRandom(indexes: number[], count: number): number[] {
  return Array.from({ length: count }, () => {
    const pick = random(indexes.length)
    const index = indexes[pick]!
    indexes[pick] = indexes.at(-1)!
    indexes.pop()
    return index
  })
}

/** `count` distinct integers below `bound`, in random order: a Fisher–Yates shuffle that stores only what it moves. */
function sample(count: number, bound: number): number[] {
  const moved = new Map<number, number>()
  return Array.from({ length: count }, (_, position) => {
    const pick = position + random(bound - position)
    const value = moved.get(pick) ?? pick
    moved.set(pick, moved.get(position) ?? position)
    return value
  })
}

/** Marks up to `count` free indexes as taken and gives them. Each free index is equally likely at each position. */
export function drawIndexes({ bytes }: PackedBits, count: number): number[] {
  let free = 0
  for (let at = 0; at < bytes.length; at++) free += FREE_BITS[bytes[at]!]!
  const ranks = sample(Math.min(count, free), free)

  const indexOfRank = new Map<number, number>()
  let [at, passed] = [0, 0]
  for (const rank of Uint32Array.from(ranks).sort()) {
    while (passed + FREE_BITS[bytes[at]!]! <= rank) passed += FREE_BITS[bytes[at++]!]!
    let bit = -1
    for (let skip = rank - passed; skip >= 0;) if ((bytes[at]! & (1 << ++bit)) === 0) skip--
    indexOfRank.set(rank, at * 8 + bit)
  }
  const indexes = ranks.map((rank) => indexOfRank.get(rank)!)
  for (const index of indexes) bytes[index >>> 3]! |= 1 << (index & 7)
  return indexes
}
