import { bytesToHex, hexToBytes } from '@noble/hashes/utils.js'
import type { IKey, IKeyManager } from '@veramo/core-types'
import { platform } from '#platform'
import { type AnyAgent, requirePlugin } from '../base/agent.js'
import { DidStatusError, quote, wrapError } from '../base/errors.js'
import { cachedKey } from './key-cache.js'
import { algorithmsOf, type Curve, keyFromBytes, type PublicKey, verifySignature } from './public-key.js'

/** A key in Veramo's KMS, as far as anyone outside the KMS may know it. */
export type ManagedKey = Pick<IKey, 'kid' | 'type' | 'publicKeyHex'>

const CURVES = new Map<string, Curve>([
  ['Ed25519', 'Ed25519'],
  ['X25519', 'X25519'],
  ['Secp256k1', 'secp256k1'],
  ['Secp256r1', 'P-256'],
])

/** The curve behind one of Veramo's key types, if we support it. */
export function curveOf(key: Pick<IKey, 'type'>): Curve | undefined {
  return CURVES.get(key.type)
}

export function publicKeyOf(key: ManagedKey): PublicKey {
  const curve = curveOf(key)
  if (!curve) {
    const detail = `The key ${quote(key.kid)} is of type ${quote(key.type)}; use ${[...CURVES.keys()].join(', ')}.`
    throw new DidStatusError('not_supported', detail)
  }
  const hex = key.publicKeyHex.replace(/^0x/, '')
  return cachedKey(`publicKeyHex ${curve} ${hex}`, () => keyFromBytes(curve, hexToBytes(hex)))
}

/** Signs with the key's usual algorithm, and gives the signature in its JOSE form. */
export async function signWithKms(agent: AnyAgent, key: ManagedKey, data: Uint8Array): Promise<Uint8Array> {
  const publicKey = publicKeyOf(key)
  const [algorithm] = algorithmsOf(publicKey)
  if (!algorithm) throw new DidStatusError('invalid_argument', `The ${key.type} key ${quote(key.kid)} cannot sign.`)
  const kms = requirePlugin<IKeyManager>(agent, 'keyManagerSign', 'KeyManager')
  let answer: string
  try {
    answer = await kms.keyManagerSign({ keyRef: key.kid, algorithm, data: bytesToHex(data), encoding: 'hex' })
  } catch (cause) {
    throw wrapError('signing_failed', `The KMS did not sign with the key ${quote(key.kid)}`, cause)
  }
  // A bad signature that was stored or published would be far harder to undo than this check is to make.
  const signature = platform.fromBase64url(String(answer).replace(/={1,2}$/, ''))
  if (signature && (await verifySignature(publicKey, algorithm, data, signature))) return signature
  const detail = `The KMS gave no valid base64url ${algorithm} signature for the key ${quote(key.kid)}.`
  throw new DidStatusError('signing_failed', detail)
}
