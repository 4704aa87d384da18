import { parseArgs } from 'node:util'
import { quote } from '../base/errors.js'
import { usageError } from './exit-codes.js'

export interface Flag {
  /** What `--help` calls its value. A flag without one is a switch. */
  value?: string
  repeats?: true
  help: string
}

export type FlagValues<Flags extends Record<string, Flag>> = {
  [Name in keyof Flags]?: Flags[Name] extends { value: string }
    ? Flags[Name] extends { repeats: true }
      ? string[]
      : string
    : boolean
}

/** Reads a command's arguments. A flag that takes one value is refused twice, as the first would be ignored. */
export function readFlags<Flags extends Record<string, Flag>>(
  args: string[],
  flags: Flags,
): { values: FlagValues<Flags>; operands: string[] } {
  const options = Object.fromEntries(
    Object.entries(flags).map(([name, { value }]) => [name, { type: value ? 'string' : 'boolean' } as const]),
  )
  const { tokens, positionals } = parseArgs({ args, options, strict: false, tokens: true })
  const values: Record<string, boolean | string | string[]> = {}
  for (const token of tokens) {
    if (token.kind !== 'option') continue
    const { name, rawName, value, inlineValue } = token
    const flag = Object.hasOwn(flags, name) ? flags[name] : undefined
    if (!flag) throw usageError(`${quote(rawName)} is no option of this command; see --help.`)
    if (!flag.value && value !== undefined) throw usageError(`${rawName} takes no value.`)
    if (flag.value && (!value || (!inlineValue && value.startsWith('--')))) {
      throw usageError(`${rawName} needs a value: ${rawName} <${flag.value}>.`)
    }
    if (flag.value && !flag.repeats && name in values) throw usageError(`${rawName} is given twice; give it once.`)
    values[name] = flag.repeats ? [...((values[name] as string[]) ?? []), value!] : (value ?? true)
  }
  return { values: values as FlagValues<Flags>, operands: positionals }
}

export function integerFlag(value: string | undefined, name: string, least: number, most: number): number | undefined {
  if (value === undefined) return undefined
  if (/^\d+$/.test(value) && Number(value) >= least && Number(value) <= most) return Number(value)
  throw usageError(`--${name} is ${quote(value)}; use an integer from ${least} to ${most}.`)
}

export function choiceFlag<T extends string>(value: string | undefined, name: string, choices: T[]): T | undefined {
  if (value === undefined || choices.includes(value as T)) return value as T | undefined
  throw usageError(`--${name} is ${quote(value)}; use ${choices.join(', ')}.`)
}
