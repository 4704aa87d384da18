import type { IIdentifier, IKey, IKeyManager } from '@veramo/core-types'
import { type AnyAgent, requirePlugin } from '../../base/agent.js'
import { withoutUndefined } from '../../base/json.js'
import { findIdentifier, getIdentifier, holdsKey, isNotFound, lookupError, rivalIdentifiers } from './identifiers.js'
import { type RecordedDid, recordedDid } from './records.js'

/** All that an agent knows of one of its DIDs without the network. */
export interface ManagedSigner {
  identifier: IIdentifier
  /** The keys that are in use: those that rotations chose, then the controller key, then the rest. */
  keys: IKey[]
  recorded?: RecordedDid
}

/** Those of the keys that the KMS still has. */
export async function keysInKms(agent: AnyAgent, kids: string[]): Promise<IKey[]> {
  const keys: IKey[] = []
  for (const kid of kids) {
    try {
      const kms = requirePlugin<IKeyManager>(agent, 'keyManagerGet', 'KeyManager')
      keys.push(withoutUndefined(await kms.keyManagerGet({ kid })))
    } catch (cause) {
      if (!isNotFound(cause)) throw lookupError('A key could not be read', cause)
    }
  }
  return keys
}

/** For an identifier that has no key left: those that another provider has since stored under another DID. */
async function takenKids(agent: AnyAgent, identifier: IIdentifier, recorded?: RecordedDid): Promise<string[]> {
  const { did, controllerKeyId } = identifier
  const kids = recorded?.kids ?? (controllerKeyId ? [controllerKeyId] : [])
  if (/^did:(key|jwk):/.test(did)) return kids
  // The `controllerKeyId` of other DIDs stays when that key is removed.
  if (!/^did:(webvh|tdw|dht):/.test(did) || kids.length === 0) return []
  const rivals = await rivalIdentifiers(agent, [did])
  return kids.filter((kid) => rivals.some((rival) => holdsKey(rival, kid)))
}

/** A DID that has moved still has lists to sign, with the keys that went to its new name. */
export async function identifierAfterMove(
  agent: AnyAgent,
  former: IIdentifier,
  did = former.did,
): Promise<IIdentifier> {
  return did === former.did ? former : ((await findIdentifier(agent, did)) ?? former)
}

export async function managedSigner(agent: AnyAgent, did: string): Promise<ManagedSigner> {
  const identifier = await getIdentifier(agent, did)
  const recorded = await recordedDid(agent, did)
  const current = await identifierAfterMove(agent, identifier, recorded?.document?.id)
  const { sharedKids = [], outgoingKids = [], preferredKids = [] } = recorded ?? {}
  const lacking = [...new Set([...sharedKids, ...outgoingKids])].filter((kid) => !holdsKey(current, kid))
  const keys = [...current.keys, ...(await keysInKms(agent, lacking))]
  if (keys.length === 0) keys.push(...(await keysInKms(agent, await takenKids(agent, current, recorded))))
  return { identifier, recorded, keys: rankedBy([...preferredKids, current.controllerKeyId], keys, ({ kid }) => kid) }
}

/** The items that `order` names, in that order, and then the others as they came. */
export function rankedBy<T>(order: (string | undefined)[], items: T[], kidOf: (item: T) => string): T[] {
  const rank = (item: T): number => order.indexOf(kidOf(item)) + 1 || order.length + 1
  return [...items].sort((a, b) => rank(a) - rank(b))
}
