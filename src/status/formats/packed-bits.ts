/** W3C lists start at the most significant bit of a byte, and token lists at the least. */
export type BitOrder = 'msb' | 'lsb'

export const isBitOrder = (value: unknown): value is BitOrder => value === 'msb' || value === 'lsb'

/** Where an entry of one bit lies when its byte is read from the other end. */
export const mirroredIndex = (index: number): number => index + 7 - 2 * (index % 8)

/** A list of one bit for each entry, in the other order. */
export function mirrored(bytes: Uint8Array): Uint8Array {
  const reverse = (byte: number): number => parseInt([...byte.toString(2).padStart(8, '0')].reverse().join(''), 2)
  const reversed = Uint8Array.from({ length: 256 }, (_, byte) => reverse(byte))
  return bytes.map((byte) => reversed[byte]!)
}

/** A view of bytes as a row of values of `bits` bits each. Callers keep indexes below `length`. */
export class PackedBits {
  constructor(
    readonly bytes: Uint8Array,
    readonly bits: number,
    readonly order: BitOrder,
  ) {}

  static filled(length: number, bits: number, order: BitOrder, value = 0): PackedBits {
    const list = new PackedBits(new Uint8Array(Math.ceil((length * bits) / 8)), bits, order)
    if (value === 0) return list
    // Eight values fill a whole number of bytes, and the rest repeats them.
    for (let index = 0; index < Math.min(8, list.length); index++) list.set(index, value)
    for (let done = bits; done < list.bytes.length; done *= 2) list.bytes.copyWithin(done, 0, done)
    return list
  }

  get length(): number {
    return Math.floor((this.bytes.length * 8) / this.bits)
  }

  get(index: number): number {
    let value = 0
    for (let place = this.bits - 1; place >= 0; place--) {
      const position = this.#positionOf(index, place)
      value = value * 2 + (this.bytes[Math.floor(position / 8)]! & this.#maskOf(position) ? 1 : 0)
    }
    return value
  }

  set(index: number, value: number): void {
    for (let place = 0, rest = value; place < this.bits; place++, rest = Math.floor(rest / 2)) {
      const position = this.#positionOf(index, place)
      if (rest % 2 === 1) this.bytes[Math.floor(position / 8)]! |= this.#maskOf(position)
      else this.bytes[Math.floor(position / 8)]! &= ~this.#maskOf(position)
    }
  }

  /** Where the bit that is worth 2^place lies. */
  #positionOf(index: number, place: number): number {
    return index * this.bits + (this.order === 'msb' ? this.bits - 1 - place : place)
  }

  #maskOf(position: number): number {
    return this.order === 'msb' ? 0x80 >> (position % 8) : 1 << (position % 8)
  }
}
