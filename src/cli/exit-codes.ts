import type { ErrorCode } from '../base/errors.js'

/** Beyond the three verdicts, these are the codes of sysexits.h. */
export const EXIT = { ok: 0, rejected: 1, undetermined: 2, usage: 64, input: 65, failure: 70, setup: 78 } as const

/** Ends a command with a message and an exit code of its own. */
export class CommandError extends Error {
  constructor(
    readonly exitCode: number,
    readonly code: ErrorCode,
    detail: string,
  ) {
    super(detail)
  }
}

export function usageError(detail: string): CommandError {
  return new CommandError(EXIT.usage, 'invalid_argument', detail)
}
