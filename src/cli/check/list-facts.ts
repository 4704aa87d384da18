import { counted } from '../output.js'
import type { ListSummary } from './list-summary.js'

const MAX_SHOWN = 100
const LINE_WIDTH = 88

function inLines(items: string[]): string[] {
  const lines: string[] = []
  for (const item of items) {
    const joined = `${lines.at(-1)}, ${item}`
    if (lines.length > 0 && joined.length <= LINE_WIDTH) lines[lines.length - 1] = joined
    else lines.push(item)
  }
  return lines
}

function setLines({ set, setCount, bits, purposes }: ListSummary): string[] {
  if (set.length === 0) return []
  // With one bit the value can only be 1, and its meaning is the list's purpose.
  const isPlain = bits === 1 && !purposes?.includes('message')
  const shown = set
    .slice(0, MAX_SHOWN)
    .map(({ index, status, meaning }) =>
      isPlain ? `${index}` : `${index} = ${status}${meaning ? ` (${meaning})` : ''}`,
    )
  const omitted = setCount - shown.length
  const note = `${counted(omitted)} more ${omitted === 1 ? 'is' : 'are'} left out; --json lists the first ${counted(set.length)}.`
  return [...inLines(shown), ...(omitted > 0 ? [note] : [])]
}

/** A list's summary as names and values, for people. */
export function listFacts(list: ListSummary): [name: string, value: string | undefined][] {
  const { type, purposes, uri, length, bits, bitOrder, validFrom, issuedAt, expiresAt, ttlSeconds, setCount } = list
  const order = bitOrder ? `, ${bitOrder === 'lsb' ? 'least' : 'most'} significant first` : ''
  return [
    ['Type', purposes ? `${type}, for ${purposes.join(' and ')}` : type],
    ['URL', uri],
    ['Size', `${counted(length)} entries of ${bits} ${bits === 1 ? 'bit' : 'bits'}${order}`],
    ['From', validFrom === issuedAt ? undefined : validFrom],
    ['Issued', issuedAt],
    ['Expires', expiresAt ?? 'never'],
    ['TTL', ttlSeconds === undefined ? undefined : `${ttlSeconds} s`],
    ['Set', setCount === 0 ? 'none' : `${counted(setCount)} of them${list.set.length > 0 ? ', at:' : ''}`],
    ...setLines(list).map((line): [string, string] => ['', line]),
  ]
}
