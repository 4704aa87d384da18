import { existsSync, readdirSync } from 'node:fs'
import path from 'node:path'

/** The program in the one package of a scope that npm installed for this machine. Install scripts do not run. */
function installed(scope: string, file: string) {
  const folder = path.join(import.meta.dirname, 'node_modules', scope)
  const candidates = existsSync(folder) ? readdirSync(folder).sort() : []
  return candidates.map((name) => path.join(folder, name, file)).find((program) => existsSync(program))
}

/** What a test needs from the machine. Without it the test is skipped, except in CI. */
export function needed<T>(found: T | undefined, what: string, remedy: string) {
  if (found) return found
  if (process.env.CI) throw new Error(`${what} is missing: ${remedy}.`)
  console.warn(`Skipped the tests that need ${what}: ${remedy}.`)
}

const binary = (name: string, variable: string, fallback?: string) =>
  needed(process.env[variable] || fallback, name, `put the path of its program in ${variable}`)

export const NEWEST_NODE = binary('the newest Node', 'NEWEST_NODE')
export const BUN = binary('Bun', 'BUN_BINARY', installed('@oven', 'bin/bun'))
export const DENO = binary('Deno', 'DENO_BINARY', installed('@deno', 'deno'))
export const WORKERD = binary('workerd', 'WORKERD_BINARY', installed('@cloudflare', 'bin/workerd'))
