import { DidStatusError, quote } from '../base/errors.js'

function appended(buffer: Uint8Array, length: number, chunk: Uint8Array, maxBytes: number): Uint8Array {
  const needed = length + chunk.length
  const target = needed <= buffer.length ? buffer : new Uint8Array(Math.min(maxBytes, Math.max(needed, length * 2)))
  if (target !== buffer) target.set(buffer.subarray(0, length))
  target.set(chunk, length)
  return target
}

/** Reads a response up to `maxBytes`, counted after any content encoding is undone. */
export async function readBody(
  response: Response,
  url: URL,
  { maxBytes, onBytes }: { maxBytes: number; onBytes?: (count: number) => void },
  signal: AbortSignal,
): Promise<Uint8Array> {
  const tooLarge = (): DidStatusError =>
    new DidStatusError('limit_exceeded', `${quote(url.href)} is over the limit of ${maxBytes} bytes; see limits.`)
  if (Number(response.headers.get('content-length')) > maxBytes) {
    discardBody(response)
    throw tooLarge()
  }
  // React Native has no response streams.
  if (!response.body?.getReader) {
    const whole = new Uint8Array(await response.arrayBuffer())
    if (whole.length > maxBytes) throw tooLarge()
    onBytes?.(whole.length)
    return whole
  }

  const reader = response.body.getReader()
  const cancel = (): void => void reader.cancel().catch(() => undefined)
  // A user's fetch may ignore the signal.
  signal.addEventListener('abort', cancel)
  // One growing buffer, because a list of chunks costs far more than its bytes when they arrive one at a time.
  let buffer: Uint8Array = new Uint8Array(0)
  let length = 0
  try {
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      const needed = length + chunk.value.length
      if (needed > maxBytes) throw tooLarge()
      onBytes?.(chunk.value.length)
      buffer = length === 0 ? chunk.value : appended(buffer, length, chunk.value, maxBytes)
      length = needed
    }
  } catch (error) {
    cancel()
    throw error
  }
  // A cancelled stream ends like a complete one.
  if (signal.aborted) throw new Error('aborted')
  return length === buffer.length ? buffer : buffer.slice(0, length)
}

/** Frees the connection of a response whose body is not wanted. */
export function discardBody(response: Response): void {
  response.body?.cancel?.().catch(() => undefined)
}
