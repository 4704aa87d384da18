import { DidStatusError, quote } from '../../../base/errors.js'
import type { DnsRecord } from './dns-record.js'
import { suffixOf } from './identifier.js'

export const ROOT = ''

export function invalidRecord(alias: string, fault: string): DidStatusError {
  const record = alias === ROOT ? 'root record' : `record ${quote(`_${alias}._did`)}`
  return new DidStatusError('invalid_did_document', `The ${record} ${fault}.`)
}

/** The `name=value;…` pairs of one record. */
export class Fields {
  readonly values = new Map<string, string>()

  constructor(
    readonly alias: string,
    data: string,
  ) {
    for (const pair of data.split(';').filter(Boolean)) {
      // Only the first = divides: a URL may hold more.
      const at = pair.indexOf('=')
      if (at < 1) throw invalidRecord(alias, `holds ${quote(pair)}, where name=value is required`)
      const name = pair.slice(0, at)
      if (this.values.has(name)) throw invalidRecord(alias, `gives ${quote(name)} twice`)
      this.values.set(name, pair.slice(at + 1))
    }
  }

  optional(name: string): string | undefined {
    return this.values.get(name) || undefined
  }

  required(name: string): string {
    const value = this.optional(name)
    if (value === undefined) throw invalidRecord(this.alias, `lacks the required field ${name}`)
    return value
  }

  list(name: string): string[] {
    return [...new Set(this.optional(name)?.split(','))]
  }
}

/** One DID's records by their alias, such as `k0` for `_k0._did`, in whatever order they came. */
export class RecordSet {
  readonly gateways: string[] = []
  readonly #texts = new Map<string, Set<string>>()

  constructor(did: string, records: DnsRecord[]) {
    const origin = `.${suffixOf(did)}`
    for (const { name, type, data } of records) {
      // Pkarr's own libraries put the key behind every name, and early did:dht ones behind none.
      const match = /^(?:_([^.]+)\.)?_did$/.exec(name.endsWith(origin) ? name.slice(0, -origin.length) : name)
      if (!match) continue
      const alias = match[1] ?? ROOT
      if (type === 'TXT') this.#texts.set(alias, (this.#texts.get(alias) ?? new Set<string>()).add(data))
      else if (alias === ROOT && data && !this.gateways.includes(data)) this.gateways.push(data)
    }
  }

  text(alias: string): string | undefined {
    const [text, other] = this.#texts.get(alias) ?? []
    if (other !== undefined) throw invalidRecord(alias, 'appears twice with different data')
    return text
  }

  optional(alias: string): Fields | undefined {
    const text = this.text(alias)
    return text === undefined ? undefined : new Fields(alias, text)
  }

  required(alias: string): Fields {
    const fields = this.optional(alias)
    if (!fields) throw invalidRecord(alias, 'is missing, so the packet is not a whole did:dht document')
    return fields
  }
}
