/** Whether `work` settles, either way, within the time. It is not stopped if it does not. */
export async function within(milliseconds: number, work: Promise<unknown>): Promise<boolean> {
  let timer: ReturnType<typeof setTimeout> | undefined
  const late = new Promise<boolean>((resolve) => (timer = setTimeout(resolve, milliseconds, false)))
  const settled = (): boolean => true
  try {
    return await Promise.race([work.then(settled, settled), late])
  } finally {
    clearTimeout(timer)
  }
}

/** Waits for all attempts, but for no more than `graceMs` after the first that gives `true`. None may reject. */
export async function allOrGrace(attempts: Promise<boolean>[], graceMs: number): Promise<void> {
  const all = Promise.all(attempts)
  const firstGood = new Promise<void>((resolve) => {
    for (const attempt of attempts) void attempt.then((good) => good && resolve())
  })
  await Promise.race([all, firstGood])
  await within(graceMs, all)
}
