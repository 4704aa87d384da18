import { DidStatusError, messageOf } from '../../../base/errors.js'
import { Unavailable } from '../unavailable.js'

export const PATIENCE_MS = 30_000

export const nextPause = (pause: number): number => Math.min(pause * 2, 50)

/** True if another connection holds the lock. The drivers of phones give only SQLite's message. */
export function isBusy(error: unknown): boolean {
  return !(error instanceof DidStatusError) && messageOf(error).includes('database is locked')
}

export function stayedBusy(): Unavailable {
  const remedy = 'End other transactions on it, and do not call the agent from inside one.'
  return new Unavailable(`The SQLite database stayed busy for ${PATIENCE_MS} ms. ${remedy}`)
}
