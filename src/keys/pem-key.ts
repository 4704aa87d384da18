import { bytesToHex } from '@noble/hashes/utils.js'
import { base64 } from '@scure/base'
import { platform } from '#platform'
import { DidStatusError } from '../base/errors.js'
import { keyFromJwk } from './jwk.js'
import { cachedKey } from './key-cache.js'
import { type Curve, keyFromBytes, type PublicKey } from './public-key.js'

// The ASN.1 library is loaded on demand and asynchronously, and a public key is only two sequences deep.

const PEM = /^\s*-----BEGIN (RSA )?PUBLIC KEY-----([^-]*)-----END (?:RSA )?PUBLIC KEY-----\s*$/
// A little more than the largest RSA key takes.
const MAX_PEM_LENGTH = 4096
const TAG = { integer: 0x02, bitString: 0x03, sequence: 0x30 }
const EC = '06072a8648ce3d0201'
/** By the content of the DER AlgorithmIdentifier. */
const ALGORITHMS = new Map<string, Curve | 'RSA'>([
  ['06092a864886f70d0101010500', 'RSA'],
  ['06032b6570', 'Ed25519'],
  ['06032b656e', 'X25519'],
  [`${EC}06052b8104000a`, 'secp256k1'],
  [`${EC}06082a8648ce3d030107`, 'P-256'],
  [`${EC}06052b81040022`, 'P-384'],
  [`${EC}06052b81040023`, 'P-521'],
])

// The text is never quoted, in case it is a private key.
const unreadable = (fault: string): DidStatusError => new DidStatusError('invalid_key', `The PEM key ${fault}.`)

/** The contents of the DER values that fill `der`, which must have just these tags. */
function contentsOf(der: Uint8Array, ...tags: number[]): Uint8Array[] {
  let at = 0
  const contents = tags.map((tag) => {
    const [found, first = 0] = der.subarray(at)
    const start = at + 2 + (first > 0x80 ? first - 0x80 : 0)
    at = start + (first > 0x80 ? der.subarray(at + 2, start).reduce((sum, byte) => sum * 256 + byte, 0) : first)
    if (found !== tag) throw unreadable('is not the DER of a public key')
    return der.subarray(start, at)
  })
  if (at !== der.length) throw unreadable('is cut off, or has bytes left over')
  return contents
}

const sequenceOf = (der: Uint8Array, ...tags: number[]): Uint8Array[] =>
  contentsOf(contentsOf(der, TAG.sequence)[0]!, ...tags)

function rsaKeyIn(der: Uint8Array): PublicKey {
  const unsigned = (integer: Uint8Array): string => platform.toBase64url(integer.subarray(integer[0] === 0 ? 1 : 0))
  const [n, e] = sequenceOf(der, TAG.integer, TAG.integer).map(unsigned)
  return keyFromJwk({ kty: 'RSA', n, e })
}

function decodeBody(body: string): Uint8Array {
  try {
    return base64.decode(body.replace(/\s/g, ''))
  } catch {
    throw unreadable('is not base64')
  }
}

function parse(pem: string): PublicKey {
  const [, isBareRsa, body] = PEM.exec(pem) ?? []
  if (body === undefined) throw unreadable('must be one PUBLIC KEY block')
  if (isBareRsa) return rsaKeyIn(decodeBody(body))
  const [algorithm, bits] = sequenceOf(decodeBody(body), TAG.sequence, TAG.bitString)
  const type = ALGORITHMS.get(bytesToHex(algorithm!))
  if (!type) throw unreadable(`is none of ${[...ALGORITHMS.values()].join(', ')}`)
  // A bit string starts with its number of unused bits.
  if (bits![0] !== 0) throw unreadable('is not the DER of a public key')
  return type === 'RSA' ? rsaKeyIn(bits!.subarray(1)) : keyFromBytes(type, bits!.subarray(1))
}

/** Reads a SubjectPublicKeyInfo, or an RSA key of PKCS #1. */
export function keyFromPem(pem: unknown): PublicKey {
  if (typeof pem === 'string' && pem.length <= MAX_PEM_LENGTH) return cachedKey(`pem ${pem}`, () => parse(pem))
  throw unreadable(`must be text of at most ${MAX_PEM_LENGTH} characters`)
}
