import { wrapError } from '../../../base/errors.js'
import { asArray, isObject, parseJsonObject } from '../../../base/json.js'
import { BoundedCache } from '../../../net/bounded-cache.js'
import { withinTime } from '../../../net/deadline.js'
import type { CredentialState } from '../../formats/types.js'
import { keyFor } from '../offline-store.js'
import type { StatusCheckResult, StatusListCache } from '../types.js'

const STATES: unknown[] = ['valid', 'suspended', 'revoked']
const MAX_RECORDS = 20_000

/** The state of a credential that the application was last told of. */
export interface StateRecord {
  state: CredentialState
  /** The versions of the lists that showed this state. */
  lists: { uri: string; issuedAt: number }[]
  /** What is still to be done with the persistent cache, because it failed. */
  todo?: 'read' | 'write'
}

export const recordKeyOf = (signedText: string): string => keyFor('state', signedText)

export function recordOf({ state, lists }: StatusCheckResult): StateRecord {
  return {
    state,
    lists: lists.flatMap(({ uri, issuedAt }) => (issuedAt ? { uri, issuedAt: Date.parse(issuedAt) } : [])),
  }
}

/** A damaged record is as good as none. */
function parseRecord(text: unknown): StateRecord | undefined {
  try {
    const { state, lists } = parseJsonObject(text as string, 'A record')
    if (!STATES.includes(state)) return undefined
    const versions = asArray(lists).filter(isObject)
    const isWhole = versions.every(({ uri, issuedAt }) => typeof uri === 'string' && typeof issuedAt === 'number')
    return { state, lists: isWhole ? versions : [] } as StateRecord
  } catch {
    return undefined
  }
}

/** Keeps the records in memory, and in the persistent cache if there is one. */
export class StateRecords {
  readonly #records = new BoundedCache<StateRecord>(MAX_RECORDS)

  constructor(
    private readonly cache: StatusListCache | undefined,
    private readonly timeoutMs: number,
  ) {}

  get(key: string): StateRecord | undefined {
    return this.#records.get(key)
  }

  set(key: string, record: StateRecord): void {
    this.#records.set(key, record)
  }

  /** Brings the stored record into memory, and tells whether the cache had to be read for that. Throws if it fails. */
  async load(key: string): Promise<boolean> {
    const known = this.get(key)
    if (!this.cache || (known && known.todo !== 'read')) return false
    const text = await this.#ask('read', (cache) => cache.get(key))
    if (this.get(key) !== known) return true
    const stored = typeof text === 'string' ? parseRecord(text) : undefined
    if (stored) this.set(key, stored)
    else if (known) known.todo = 'write'
    return true
  }

  /** Stores a record, unless a later one has taken its place. Throws if the cache fails. */
  async save(key: string, record: StateRecord): Promise<void> {
    if (!this.cache || this.get(key) !== record) return
    record.todo = 'write'
    await this.#ask('written', (cache) => cache.set(key, JSON.stringify({ state: record.state, lists: record.lists })))
    record.todo = undefined
  }

  #ask(done: string, task: (cache: StatusListCache) => unknown): Promise<unknown> {
    return withinTime(this.timeoutMs, 'It', async () => task(this.cache!)).catch((cause) => {
      throw wrapError('store_error', `The cache could not be ${done}, so a restart may repeat an event`, cause)
    })
  }
}
