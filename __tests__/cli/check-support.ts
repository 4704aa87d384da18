import { writeFileSync } from 'node:fs'
import path from 'node:path'
import { expect } from 'vitest'
import { temporaryFolder } from '../support/cleanup.js'
import { run } from './command.js'

export const textOf = (document) =>
  typeof document === 'string' ? document : (document.proof.jwt ?? JSON.stringify(document))

async function reportOf(operand, flags, input = '') {
  const { code, stdout } = await run(['check', operand, '--json', '--allow-private', ...flags], { input })
  return { code, ...JSON.parse(stdout) }
}

/** The exit code with the report. */
export const check = (document, ...flags) => reportOf('-', flags, textOf(document))
/** The same for a file or a URL. */
export const checkAt = (operand, ...flags) => reportOf(operand, flags)

export function saved(content, encoding = 'utf8') {
  const file = path.join(temporaryFolder(), 'a file')
  writeFileSync(file, content, encoding)
  return file
}

export const VALID = { code: 0, verdict: 'valid' }
export const rejected = (errorCode) => ({ code: 1, verdict: 'rejected', error: { errorCode } })
export const undetermined = (text) => ({
  code: 2,
  verdict: 'undetermined',
  error: { message: expect.stringContaining(text) },
})
