import { DidStatusError, messageOf } from '../../../base/errors.js'

export const PATIENCE_MS = 30_000

export const nextPause = (pause: number): number => Math.min(pause * 2, 50)

/** True if another connection holds the lock. The drivers of phones give only SQLite's message. */
export function isBusy(error: unknown): boolean {
  return !(error instanceof DidStatusError) && messageOf(error).includes('database is locked')
}

export function stayedBusy(): DidStatusError {
  const remedy = 'End other transactions on it, and do not call the agent from inside one.'
  return new DidStatusError('store_error', `The SQLite database stayed busy for ${PATIENCE_MS} ms. ${remedy}`)
}
