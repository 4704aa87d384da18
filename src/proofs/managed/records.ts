import type { IPluginMethodMap } from '@veramo/core-types'
import type { DIDDocument } from 'did-resolver'
import type { AnyAgent } from '../../base/agent.js'

// `DIDManager` has no way to ask a provider about a DID. So whatever has the store of DID records links it here.

/** What the records say about one of the agent's DIDs. */
export interface RecordedDid {
  /** The document as verifiers get it. A did:web has none here, because its host may serve any document. */
  document?: DIDDocument
  deactivated?: boolean
  /** Whether verifiers need a disclosure to see all keys of a did:dht but the first. */
  disclosable?: boolean
  /** The `kid`s of the document's keys. */
  kids: string[]
  /** The keys that are in use although Veramo's identifier may lack them, as when another identifier has them. */
  sharedKids: string[]
  /** The keys that rotations have chosen, the newest first. */
  preferredKids: string[]
  /** The keys that a change which awaits its witnesses will remove. */
  outgoingKids?: string[]
}

export type ReadRecords = (did: string) => Promise<RecordedDid | undefined>

const linked = new WeakMap<object, Set<ReadRecords>>()
const searched = new WeakSet<AnyAgent>()
let changes = 0

/** `owner` is an agent or, for a plugin that has not met its agent yet, one of the plugin's methods. */
export function linkRecords(owner: object, read: ReadRecords): void {
  if (linked.get(owner)?.has(read)) return
  linked.set(owner, (linked.get(owner) ?? new Set()).add(read))
  noteOwnChange()
}

function readersOf(agent: AnyAgent): Iterable<ReadRecords> {
  if (!searched.has(agent)) {
    searched.add(agent)
    for (const method of Object.values((agent as { methods?: IPluginMethodMap }).methods ?? {})) {
      linked.get(method)?.forEach((read) => linkRecords(agent, read))
    }
  }
  return linked.get(agent) ?? []
}

export async function recordedDid(agent: AnyAgent, did: string): Promise<RecordedDid | undefined> {
  for (const read of readersOf(agent)) {
    const recorded = await read(did)
    if (recorded) return recorded
  }
  return undefined
}

export function noteOwnChange(): void {
  changes++
}

/** Rises whenever this process changes one of its DIDs, so that what was read before is not used again. */
export function ownChangeMark(): number {
  return changes
}
