import { createRequire } from 'node:module'
import { detailOf, errorCodeOf, quote } from '../base/errors.js'
import { COMMANDS } from './commands.js'
import { CommandError, EXIT, usageError } from './exit-codes.js'
import { helpFor, overview } from './help.js'
import { printJson, printLines } from './output.js'
import { inTermsOfFlags } from './shared-options.js'

async function dispatch(args: string[]): Promise<number> {
  const show = (lines: string[]): number => (printLines(process.stdout, lines), EXIT.ok)
  // --json may also come before the command.
  const at = args.findIndex((arg) => arg !== '--json')
  const [name, rest] = [args[at], args.filter((_, position) => position !== at)]
  if (name === undefined) {
    printLines(process.stderr, overview())
    return EXIT.usage
  }
  if (name === '--version') return show([createRequire(import.meta.url)('../../package.json').version])
  if (['help', '--help', '-h'].includes(name)) {
    return show(Object.hasOwn(COMMANDS, rest[0] ?? '') ? helpFor(rest[0]!) : overview())
  }
  if (!Object.hasOwn(COMMANDS, name)) {
    throw usageError(`${quote(name)} is no command; use ${Object.keys(COMMANDS).join(', ')} or --help.`)
  }
  // Only among the options: as a file's name or a flag's value, it must not earn the exit code of a valid credential.
  const { flags } = COMMANDS[name]!
  const options = rest.includes('--') ? rest.slice(0, rest.indexOf('--')) : rest
  const isValue = (position: number): boolean => !!flags[options[position - 1]?.slice(2) ?? '']?.value
  if (options.some((arg, position) => /^(--help|-h)$/.test(arg) && !isValue(position))) return show(helpFor(name))
  return (await COMMANDS[name]!.load()).main(rest)
}

/** Runs a command line, and gives its exit code. */
export async function run(args: string[]): Promise<number> {
  try {
    return await dispatch(args)
  } catch (error) {
    const errorCode = error instanceof CommandError ? error.code : (errorCodeOf(error) ?? 'internal_error')
    const message = inTermsOfFlags(detailOf(error))
    if (args.includes('--json')) printJson({ error: { errorCode, message } })
    else printLines(process.stderr, [`veramo-did-status: ${message}`])
    if (error instanceof CommandError) return error.exitCode
    return errorCode === 'invalid_setup' ? EXIT.setup : EXIT.failure
  }
}
