import { DidStatusError, type ErrorCode, quote } from './errors.js'

// In a shorter name, one other letter makes another word.
const MIN_LENGTH_FOR_EDITS = 5
// Options of Veramo's did:ethr provider and resolver, and of its agent, which may share an object with ours.
const VERAMO_NAMES = ['networks', 'context']
const OTHER_WORDS = new Map([
  ['policy', 'policies'],
  ['timeout', 'timeoutms'],
])

const folded = (name: string): string => name.replace(/[-_\s]/g, '').toLowerCase()

/** True if one letter is added, dropped or changed, or two neighbours are swapped. */
function isOneEditApart(a: string, b: string): boolean {
  let at = 0
  while (at < a.length && a[at] === b[at]) at++
  const endsMatch = (skipA: number, skipB: number): boolean => a.slice(at + skipA) === b.slice(at + skipB)
  const isSwap = a[at] === b[at + 1] && a[at + 1] === b[at]
  return endsMatch(1, 1) || endsMatch(1, 0) || endsMatch(0, 1) || (isSwap && endsMatch(2, 2))
}

/** The known name that an unknown one was probably meant to be. */
export function nearMissOf(name: string, known: readonly string[]): string | undefined {
  if (known.includes(name) || VERAMO_NAMES.includes(name)) return undefined
  const given = OTHER_WORDS.get(name) ?? folded(name)
  return (
    known.find((each) => folded(each) === given) ??
    known.find((each) => each.length >= MIN_LENGTH_FOR_EDITS && isOneEditApart(given, folded(each)))
  )
}

/**
 * Refuses a misspelled option or argument, which would otherwise switch a check off in silence. Any other unknown name
 * is left alone, because people share one object between plugins.
 */
export function checkNames(given: unknown, known: readonly string[], code: ErrorCode): void {
  if (typeof given !== 'object' || given === null) return
  for (const name of Object.keys(given)) {
    const meant = nearMissOf(name, known)
    if (meant === undefined || Reflect.get(given, name) === undefined) continue
    throw new DidStatusError(code, `${quote(name)} is not known, and would be ignored; write ${meant}.`)
  }
}
