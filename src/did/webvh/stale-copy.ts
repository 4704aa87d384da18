import { quote } from '../../base/errors.js'
import { STALE_HOST } from '../../proofs/stale-did.js'
import type { History } from './log/verify-log.js'
import { versionWithId } from './log/witnessing.js'

// The edges of a CDN each keep their own copy of each file, so for a while after a change the answers disagree.

/** For how long after a host last served a valid log that log may stand in for a stale copy. */
export const STALE_COPY_MS = 300_000

/** True if the text is one or more whole entries of the log, but not all. That needs no verifying. */
export function isEarlierText(text: string, { text: whole, offsets }: History): boolean {
  const { length } = text.trimEnd()
  const endsEarlier = length > offsets[0]! && length < offsets.at(-1)!
  return endsEarlier && whole.startsWith(text.slice(0, length)) && /^[ \t\r]*\n/.test(whole.slice(length))
}

/** The same for a log that is spelled otherwise, as when a did:tdw's older witness proofs have been pruned since. */
export function isEarlierHistory({ versions, failure }: History, newer: History): boolean {
  if (failure || versions.length >= newer.versions.length) return false
  return versionWithId(newer.versions, versions.at(-1)!.versionId) !== undefined
}

/** The text of a log up to its first entry that lacks approval, if that is its only fault and comes after `known`. */
export function approvedText(
  { text, offsets, versions, lacksOnlyApproval }: History,
  known: History,
): string | undefined {
  if (!lacksOnlyApproval || !versionWithId(versions, known.versions.at(-1)!.versionId)) return undefined
  return text.slice(0, offsets[versions.length])
}

export function staleCopyWarning(file: 'did.jsonl' | 'did-witness.json', { versions }: History): string {
  const { did, number } = versions.at(-1)!
  const outcome =
    file === 'did.jsonl'
      ? `It ends before version ${number}, which was verified recently and is used instead.`
      : `It approves no entry after version ${number}, so the later entries are left out.`
  return `${STALE_HOST} of ${file} for ${quote(did)}. ${outcome}`
}
