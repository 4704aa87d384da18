/** Phones have no `node:timers/promises`. */
export function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds))
}

/** Resolves once the event loop has turned, without the millisecond that a timer takes where that can be helped. */
export function nextTurn(): Promise<void> {
  return globalThis.setImmediate ? new Promise((resolve) => globalThis.setImmediate(resolve)) : sleep(0)
}

/** Waits for `pending` for at most `milliseconds`, and tells whether it has settled. It goes on either way. */
export function settlesWithin(milliseconds: number, pending: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, Math.max(0, milliseconds), false)
    const settled = (): void => {
      clearTimeout(timer)
      resolve(true)
    }
    pending.then(settled, settled)
  })
}
