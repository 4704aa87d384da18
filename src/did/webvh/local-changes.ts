import { LRUCache } from 'lru-cache'

// A provider cannot reach the caches of its agent's resolver, and must not wait for its own web server. So it leaves
// a note here, and every resolver in the process stops reusing what it fetched before.

const changes = new LRUCache<string, number>({ max: 4096 })
let clock = 0

export function noteLocalChange(scid: string): void {
  changes.set(scid, ++clock)
}

/** A number that differs after each change that this process makes to the log. */
export function lastLocalChange(scid: string): number {
  return changes.peek(scid) ?? 0
}
