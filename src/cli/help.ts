import { COMMANDS } from './commands.js'

const PROGRAM = 'veramo-did-status'

function table(rows: [string, string][]): string[] {
  const width = Math.max(...rows.map(([first]) => first.length))
  return rows.map(([first, second]) => `  ${first.padEnd(width)}  ${second}`)
}

export function overview(): string[] {
  return [
    `Usage: ${PROGRAM} <command> [options]`,
    '',
    ...table(Object.entries(COMMANDS).map(([name, { operand = '', summary }]) => [`${name} ${operand}`, summary])),
    '',
    `${PROGRAM} <command> --help lists a command's options and exit codes. Each takes --json.`,
    'Requests honour HTTPS_PROXY, HTTP_PROXY and NO_PROXY.',
    `${PROGRAM} --version prints the version.`,
  ]
}

export function helpFor(name: string): string[] {
  const { operand, summary, flags, notes } = COMMANDS[name]!
  const rows = Object.entries(flags).map(([flag, { value, repeats, help }]): [string, string] => [
    `--${flag}${value ? ` <${value}>` : ''}${repeats ? ' ...' : ''}`,
    help,
  ])
  const usage = ['Usage:', PROGRAM, name, operand, '[options]'].filter(Boolean).join(' ')
  return [usage, '', summary, '', ...table(rows), '', ...notes]
}
