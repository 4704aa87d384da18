import { createHash } from 'node:crypto'
import zlib from 'node:zlib'
import { compactly } from './compression-strategy.js'
import { withLowS } from './low-s.js'
import { createNodeFetch } from './node-fetch.js'
import { verifySignature } from './node-verify.js'
import type { Compression, Platform, Zlib } from './types.js'

/** A Buffer's `slice` shares memory and its `toJSON` differs, so none leaves this file. */
function plain(buffer: Buffer): Uint8Array {
  return new Uint8Array(buffer.buffer, buffer.byteOffset, buffer.length)
}

// A stream can claim any length, and its claim is allocated before it is checked.
const MAX_CHUNK_BYTES = 2 * 1024 * 1024

/** Room for the whole result, by the length that ends a gzip stream. One that is exactly full would cost a second chunk. */
function chunkSizeFor(compression: Compression, bytes: Uint8Array): number {
  if (compression !== 'gzip' || bytes.length < 4) return zlib.constants.Z_DEFAULT_CHUNK
  const stated = new DataView(bytes.buffer, bytes.byteOffset).getUint32(bytes.length - 4, true)
  return Math.min(Math.max(stated, zlib.constants.Z_DEFAULT_CHUNK), MAX_CHUNK_BYTES) + 1
}

const nodeZlib: Zlib = {
  compress(compression, bytes) {
    const deflate = compression === 'gzip' ? zlib.gzipSync : zlib.deflateSync
    return compactly(bytes, (options) => plain(deflate(bytes, options)))
  },

  decompress(compression, bytes, maxBytes) {
    const inflate = compression === 'gzip' ? zlib.gunzipSync : zlib.inflateSync
    try {
      return plain(inflate(bytes, { maxOutputLength: maxBytes, chunkSize: chunkSizeFor(compression, bytes) }))
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE') return undefined
      throw error
    }
  },
}

export const platform: Platform = {
  hash: (algorithm, data) => plain(createHash(algorithm).update(data).digest()),

  verify: (algorithm, jwk, data, signature) =>
    verifySignature(
      algorithm,
      jwk,
      data,
      jwk.kty === 'EC' && jwk.crv === 'secp256k1' ? withLowS(signature) : signature,
    ),

  loadZlib: async () => nodeZlib,

  toUtf8: (text) => plain(Buffer.from(text)),

  toBase64url: (bytes) => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('base64url'),

  fromBase64url(text) {
    // Buffer skips what it cannot read; writing the bytes back shows whether it did.
    const bytes = Buffer.from(text, 'base64url')
    return bytes.toString('base64url') === text ? plain(bytes) : undefined
  },

  createFetch: createNodeFetch,
  showsRedirects: true,
  hasHttpCache: false,
}
