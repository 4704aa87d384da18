import { ed25519, x25519 } from '@noble/curves/ed25519.js'
import { p256 } from '@noble/curves/nist.js'
import { secp256k1 } from '@noble/curves/secp256k1.js'
import { bytesToHex } from '@noble/hashes/utils.js'
import type { IKey, IKeyManager, TAgent } from '@veramo/core-types'
import { DidStatusError, quote, wrapError } from '../../../base/errors.js'
import { isObject, withoutUndefined } from '../../../base/json.js'
import type { DhtKeySource } from './options.js'

/** A key that is not in the KMS yet, with a stand-in of its size: a document is checked before any key is stored. */
export interface KeyPlan {
  standIn: IKey
  obtain(): Promise<IKey>
}

const CURVES = new Map<string, { keygen(): { publicKey: Uint8Array } }>([
  ['Ed25519', ed25519],
  ['Secp256k1', secp256k1],
  ['Secp256r1', p256],
  ['X25519', x25519],
])

export async function planKey(agent: TAgent<IKeyManager>, kms: string, source: DhtKeySource): Promise<KeyPlan> {
  if (!isObject(source as unknown)) {
    throw new DidStatusError('invalid_argument', "Each of keys must be an object, such as { type: 'X25519' }.")
  }
  const { type = 'Ed25519', keyRef, privateKeyHex, kid, meta } = source
  if (keyRef !== undefined) {
    const key = await agent.keyManagerGet({ kid: keyRef }).catch((cause) => {
      throw wrapError('invalid_argument', `The keyRef ${quote(keyRef)} must name a key in the KMS`, cause)
    })
    return { standIn: key, obtain: async () => key }
  }
  const curve = CURVES.get(type)
  if (!curve) {
    throw new DidStatusError(
      'not_supported',
      `did:dht has no ${quote(type)} keys; use ${[...CURVES.keys()].join(', ')}.`,
    )
  }
  const publicKeyHex = bytesToHex(curve.keygen().publicKey)
  const request = withoutUndefined({ kms, type, kid, meta })
  return {
    standIn: { kid: kid ?? publicKeyHex, kms, type, publicKeyHex },
    obtain: () =>
      privateKeyHex ? agent.keyManagerImport({ ...request, privateKeyHex }) : agent.keyManagerCreate(request),
  }
}
