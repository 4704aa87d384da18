import { platform } from '#platform'
import { DidStatusError, wrapError } from '../../base/errors.js'
import type { Tolerance } from '../../base/tolerance.js'
import type { Compression, Zlib } from '../../platform/types.js'

export async function encodeBits(bytes: Uint8Array, compression: Compression): Promise<string> {
  return platform.toBase64url((await platform.loadZlib()).compress(compression, bytes))
}

/** `name` is the member that held the text. */
export function decodeBase64(text: string, name: string, tolerance: Tolerance): Uint8Array {
  const exact = platform.fromBase64url(text)
  if (exact) return exact
  const loose = platform.fromBase64url(
    text
      .replace(/={1,2}$/, '')
      .replaceAll('+', '-')
      .replaceAll('/', '_'),
  )
  if (!loose) throw new DidStatusError('MALFORMED_VALUE_ERROR', `${name} is not base64url.`)
  tolerance.admit('MALFORMED_VALUE_ERROR', `${name} is padded or non-URL base64 in place of unpadded base64url.`)
  return loose
}

/** `name` is the member that held the bytes. */
export type Inflate = (bytes: Uint8Array, compression: Compression, name: string) => Uint8Array

export function inflateUpTo(maxBytes: number, zlib: Zlib): Inflate {
  return (bytes, compression, name) => {
    let inflated: Uint8Array | undefined
    try {
      inflated = zlib.decompress(compression, bytes, maxBytes)
    } catch (cause) {
      throw wrapError('MALFORMED_VALUE_ERROR', `${name} is not complete ${compression} data`, cause)
    }
    if (inflated) return inflated
    const detail = `${name} inflates to more than limits.statusListInflatedBytes (${maxBytes}).`
    throw new DidStatusError('STATUS_LIST_LENGTH_ERROR', detail)
  }
}

/** By the two header bytes of RFC 1950. */
export function isZlib([method = 0, flags = 0]: Uint8Array): boolean {
  return (method & 0x0f) === 8 && (method * 256 + flags) % 31 === 0
}
