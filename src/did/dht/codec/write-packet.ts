import { DidStatusError, quote } from '../../../base/errors.js'
import { utf8 } from '../../../base/text.js'
import {
  type DnsRecord,
  MAX_LABEL_BYTES,
  MAX_NAME_BYTES,
  MAX_PACKET_BYTES,
  POINTER,
  RECORD_TYPES,
} from './dns-record.js'

const AUTHORITATIVE_ANSWER = 0x8400
const CLASS_INTERNET = 1
const TTL_SECONDS = 7200
const MAX_STRING_BYTES = 255

/** Keeps what fits in a packet and only counts the rest, so that a refusal can give the true size. */
class PacketWriter {
  readonly bytes = new Uint8Array(MAX_PACKET_BYTES)
  length = 0
  readonly #namesAt = new Map<string, number>()

  uint16(value: number, at = (this.length += 2) - 2): void {
    this.bytes[at] = value >> 8
    this.bytes[at + 1] = value
  }

  string(bytes: Uint8Array): void {
    this.bytes[this.length++] = bytes.length
    if (this.length + bytes.length <= MAX_PACKET_BYTES) this.bytes.set(bytes, this.length)
    this.length += bytes.length
  }

  /** An ending that was written before becomes a pointer to it (RFC 1035, 4.1.4). */
  name(name: string): void {
    const labels = name.split('.')
    if (utf8(name).length + 2 > MAX_NAME_BYTES || labels.some((it) => !it || utf8(it).length > MAX_LABEL_BYTES)) {
      const rule = `each part between dots needs 1 to ${MAX_LABEL_BYTES} bytes, and the whole at most 253`
      throw new DidStatusError('invalid_argument', `${quote(name)} cannot be written as a DNS name: ${rule}.`)
    }
    for (const [index, label] of labels.entries()) {
      const ending = labels.slice(index).join('.')
      const earlier = this.#namesAt.get(ending)
      if (earlier !== undefined) return this.uint16((POINTER << 8) | earlier)
      this.#namesAt.set(ending, this.length)
      this.string(utf8(label))
    }
    this.string(new Uint8Array(0))
  }

  text(text: string): void {
    const bytes = utf8(text)
    let start = 0
    do {
      let end = Math.min(start + MAX_STRING_BYTES, bytes.length)
      // Some readers decode each string on its own, so no character is cut in two.
      while (((bytes[end] ?? 0) & 0xc0) === 0x80) end--
      this.string(bytes.subarray(start, end))
      start = end
    } while (start < bytes.length)
  }
}

/** A record, and what its owner would call it if it has to be trimmed. */
export interface LabelledRecord extends DnsRecord {
  label?: string
}

function tooLarge(length: number, sizes: [label: string, bytes: number][]): DidStatusError {
  const largest = sizes.sort(([, a], [, b]) => b - a).slice(0, 3)
  const detail =
    `The did:dht packet takes ${length} bytes, ${length - MAX_PACKET_BYTES} more than the ${MAX_PACKET_BYTES} that ` +
    `the DHT stores. Shorten or remove ${largest.map(([label, bytes]) => `${label} (${bytes} bytes)`).join(', ')}, ` +
    'or set the option disclosable to publish only a commitment.'
  return new DidStatusError('limit_exceeded', detail)
}

/** Writes records as a compressed, authoritative DNS answer that fits in the DHT. */
export function writePacket(records: LabelledRecord[]): Uint8Array {
  const writer = new PacketWriter()
  const sizes: [string, number][] = []
  for (const field of [0, AUTHORITATIVE_ANSWER, 0, records.length, 0, 0]) writer.uint16(field)
  for (const { name, type, data, label } of records) {
    const start = writer.length
    writer.name(name)
    for (const field of [RECORD_TYPES[type], CLASS_INTERNET, 0, TTL_SECONDS, 0]) writer.uint16(field)
    const dataStart = writer.length
    if (type === 'NS') writer.name(data)
    else writer.text(data)
    writer.uint16(writer.length - dataStart, dataStart - 2)
    if (label) sizes.push([label, writer.length - start])
  }
  if (writer.length > MAX_PACKET_BYTES) throw tooLarge(writer.length, sizes)
  return writer.bytes.slice(0, writer.length)
}
