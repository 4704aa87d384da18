import { DidStatusError, type ErrorCode } from '../base/errors.js'

/** Runs a user's function, and gives up on it after `milliseconds` whether or not it heeds the signal. */
export async function withinTime<T>(
  milliseconds: number,
  what: string,
  task: (signal: AbortSignal) => Promise<T>,
  code: ErrorCode = 'network_error',
): Promise<T> {
  const controller = new AbortController()
  let timer: ReturnType<typeof setTimeout> | undefined
  const late = new Promise<never>((_resolve, reject) => {
    timer = setTimeout(() => {
      reject(new DidStatusError(code, `${what} gave no answer within ${milliseconds} ms.`))
      controller.abort()
    }, milliseconds)
  })
  try {
    return await Promise.race([late, task(controller.signal)])
  } finally {
    clearTimeout(timer)
  }
}
