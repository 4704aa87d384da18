import type { IKey, IKeyManager } from '@veramo/core-types'
import type { DIDDocument } from 'did-resolver'
import { type AnyAgent, requirePlugin } from '../base/agent.js'
import { DidStatusError, quote, wrapError } from '../base/errors.js'
import { curveOf, publicKeyOf } from '../keys/managed-key.js'
import { type Curve, isSameKey } from '../keys/public-key.js'
import { methodsFor, readableKeyOf, type Relationship } from '../keys/verification-method.js'
import { isAccountOf } from './ethereum-account.js'
import { didOf } from './live-document.js'
import { hostedDocument, writesWebDocuments } from './managed/hosted-document.js'
import { lookupError } from './managed/identifiers.js'
import { identifierAfterMove, type ManagedSigner, managedSigner, rankedBy } from './managed/signer.js'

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
   * What to call the key in a proof: its DID URL, or its `kid` for a signer with no DID. Unknown when the agent has
   * neither a record of its DID nor a way to resolve it.
   */
  methodId?: string
  /** Whether the key was picked without a document that lists it. */
  isGuessed?: boolean
}

type ListedKey = SigningKey & { methodId: string }

const SIGNING_CURVES: readonly Curve[] = ['Ed25519', 'P-256', 'secp256k1']

export function signingKeysAmong(keys: IKey[], curves = SIGNING_CURVES): IKey[] {
  return keys.filter((key) => curves.some((curve) => curve === curveOf(key)))
}

/** The keys of a managed DID that can sign. */
export async function managedSigningKeys(agent: AnyAgent, did: string, curves = SIGNING_CURVES): Promise<IKey[]> {
  return signingKeysAmong((await managedSigner(agent, did)).keys, curves)
}

/** The signer's keys that a document lists for the relationship, in the order in which they are chosen. */
export function listedKeys(
  { keys, recorded }: ManagedSigner,
  { document, disclosable }: { document: DIDDocument; disclosable?: boolean },
  relationship: Relationship,
): ListedKey[] {
  const signing = signingKeysAmong(keys)
  const listed = methodsFor(document, relationship).flatMap((method) => {
    const published = readableKeyOf(method)
    const key = signing.find((own) =>
      published ? isSameKey(published, publicKeyOf(own)) : isAccountOf(method, publicKeyOf(own)),
    )
    return key ? [{ key, methodId: method.id }] : []
  })
  // The identity key of a did:dht can never be removed, so it signs only where verifiers can see no other key.
  const identityId = document.id.startsWith('did:dht:') && !disclosable ? `${document.id}#0` : undefined
  const last = listed.filter(({ methodId }) => methodId === identityId)
  const ranked = rankedBy(recorded?.preferredKids ?? [], [...without(listed, last), ...last], ({ key }) => key.kid)
  const outgoing = ranked.filter(({ key }) => recorded?.outgoingKids?.includes(key.kid))
  return [...without(ranked, outgoing), ...outgoing]
}

function without<T>(items: T[], others: T[]): T[] {
  return items.filter((item) => !others.includes(item))
}

/**
 * The keys to sign with when no document vouches for them. A wrong id would spoil a credential for good, and without
 * one verifiers try each key, so a key is named only where the agent writes the document.
 */
function unlistedKeys(agent: AnyAgent, signer: ManagedSigner, seen: ListedKey[]): SigningKey[] {
  const { did } = signer.identifier
  const idOf = ({ kid }: IKey): string => `${did}#${encodeURIComponent(kid)}`
  const isNamedByKid =
    did.startsWith('did:web:') &&
    (seen.length > 0 ? seen.every(({ key, methodId }) => methodId === idOf(key)) : writesWebDocuments(agent))
  return signer.keys.map((key) => ({ key, methodId: isNamedByKid ? idOf(key) : undefined, isGuessed: true }))
}

/** For a DID whose document is not in the records. */
async function hostedKey(
  agent: AnyAgent,
  signer: ManagedSigner,
  relationship: Relationship,
  isWanted: (candidate: SigningKey) => boolean,
): Promise<SigningKey | undefined> {
  const { identifier, recorded } = signer
  for (const fresh of [false, true]) {
    const hosted = await hostedDocument(agent, identifier.did, fresh).catch((cause) => {
      throw wrapError('invalid_argument', 'Nothing can be signed', cause)
    })
    const { did } = await identifierAfterMove(agent, identifier, hosted?.document.id)
    const current = did === identifier.did ? signer : await managedSigner(agent, did)
    const listed = hosted ? listedKeys(current, hosted, relationship) : []
    const found = listed.find(isWanted)
    const unlisted = unlistedKeys(agent, current, listed).find(isWanted)
    // The key of a rotation signs at once, although a cache may still have the document from before.
    const isNew = unlisted && recorded?.preferredKids[0] === unlisted.key.kid && found?.key !== unlisted.key
    if (found && !isNew) return found
    // A revocation must not wait for the issuer's own web server.
    if (!hosted || hosted.isStale || (isNew && (fresh || unlisted.methodId))) return unlisted
  }
  return undefined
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

/**
 * Picks a managed key that verifiers will accept: one that the DID document lists for the relationship. `known` is the
 * signer, if the caller has just read it.
 */
export async function findSigningKey(
  agent: AnyAgent,
  request: SigningKeyRequest,
  known?: ManagedSigner,
): Promise<SigningKey> {
  if (!request.signer.startsWith('did:')) return keyWithoutDid(agent, request)
  const { relationship, keyRef, curves = SIGNING_CURVES } = request
  const did = didOf(request.signer)
  const isWanted = ({ key, methodId }: SigningKey): boolean =>
    signingKeysAmong([key], curves).length > 0 &&
    (!keyRef || keyRef === key.kid || keyRef === methodId || did + keyRef === methodId)

  const signer = known ?? (await managedSigner(agent, did))
  const { document, deactivated, disclosable } = signer.recorded ?? {}
  if (deactivated) {
    const detail = `Nothing can be signed: ${quote(did)} is deactivated, so none of its keys counts.`
    throw new DidStatusError('invalid_argument', detail)
  }
  const found = document
    ? listedKeys(signer, { document, disclosable }, relationship).find(isWanted)
    : await hostedKey(agent, signer, relationship, isWanted)
  if (found) return found
  const wanted = `${keyRef ? `key ${quote(keyRef)}` : 'key'} (${curves.join(', ')})`
  const remedy = keyRef ? 'choose another keyRef' : 'add one with didManagerAddKey'
  const detail = `${quote(did)} has no managed ${wanted} that its DID document lists under ${relationship}; ${remedy}.`
  throw new DidStatusError('invalid_argument', detail)
}
