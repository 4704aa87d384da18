import { sha3_256, sha3_384 } from '@noble/hashes/sha3.js'
import { platform } from '#platform'
import { fromMultibase } from '../../keys/multikey.js'

/** Each hash with its multihash code and its length. Subresource Integrity has the first three. */
const ALGORITHMS = [
  { name: 'sha256', code: 0x12, length: 32, hash: (data: Uint8Array) => platform.hash('sha256', data) },
  { name: 'sha384', code: 0x20, length: 48, hash: (data: Uint8Array) => platform.hash('sha384', data) },
  { name: 'sha512', code: 0x13, length: 64, hash: (data: Uint8Array) => platform.hash('sha512', data) },
  { name: 'sha3-256', code: 0x16, length: 32, hash: sha3_256 },
  { name: 'sha3-384', code: 0x15, length: 48, hash: sha3_384 },
]

export interface Digest {
  /** Missing if it is one that we lack. */
  algorithm?: string
  /** In base64url. */
  value?: string
  /** Whether it is a `digestMultibase` without the header of a multihash. */
  isBare?: boolean
}

/** A resource's digest in base64url, if it can be told for that algorithm. */
export type DigestOf = (algorithm: string) => string | undefined

export function digestsOfBytes(bytes: Uint8Array): DigestOf {
  const known = new Map<string, string>()
  return (algorithm) => {
    const { hash } = ALGORITHMS.find(({ name }) => name === algorithm)!
    if (!known.has(algorithm)) known.set(algorithm, platform.toBase64url(hash(bytes)))
    return known.get(algorithm)
  }
}

/** Reads a `hash-expression` of Subresource Integrity, which allows either alphabet of base64. */
export function readSri(text: string): Digest | undefined {
  const [, name, encoded] = /^([a-z\d]+)-([\w+/-]+)={0,2}(?:\?[!-~]*)?$/i.exec(text) ?? []
  if (!name || !encoded) return undefined
  const algorithm = ALGORITHMS.find((each) => each.name === name.toLowerCase())
  // Base64url has hyphens too, so only a name like a hash's is taken for an unknown one.
  if (!algorithm) return /^(sha|md|blake)/i.test(name) ? {} : undefined
  const value = encoded.replaceAll('+', '-').replaceAll('/', '_')
  return platform.fromBase64url(value)?.length === algorithm.length ? { algorithm: algorithm.name, value } : undefined
}

/** Reads a multihash in base58 or base64url. One in another base of Multibase is a digest that we cannot compare. */
export function readMultibase(text: string): Digest | undefined {
  if (!/^[uz]/.test(text)) return /^[bBfFkKmMU][\w+/=-]+$/.test(text) ? {} : undefined
  const bytes = text[0] === 'u' ? platform.fromBase64url(text.slice(1)) : fromMultibase(text)
  if (!bytes) return undefined
  // The code is a varint, and the length follows it.
  const lengthAt = bytes.findIndex((byte) => byte < 0x80) + 1
  const isMultihash = lengthAt > 0 && !!bytes[lengthAt] && bytes[lengthAt] === bytes.length - lengthAt - 1
  const named = ALGORITHMS.find(({ code, length }) => isMultihash && code === bytes[0] && length === bytes[1])
  if (named) return { algorithm: named.name, value: platform.toBase64url(bytes.subarray(2)) }
  if (isMultihash) return {}
  const bare = ALGORITHMS.find(({ length }) => length === bytes.length)
  return bare && { algorithm: bare.name, value: platform.toBase64url(bytes), isBare: true }
}
