import { existsSync, readFileSync } from 'node:fs'
import path from 'node:path'
import { describe, it } from 'vitest'

export const VECTORS = path.resolve(import.meta.dirname, '../../../shared/vectors')

export const readVector = (name: string) => JSON.parse(readFileSync(path.join(VECTORS, name), 'utf8'))

/** Tests on other implementations' data. Without the data they skip with a notice, and in CI they fail. */
export function describeVectors(name: string, define: () => void) {
  if (existsSync(VECTORS)) return describe(name, define)
  const notice = `${name}: ../shared/vectors is absent`
  if (process.env.CI) throw new Error(notice)
  console.warn(`Skipped ${notice}.`)
  it.skip(notice)
}
