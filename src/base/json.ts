import type { Budget } from './budget.js'
import { DidStatusError, messageOf, quote } from './errors.js'
import { DEFAULT_LIMITS } from './options.js'

export type JsonObject = Record<string, unknown>

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** `String` for a value from outside. An object is empty text, where `String` would call a `toString` of its making. */
export function textOf(value: unknown): string {
  return typeof value === 'object' ? '' : String(value)
}

/** Reads a member that may hold nothing, one value or a list. */
export function asArray<T>(value: T | T[] | null | undefined): T[] {
  if (value === undefined || value === null) return []
  return Array.isArray(value) ? value : [value]
}

/** Veramo's schema validation refuses a member that is present and `undefined`. */
export function withoutUndefined<T extends object>(object: T): T {
  const kept: Partial<T> = {}
  for (const name of Object.keys(object) as (keyof T)[]) {
    if (object[name] !== undefined && name !== '__proto__') kept[name] = object[name]
  }
  return kept as T
}

/** A deep copy, several times as fast as `structuredClone`. */
export function copyOfJson<T>(value: T): T {
  if (typeof value !== 'object' || value === null) return value
  if (Array.isArray(value)) return value.map(copyOfJson) as T
  if (value instanceof Date) return new Date(value) as T
  const copy = { ...value } as JsonObject
  for (const name of Object.keys(copy)) if (typeof copy[name] === 'object') copy[name] = copyOfJson(copy[name])
  return copy as T
}

/** A copy of an argument and of its members, for code that reads it after a wait in which the caller may change it. */
export function snapshotOf(argument: JsonObject): JsonObject {
  const copy = { ...argument }
  for (const name of Object.keys(copy)) {
    const member = copy[name]
    if (Array.isArray(member)) copy[name] = [...member]
    else if (isObject(member) && Object.getPrototypeOf(member) === Object.prototype) copy[name] = { ...member }
  }
  return copy
}

function tooDeep(what: string, nesting: number): DidStatusError {
  return new DidStatusError('limit_exceeded', `${what} is nested deeper than limits.nesting (${nesting}).`)
}

function endOfString(text: string, opening: number): number {
  for (let at = text.indexOf('"', opening + 1); at >= 0; at = text.indexOf('"', at + 1)) {
    let backslashes = 0
    while (text[at - 1 - backslashes] === '\\') backslashes++
    if (backslashes % 2 === 0) return at
  }
  return text.length
}

// An empty object takes three bytes as text and twenty times that once parsed, so bytes alone do not bound memory.
const MAX_VALUES = 1_000_000

function countUpTo(text: string, character: string, most: number): number {
  let count = 0
  for (let at = text.indexOf(character); at >= 0 && count <= most; at = text.indexOf(character, at + 1)) count++
  return count
}

function checkJsonText(text: string, what: string, nesting: number): void {
  // Most texts are too short and have too few brackets to break either limit.
  if (text.length <= MAX_VALUES && countUpTo(text, '{', nesting) + countUpTo(text, '[', nesting) <= nesting) return
  for (let at = 0, depth = 0, values = 0; at < text.length; at++) {
    const character = text[at]
    const opens = character === '{' || character === '['
    if (character === '"') at = endOfString(text, at)
    else if (character === '}' || character === ']') depth--
    else if (opens && ++depth > nesting) throw tooDeep(what, nesting)
    if ((opens || character === ',') && ++values > MAX_VALUES) {
      throw new DidStatusError('limit_exceeded', `${what} holds more than ${MAX_VALUES} values.`)
    }
  }
}

// The most that one value takes once parsed: an object of a shape of its own.
const BYTES_PER_VALUE = 128

/** An upper bound, because it also counts what is inside strings. */
const countValues = (text: string): number =>
  [',', '{', '['].reduce((sum, character) => sum + countUpTo(text, character, MAX_VALUES), 0)

/** Parses JSON from outside. `what` names it in errors, as the start of a sentence. */
export function parseJson(
  text: string,
  what: string,
  nesting: number = DEFAULT_LIMITS.nesting,
  budget?: Budget,
): unknown {
  checkJsonText(text, what, nesting)
  budget?.spend(BYTES_PER_VALUE * countValues(text))
  try {
    return JSON.parse(text)
  } catch (error) {
    // The parser's message can quote the input, which may hold a secret; only the position is passed on.
    const position = /position \d+/.exec(messageOf(error))
    throw new DidStatusError('MALFORMED_VALUE_ERROR', `${what} is not JSON${position ? ` (at ${position[0]})` : ''}.`)
  }
}

export function parseJsonObject(text: string, what: string, nesting?: number, budget?: Budget): JsonObject {
  const value = parseJson(text, what, nesting, budget)
  if (isObject(value)) return value
  const found = Array.isArray(value) ? 'a list' : quote(value)
  throw new DidStatusError('MALFORMED_VALUE_ERROR', `${what} is ${found}, where a JSON object is required.`)
}

/** The nesting limit for a value that arrives already parsed. */
export function checkNesting(value: unknown, what: string, nesting: number): void {
  const visit = (node: unknown, depth: number): void => {
    if (typeof node !== 'object' || node === null) return
    if (depth > nesting) throw tooDeep(what, nesting)
    for (const child of Object.values(node)) visit(child, depth + 1)
  }
  visit(value, 1)
}
