import type { IKey, IKeyManager } from '@veramo/core-types'
import { type AnyAgent, requirePlugin } from '../../base/agent.js'
import { DidStatusError, quote } from '../../base/errors.js'
import { withoutUndefined } from '../../base/json.js'
import { holdsKey, lookupError, rivalIdentifiers } from '../../proofs/managed/identifiers.js'
import { signingKeysAmong } from '../../proofs/signing-key.js'
import { kmsOf } from '../provider-keys.js'
import type { IDidRotateSigningKeyArgs } from './methods.js'

function checkSigns(key: Pick<IKey, 'type'>): void {
  if (signingKeysAmong([key as IKey]).length > 0) return
  const detail = `A key of the type ${quote(key.type)} cannot sign credentials; use Ed25519, Secp256r1 or Secp256k1.`
  throw new DidStatusError('invalid_argument', detail)
}

/** Veramo's did:web provider stores whatever it is given. Only DIDs that we keep track of can do without the key. */
async function checkTakesNothing(agent: AnyAgent, did: string, kid: string): Promise<void> {
  const holder = (await rivalIdentifiers(agent, [did])).find((rival) => holdsKey(rival, kid))
  if (!holder || /^did:(webvh|tdw|dht):/.test(holder.did)) return
  const detail = `${quote(holder.did)} has the key ${quote(kid)}, and Veramo's store would take it away; use another key.`
  throw new DidStatusError('conflict', detail)
}

/** The key that `keyRef` names, or else a new one in the KMS of the old key. */
export async function obtainNewKey(
  agent: AnyAgent,
  { did, keyRef, keyType }: IDidRotateSigningKeyArgs,
  old: IKey | undefined,
): Promise<IKey> {
  const manager = requirePlugin<IKeyManager>(agent, 'keyManagerCreate', 'KeyManager')
  if (keyRef === undefined) {
    const type = keyType ?? old?.type ?? 'Ed25519'
    checkSigns({ type })
    return manager.keyManagerCreate({ kms: await kmsOf(agent, old?.kms), type })
  }
  const { kid, kms, type, publicKeyHex, meta } = await manager.keyManagerGet({ kid: keyRef }).catch((cause) => {
    throw lookupError(`The keyRef ${quote(keyRef)} must name a key in the KMS`, cause)
  })
  checkSigns({ type })
  if (keyType !== undefined && keyType !== type) {
    throw new DidStatusError(
      'invalid_argument',
      `The key ${quote(kid)} is ${type}, not ${quote(keyType)}; drop keyType.`,
    )
  }
  if (did.startsWith('did:web:')) await checkTakesNothing(agent, did, kid)
  return withoutUndefined({ kid, kms, type, publicKeyHex, meta: meta ?? undefined })
}
