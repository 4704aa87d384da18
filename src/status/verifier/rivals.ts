import { equalBytes } from '@noble/curves/utils.js'
import { Tolerance } from '../../base/tolerance.js'
import type { Reading, StatusEntry } from '../formats/types.js'
import type { ListCopy } from './freshness.js'
import type { VerifiedList } from './verified-list.js'

// Dates decide which version of a list is used, and issuers get dates wrong: a clock is corrected, or a list has none.
// A revocation is final, so it counts in whichever authentic version it was seen.

export const MAX_RIVALS = 4

/** An authentic version of a list that lost to another, and may all the same be the later one. */
export interface Rival {
  list: VerifiedList
  /** When it was last retrieved. */
  seenAt: number
  /** Whether it is what the server answered with last. */
  isServed: boolean
}

const hasSameValues = (a: VerifiedList, b: VerifiedList): boolean => equalBytes(a.content.bytes, b.content.bytes)

function joined(winner: VerifiedList, latest: Rival[], earlier: Rival[] = [], maxAgeMs: number): Rival[] {
  const rivals: Rival[] = []
  for (const rival of [...latest, ...earlier.map((each) => ({ ...each, isServed: false }))]) {
    const isRepeat = [winner, ...rivals.map(({ list }) => list)].some((list) => hasSameValues(list, rival.list))
    // One with nothing set cannot revoke, and would only push another out.
    const isUseful = !isRepeat && rival.list.content.bytes.some(Boolean)
    if (isUseful && (rival.isServed || Date.now() - rival.seenAt < maxAgeMs)) rivals.push(rival)
  }
  return rivals.slice(0, MAX_RIVALS)
}

/** The rivals of `newer` once its server has answered with a list that is dated earlier, or not at all. */
export function rivalsWithOlder(newer: ListCopy, older: VerifiedList, maxAgeMs: number): Rival[] {
  return joined(newer.list, [{ list: older, seenAt: Date.now(), isServed: true }], newer.rivals, maxAgeMs)
}

/** The rivals of a list that takes the place of `previous`, which is among them unless its date shows it to be older. */
export function rivalsAfter(previous: ListCopy | undefined, next: VerifiedList, maxAgeMs: number): Rival[] {
  if (!previous) return []
  const isSuperseded = (previous.list.issuedAt ?? Infinity) < (next.issuedAt ?? -Infinity)
  const displaced = isSuperseded ? [] : [{ list: previous.list, seenAt: previous.since, isServed: false }]
  return joined(next, displaced, previous.rivals, maxAgeMs)
}

/**
 * What a rival holds against an entry, if anything. A suspension can be lifted, so it counts only in a list that the
 * server gives now and that has no date to show it to be the older.
 */
export function objectionAmong(rivals: Rival[], entry: StatusEntry): Reading | undefined {
  let suspension: Reading | undefined
  for (const { list, isServed } of rivals) {
    try {
      const reading = entry.format.readStatus(entry, list.content, new Tolerance('compat'))
      if (reading.state === 'revoked') return reading
      if (reading.state === 'suspended' && isServed && list.issuedAt === undefined) suspension = reading
    } catch {
      // A version that is too short for the entry, or has another purpose, says nothing about it.
    }
  }
  return suspension
}
