import { sha256, sha384, sha512 } from '@noble/hashes/sha2.js'
import { base64urlnopad } from '@scure/base'
import { onDemand } from '../base/on-demand.js'
import { utf8 } from '../base/text.js'
import { httpClient } from './portable-fetch.js'
import { verifySignature } from './portable-verify.js'
import type { Platform } from './types.js'

const HASHES = { sha256, sha384, sha512 }

export const platform: Platform = {
  hash: (algorithm, data) => HASHES[algorithm](typeof data === 'string' ? utf8(data) : data),

  verify: verifySignature,

  loadZlib: onDemand('compression', async () => (await import('./portable-zlib.js')).portableZlib),

  toUtf8: utf8,

  toBase64url: (bytes) => base64urlnopad.encode(bytes),

  fromBase64url(text) {
    try {
      return base64urlnopad.decode(text)
    } catch {
      return undefined
    }
  },

  ...httpClient,
}
