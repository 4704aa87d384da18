import { sha256, sha384, sha512 } from '@noble/hashes/sha2.js'
import { base64urlnopad } from '@scure/base'
import { onDemand } from '../base/on-demand.js'
import { utf8 } from '../base/text.js'
import { httpClient } from './portable-fetch.js'
import { verifySignature } from './portable-verify.js'
import type { Platform } from './types.js'

const HASHES = { sha256, sha384, sha512 }

/** What newer browsers have built in. */
interface NativeBase64 {
  fromBase64?(text: string, options: object): Uint8Array & { toBase64?(options: object): string }
}
const BASE64URL = { alphabet: 'base64url', omitPadding: true }

export const platform: Platform = {
  hash: (algorithm, data) => HASHES[algorithm](typeof data === 'string' ? utf8(data) : data),

  verify: verifySignature,

  loadZlib: onDemand('compression', async () => (await import('./portable-zlib.js')).portableZlib),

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
