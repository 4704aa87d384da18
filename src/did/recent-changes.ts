import { BoundedCache } from '../net/bounded-cache.js'
import { noteOwnChange } from '../proofs/managed/records.js'

// A provider cannot reach the caches of its agent's resolver, so it leaves a note here, under the DID or its SCID.

let changes = 0
// Stands for every DID that has been dropped, so that a mark never goes back.
let lastDropped = 0
const marks = new BoundedCache<number>(4096, { onEvict: (mark) => (lastDropped = Math.max(lastDropped, mark)) })

/** Tells the resolvers of this process that what they have cached of a DID is out of date. */
export function noteChange(did: string): void {
  marks.set(did, ++changes)
  noteOwnChange()
}

/** Part of a DID's cache key: it rises with each change that this process learns of. */
export function changeMark(did: string): number {
  return marks.peek(did) ?? lastDropped
}
