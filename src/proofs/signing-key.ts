import type { IDIDManager, IKey, IKeyManager } from '@veramo/core-types'
import type { DIDDocument } from 'did-resolver'
import { type AnyAgent, requirePlugin } from '../base/agent.js'
import { DidStatusError, errorCodeOf, messageOf, quote, wrapError } from '../base/errors.js'
import { curveOf, publicKeyOf } from '../keys/managed-key.js'
import { type Curve, isSameKey } from '../keys/public-key.js'
import { methodsFor, readableKeyOf, type Relationship } from '../keys/verification-method.js'
import { isAccountOf } from './ethereum-account.js'
import { agentResolver, didOf, resolveLive } from './live-document.js'

export interface SigningKeyRequest {
  /** A DID that the agent manages, or a URL of one. Any other name needs a `keyRef`. */
  signer: string
  relationship: Relationship
  /** The `kid` of a key in the KMS, or the id of a verification method. */
  keyRef?: string
  /** The curves that the proof format can use; by default all that can sign. */
  curves?: readonly Curve[]
}

export interface SigningKey {
  key: IKey
  /**
   * What to call the key in a proof: its DID URL, or its `kid` for a signer with no DID. Unknown when the agent cannot
   * resolve its own DID, as before a did:web is hosted.
   */
  methodId?: string
}

const SIGNING_CURVES: readonly Curve[] = ['Ed25519', 'P-256', 'secp256k1']

/** Veramo's stores tell a missing row from a failed database only by their message. */
function lookupError(rule: string, cause: unknown): DidStatusError {
  if (/not[ _]found/i.test(messageOf(cause))) return wrapError('invalid_argument', rule, cause)
  return wrapError('store_error', "Veramo's store failed", cause)
}

/** The keys of a managed DID that can sign, its controller key first. */
export async function managedSigningKeys(agent: AnyAgent, did: string, curves = SIGNING_CURVES): Promise<IKey[]> {
  const manager = requirePlugin<IDIDManager>(agent, 'didManagerGet', 'DIDManager')
  try {
    const { keys, controllerKeyId } = await manager.didManagerGet({ did })
    const rank = ({ kid }: IKey): number => (kid === controllerKeyId ? 0 : 1)
    return keys.filter((key) => curves.some((curve) => curve === curveOf(key))).sort((a, b) => rank(a) - rank(b))
  } catch (cause) {
    throw lookupError(`${quote(did)} must be a DID managed by this agent`, cause)
  }
}

function publishedKeys(keys: IKey[], document: DIDDocument, relationship: Relationship): Required<SigningKey>[] {
  return methodsFor(document, relationship).flatMap((method) => {
    const published = readableKeyOf(method)
    const key = keys.find((own) =>
      published ? isSameKey(published, publicKeyOf(own)) : isAccountOf(method, publicKeyOf(own)),
    )
    return key ? [{ key, methodId: method.id }] : []
  })
}

async function keyWithoutDid(agent: AnyAgent, { signer, keyRef }: SigningKeyRequest): Promise<SigningKey> {
  if (!keyRef)
    throw new DidStatusError('invalid_argument', `${quote(signer)} is not a DID, so pass the keyRef to sign with.`)
  const kms = requirePlugin<IKeyManager>(agent, 'keyManagerGet', 'KeyManager')
  try {
    return { key: await kms.keyManagerGet({ kid: keyRef }), methodId: keyRef }
  } catch (cause) {
    throw lookupError(`The keyRef ${quote(keyRef)} must be a key of this agent`, cause)
  }
}

/** Picks a managed key that verifiers will accept: one that the DID document lists for the relationship. */
export async function findSigningKey(agent: AnyAgent, request: SigningKeyRequest): Promise<SigningKey> {
  if (!request.signer.startsWith('did:')) return keyWithoutDid(agent, request)
  const { relationship, keyRef, curves = SIGNING_CURVES } = request
  const did = didOf(request.signer)
  const keys = await managedSigningKeys(agent, did, curves)
  const isWanted = ({ key, methodId }: SigningKey): boolean =>
    !keyRef || keyRef === key.kid || keyRef === methodId || did + keyRef === methodId

  for (const fresh of [false, true]) {
    let document: DIDDocument
    try {
      document = await resolveLive(agentResolver(agent), did, fresh)
    } catch (cause) {
      if (errorCodeOf(cause) !== 'resolver_error') throw wrapError('invalid_argument', 'Nothing can be signed', cause)
      // A revocation must not wait for the issuer's own web server. With no kid, verifiers try each of its keys.
      const unnamed = keys.map((key) => ({ key })).find(isWanted)
      if (unnamed) return unnamed
      break
    }
    // A DID that has moved still has lists to sign, with the keys that went to its new name.
    const held = document.id === did ? keys : await managedSigningKeys(agent, document.id, curves).catch(() => keys)
    const found = publishedKeys(held, document, relationship).find(isWanted)
    if (found) return found
  }
  const wanted = `${keyRef ? `key ${quote(keyRef)}` : 'key'} (${curves.join(', ')})`
  const remedy = keyRef ? 'choose another keyRef' : 'add one with didManagerAddKey'
  const detail = `${quote(did)} has no managed ${wanted} that its DID document lists under ${relationship}; ${remedy}.`
  throw new DidStatusError('invalid_argument', detail)
}
