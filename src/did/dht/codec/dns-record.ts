/** The two kinds of DNS record that did:dht uses. Names have no trailing dot. */
export interface DnsRecord {
  name: string
  type: 'TXT' | 'NS'
  /** The strings of a TXT record joined, or the name in an NS record. */
  data: string
}

export const RECORD_TYPES = { NS: 2, TXT: 16 } as const
export const HEADER_BYTES = 12
/** The most that BEP 44 stores. */
export const MAX_PACKET_BYTES = 1000
export const MAX_LABEL_BYTES = 63
export const MAX_NAME_BYTES = 255
/** The two high bits that turn a label's length into the start of a pointer. */
export const POINTER = 0xc0
