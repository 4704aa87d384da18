import { concatBytes } from '@noble/hashes/utils.js'
import { deflate, gzip, Inflate } from 'pako'
import { compactly } from './compression-strategy.js'
import type { Zlib } from './types.js'

const WINDOW_BITS = { zlib: 15, gzip: 15 + 16 }

export const portableZlib: Zlib = {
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
}
