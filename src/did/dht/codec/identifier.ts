import { base32nopad } from '@scure/base'
import { DidStatusError, quote, wrapError } from '../../../base/errors.js'
import { keyFromBytes, type PublicKey } from '../../../keys/public-key.js'

const PREFIX = 'did:dht:'
// z-base-32 is base32 with another alphabet.
const Z_BASE_32 = 'ybndrfg8ejkmcpqxot1uwisza345h769'
const BASE_32 = 'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567'
// 256 bits leave one for the last character, so a key has exactly one spelling.
const DID_DHT = /^did:dht:[a-km-uw-z13-9]{51}[yo]$/

function translate(text: string, from: string, to: string): string {
  return Array.from(text, (character) => to[from.indexOf(character)]).join('')
}

export function didOfKey({ bytes }: Pick<PublicKey, 'bytes'>): string {
  return PREFIX + translate(base32nopad.encode(bytes), BASE_32, Z_BASE_32)
}

/** What follows `did:dht:`. Gateways and DNS names know a DID by it. */
export function suffixOf(did: string): string {
  return did.slice(PREFIX.length)
}

/** The Ed25519 key that a did:dht spells. */
export function identityKeyOf(did: unknown): PublicKey {
  if (typeof did !== 'string' || !DID_DHT.test(did)) {
    const detail = `${quote(did)} is not a did:dht, which ends in a 32-byte key as 52 lower-case z-base-32 characters.`
    throw new DidStatusError('invalid_did', detail)
  }
  try {
    return keyFromBytes('Ed25519', base32nopad.decode(translate(suffixOf(did), Z_BASE_32, BASE_32)))
  } catch (cause) {
    throw wrapError('invalid_did', `${quote(did)} cannot be used`, cause)
  }
}
