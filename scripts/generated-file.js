import { readFileSync, writeFileSync } from 'node:fs'
import path from 'node:path'

export const root = path.resolve(import.meta.dirname, '..')

/** Writes a generated file or, with --check, fails if it differs from what would be written. */
export function writeOrCheck(name, text, command) {
  const file = path.join(root, name)
  if (!process.argv.includes('--check')) return writeFileSync(file, text)
  if (readFileSync(file, 'utf8').replaceAll('\r\n', '\n') === text) return
  console.error(`${name} is stale. Run \`${command}\` and commit the result.`)
  process.exit(1)
}
