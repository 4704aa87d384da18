import { sha256, sha384, sha512 } from '@noble/hashes/sha2.js'
import { concatBytes } from '@noble/hashes/utils.js'
import { base64urlnopad } from '@scure/base'
import { deflate, gzip, Inflate } from 'pako'
import { utf8 } from '../base/text.js'
import { compactly } from './compression-strategy.js'
import { httpClient } from './portable-fetch.js'
import { verifySignature } from './portable-verify.js'
import type { Platform } from './types.js'

const HASHES = { sha256, sha384, sha512 }
const WINDOW_BITS = { zlib: 15, gzip: 15 + 16 }

/** What newer browsers have built in. */
interface NativeBase64 {
  fromBase64?(text: string, options: object): Uint8Array & { toBase64?(options: object): string }
}
const BASE64URL = { alphabet: 'base64url', omitPadding: true }

export const platform: Platform = {
  hash: (algorithm, data) => HASHES[algorithm](typeof data === 'string' ? utf8(data) : data),

  verify: verifySignature,

  compress: (compression, bytes) =>
    compactly(bytes, (options) => (compression === 'gzip' ? gzip : deflate)(bytes, options)),

  decompress(compression, bytes, maxBytes) {
    const inflater = new Inflate({ windowBits: WINDOW_BITS[compression] })
    const chunks: Uint8Array[] = []
    let length = 0
    inflater.onData = (chunk: Uint8Array) => {
      length += chunk.length
      // Throwing is the only way to stop pako in mid-stream.
      if (length > maxBytes) throw new RangeError('past the limit')
      chunks.push(chunk)
    }
    try {
      inflater.push(bytes, true)
    } catch (error) {
      if (length > maxBytes) return undefined
      throw error
    }
    if (inflater.err || !inflater.ended) throw new Error(inflater.msg || 'unexpected end of file')
    return concatBytes(...chunks)
  },

  toUtf8: utf8,

  toBase64url: (bytes) => base64urlnopad.encode(bytes),

  fromBase64url(text) {
    try {
      const bytes = (Uint8Array as NativeBase64).fromBase64?.(text, BASE64URL)
      // It is three times as fast, but lenient. Writing the bytes back shows whether it was.
      return bytes?.toBase64?.(BASE64URL) === text ? bytes : base64urlnopad.decode(text)
    } catch {
      return undefined
    }
  },

  ...httpClient,
}
