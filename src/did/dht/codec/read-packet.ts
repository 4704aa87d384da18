import { concatBytes } from '@noble/hashes/utils.js'
import { DidStatusError } from '../../../base/errors.js'
import { type DnsRecord, HEADER_BYTES, MAX_LABEL_BYTES, MAX_NAME_BYTES, POINTER, RECORD_TYPES } from './dns-record.js'

const strictUtf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true })
const lenientUtf8 = new TextDecoder('utf-8', { ignoreBOM: true })

function damaged(fault: string): DidStatusError {
  return new DidStatusError('invalid_did_document', `The DNS packet ${fault}; its controller must publish it again.`)
}

class PacketReader {
  constructor(
    readonly packet: Uint8Array,
    public at = 0,
    readonly end = packet.length,
  ) {}

  take(count: number): Uint8Array {
    if (this.at + count > this.end) throw damaged(`is truncated at byte ${this.end}`)
    return this.packet.subarray(this.at, (this.at += count))
  }

  uint8(): number {
    return this.take(1)[0]!
  }

  uint16(): number {
    return (this.uint8() << 8) | this.uint8()
  }

  name(): string {
    const labels: string[] = []
    // Each pointer must lead to before the last one did, so following them ends.
    let earliest = this.at
    let rest: PacketReader | undefined
    for (let bytes = 1; ;) {
      const reader = rest ?? this
      const length = reader.uint8()
      if (length === 0) return labels.join('.')
      if (length >= POINTER) {
        const target = ((length - POINTER) << 8) | reader.uint8()
        if (target >= earliest) throw damaged(`has a pointer at byte ${reader.at - 2} that loops or points forward`)
        rest = new PacketReader(this.packet, (earliest = target))
      } else if (length > MAX_LABEL_BYTES || (bytes += length + 1) > MAX_NAME_BYTES) {
        throw damaged(`has a name at byte ${reader.at - 1} that is longer than DNS allows`)
      } else {
        labels.push(lenientUtf8.decode(reader.take(length)))
      }
    }
  }

  text(): string {
    const strings: Uint8Array[] = []
    while (this.at < this.end) strings.push(this.take(this.uint8()))
    try {
      return strictUtf8.decode(concatBytes(...strings))
    } catch {
      throw damaged(`has a TXT record, ending at byte ${this.end}, that is not UTF-8`)
    }
  }
}

/** The TXT and NS answers under a `_did` name, with names in lower case. The same key may publish other records. */
export function readPacket(packet: Uint8Array): DnsRecord[] {
  const header = new PacketReader(packet, 4)
  const [questions, answers] = [header.uint16(), header.uint16()]
  const reader = new PacketReader(packet)
  reader.take(HEADER_BYTES)
  for (let count = 0; count < questions; count++) {
    reader.name()
    reader.take(4)
  }
  const records: DnsRecord[] = []
  for (let count = 0; count < answers; count++) {
    const name = reader.name().toLowerCase()
    const type = reader.uint16()
    // Class and time to live.
    reader.take(6)
    const { length } = reader.take(reader.uint16())
    if (!name.split('.').includes('_did')) continue
    const data = new PacketReader(packet, reader.at - length, reader.at)
    if (type === RECORD_TYPES.TXT) records.push({ name, type: 'TXT', data: data.text() })
    if (type === RECORD_TYPES.NS) records.push({ name, type: 'NS', data: data.name() })
  }
  return records
}
