import type { IDIDManager, IKey, IKeyManager } from '@veramo/core-types'
import { type AnyAgent, callUnvalidated, requirePlugin } from '../../base/agent.js'
import { DidStatusError, errorCodeOf, quote } from '../../base/errors.js'
import { withoutUndefined } from '../../base/json.js'
import { publicKeyOf } from '../../keys/managed-key.js'
import { isSameKey } from '../../keys/public-key.js'
import { methodsFor, readableKeyOf, type Relationship, RELATIONSHIPS } from '../../keys/verification-method.js'
import { holdsKey } from '../../proofs/managed/identifiers.js'
import { type ManagedSigner, managedSigner } from '../../proofs/managed/signer.js'
import { findSigningKey } from '../../proofs/signing-key.js'
import { didOfKey } from '../dht/codec/identifier.js'
import { keyRolesOf, updateKeyRoles } from '../managed/key-roles.js'
import { isRotatable } from '../managed/recorded-dids.js'
import { noteChange } from '../recent-changes.js'
import type { DIDRecordStorage } from '../record-storage.js'
import type { IDidRotateSigningKeyArgs, IDidRotateSigningKeyResult } from './methods.js'
import { obtainNewKey } from './new-key.js'

const refusal = (detail: string): DidStatusError => new DidStatusError('invalid_argument', detail)
const isIdentityKey = (did: string, key: IKey): boolean => key.type === 'Ed25519' && didOfKey(publicKeyOf(key)) === did

function checkArguments({ did, compromised }: IDidRotateSigningKeyArgs): void {
  if (typeof did !== 'string') throw refusal(`did is ${quote(did)}; pass a DID that this agent manages.`)
  if (compromised !== undefined && typeof compromised !== 'boolean') {
    throw refusal(`compromised is ${quote(compromised)}; use true or false.`)
  }
  if (isRotatable(did)) return
  const detail = `The key of ${quote(did)} cannot be rotated; that takes a did:web, did:webvh, did:tdw or did:dht.`
  throw new DidStatusError('not_supported', detail)
}

/** Undefined for a DID that has no key to sign with, which a rotation cures. */
async function currentKey(agent: AnyAgent, did: string): Promise<IKey | undefined> {
  try {
    return (await findSigningKey(agent, { signer: did, relationship: 'assertionMethod' })).key
  } catch (error) {
    if (errorCodeOf(error) !== 'invalid_argument') throw error
    return undefined
  }
}

function checkRemovable({ did, keyRef }: IDidRotateSigningKeyArgs, old: IKey | undefined): void {
  if (!old) throw refusal(`${quote(did)} has no signing key to remove; remove a key with didManagerRemoveKey.`)
  if (old.kid === keyRef) throw refusal(`keyRef names the new key, but ${quote(keyRef)} is the one to be removed.`)
  if (!isIdentityKey(did, old)) return
  throw refusal(`${quote(did)} signs with its identity key, which cannot be removed; leave the DID with didDhtRotate.`)
}

/** The new key takes on the roles of the old one, and keeps the id and the roles that it has already. */
function keyOptions({ recorded }: ManagedSigner, key: IKey, old: IKey | undefined): object {
  const document = recorded?.document
  if (!document) return {}
  const methodOf = (own: IKey, name: Relationship) =>
    methodsFor(document, name).find((method) => {
      const published = readableKeyOf(method)
      return published && isSameKey(published, publicKeyOf(own))
    })
  const rolesOf = (own: IKey): Relationship[] => RELATIONSHIPS.filter((name) => methodOf(own, name))
  const present = rolesOf(key)
  const inherited: Relationship[] =
    old && !isIdentityKey(document.id, old)
      ? rolesOf(old).filter((name) => name !== 'keyAgreement')
      : ['authentication', 'assertionMethod']
  const purposes = [...new Set([...present, ...inherited])]
  if (!document.id.startsWith('did:dht:')) return purposes.length > present.length ? { purposes } : {}
  const method = present[0] && methodOf(key, present[0])
  return withoutUndefined({ purposes, id: method?.id, alg: method?.publicKeyJwk?.alg, controller: method?.controller })
}

/** For a provider that does not know `replaces`, as Veramo's for did:web. True if the key was still there. */
async function removeIfHeld(agent: AnyAgent, did: string, kid: string | undefined): Promise<boolean> {
  if (kid === undefined || !holdsKey((await managedSigner(agent, did)).identifier, kid)) return false
  await requirePlugin<IDIDManager>(agent, 'didManagerRemoveKey', 'DIDManager').didManagerRemoveKey({ did, kid })
  noteChange(did)
  return true
}

/** Gives true if the change awaits witnesses. */
async function publishKey(agent: AnyAgent, did: string, key: IKey, old?: IKey, replaces?: string): Promise<boolean> {
  const signer = await managedSigner(agent, did)
  if (!signer.recorded?.document && holdsKey(signer.identifier, key.kid)) return false
  const options = withoutUndefined({ ...keyOptions(signer, key, old), replaces })
  const change = await callUnvalidated<{ pending?: boolean }>(agent, 'didManagerAddKey', { did, key, options })
  noteChange(did)
  return change?.pending === true
}

/**
 * The choice is stored before the document changes, and counts only once the document has the key. So a rotation that
 * is cut short leaves a key that verifiers accept in charge.
 */
export async function rotateSigningKey(
  agent: AnyAgent,
  store: DIDRecordStorage,
  args: IDidRotateSigningKeyArgs,
): Promise<IDidRotateSigningKeyResult> {
  checkArguments(args)
  const { did, keyRef, compromised } = args
  const { keys } = await managedSigner(agent, did)
  const old = await currentKey(agent, did)
  const unfinished = (await keyRolesOf(store, did)).compromised
  const hasFinished = unfinished !== old?.kid && (await removeIfHeld(agent, did, unfinished))
  const isRepeated = keyRef !== undefined && keyRef === old?.kid && (!compromised || hasFinished)
  if (compromised && !isRepeated) checkRemovable(args, old)
  const replaces = compromised && !isRepeated ? old?.kid : undefined
  const key = await obtainNewKey(agent, args, old)
  const isOther = (kid: string): boolean => kid !== key.kid
  await updateKeyRoles(store, did, ({ preferred }) => ({
    preferred: [key.kid, ...preferred.filter((kid) => isOther(kid) && holdsKey({ keys }, kid))],
    compromised: replaces,
  }))

  let pending = false
  try {
    if (!isRepeated) pending = await publishKey(agent, did, key, old, replaces)
  } catch (error) {
    // After any other failure the document may have the key.
    if (![undefined, 'store_error', 'publish_failed'].includes(errorCodeOf(error))) {
      await updateKeyRoles(store, did, ({ preferred }) => ({
        preferred: preferred.filter(isOther),
        compromised: undefined,
      }))
      const manager = requirePlugin<IKeyManager>(agent, 'keyManagerDelete', 'KeyManager')
      if (keyRef === undefined) await manager.keyManagerDelete({ kid: key.kid }).catch(() => false)
    }
    throw error
  }
  await removeIfHeld(agent, did, replaces)
  await updateKeyRoles(store, did, () => ({ compromised: undefined }))
  return withoutUndefined({ did, kid: key.kid, previousKid: isRepeated ? undefined : old?.kid, pending })
}
