import type { IIdentifier, IKey, IService } from '@veramo/core-types'
import type { AnyAgent } from '../../base/agent.js'
import { holdsKey, rivalIdentifiers } from '../../proofs/managed/identifiers.js'
import type { DIDRecordStorage } from '../record-storage.js'
import { serviceIdOf } from '../web/managed-document.js'
import { type KeyRoles, updateKeyRoles } from './key-roles.js'

// Decides which of a document's keys and services go into Veramo's identifier, so that no other identifier loses any.

export type IdentifierParts = Pick<IIdentifier, 'keys' | 'services'>

export interface DocumentChange {
  /** The DID, and then its former names. */
  dids: string[]
  /** What Veramo's identifier had when the change began. */
  held: IdentifierParts
  /** The `kid`s that the document had before, the oldest first. Left out if none of them can have been retired. */
  kidsBefore?: string[]
  /** The key that the change adds. */
  addedKid?: string
  /** The keys that the change has made, which no other identifier can have. */
  madeKids?: string[]
}

// `DIDManager` stores the identifier once the provider has returned, which may wait for witnesses or gateways first.
const STORING_MS = 120_000
/** The DIDs that take no services, or that get theirs through this file. */
const LEAVES_SERVICES_ALONE = /^did:(key|jwk|webvh|tdw|dht):/

/** To be called before a key is added, so that a concurrent change does not take its absence for a retirement. */
export async function noteKeyAddition(store: DIDRecordStorage, did: string, kid: string): Promise<void> {
  const now = Date.now()
  await updateKeyRoles(store, did, ({ addedAt }) => ({
    addedAt: { ...Object.fromEntries(Object.entries(addedAt).filter(([, at]) => now - at < STORING_MS)), [kid]: now },
  }))
}

/** `DIDManager` does not tell a provider of a removal with `localOnly`; it shows only as a key that is missing. */
function isMissingOnPurpose(kid: string, { held, kidsBefore = [] }: DocumentChange, { addedAt }: KeyRoles): boolean {
  const position = kidsBefore.indexOf(kid)
  if (position < 0) return false
  const mayBeOnItsWay = Object.hasOwn(addedAt, kid) && Date.now() - addedAt[kid]! < STORING_MS
  return !mayBeOnItsWay || kidsBefore.slice(position + 1).some((later) => holdsKey(held, later))
}

function rolesAfter(roles: KeyRoles, keys: IKey[], change: DocumentChange, rivals: IIdentifier[]): Partial<KeyRoles> {
  const absent = keys.map(({ kid }) => kid).filter((kid) => !holdsKey(change.held, kid))
  const isTaken = (kid: string): boolean => rivals.some((rival) => holdsKey(rival, kid))
  const isRetired = (kid: string): boolean =>
    kid !== change.addedKid &&
    (roles.retired.includes(kid) ||
      (!roles.shared.includes(kid) && !isTaken(kid) && isMissingOnPurpose(kid, change, roles)))
  // An identifier that has lost every key is more likely damaged than meant to sign nothing.
  const retired = absent.filter(isRetired).length < keys.length ? absent.filter(isRetired) : []
  return { retired, shared: absent.filter((kid) => !retired.includes(kid) && isTaken(kid)) }
}

/** A relative id is made absolute where another identifier has it, or could take it through its own provider. */
function withOwnId(service: IService, { dids: [did], held }: DocumentChange, rivals: IIdentifier[]): IService[] {
  const isHeld = (id: string, { services }: IdentifierParts = held): boolean => services.some((it) => it.id === id)
  if (isHeld(service.id)) return [service]
  const isTaken = rivals.some((rival) => isHeld(service.id, rival))
  const fragment = serviceIdOf(service.id)
  if (!fragment.startsWith('#')) return isTaken ? [] : [service]
  const isContested = isTaken || rivals.some((rival) => !LEAVES_SERVICES_ALONE.test(rival.did))
  return [isContested || isHeld(did + fragment) ? { ...service, id: did + fragment } : service]
}

export async function servicesToStore(
  agent: AnyAgent,
  wanted: IService[],
  change: DocumentChange,
): Promise<IService[]> {
  const { dids, held } = change
  const mayBeTaken = ({ id }: IService): boolean =>
    !id.startsWith(`${dids[0]}#`) && !held.services.some((own) => own.id === id)
  const rivals = wanted.some(mayBeTaken) ? await rivalIdentifiers(agent, dids) : []
  return wanted.flatMap((service) => withOwnId(service, change, rivals))
}

/** The parts of `wanted` that Veramo's identifier may have. The keys that it may not have are noted in the store. */
export async function partsToStore(
  agent: AnyAgent,
  store: DIDRecordStorage,
  wanted: IdentifierParts,
  change: DocumentChange,
): Promise<{ parts: IdentifierParts; roles: KeyRoles }> {
  const { dids, held, madeKids = [] } = change
  const mayBeTaken = wanted.keys.some(({ kid }) => !holdsKey(held, kid) && !madeKids.includes(kid))
  const rivals = mayBeTaken ? await rivalIdentifiers(agent, dids) : []
  const roles = await updateKeyRoles(store, dids[0]!, (before) => rolesAfter(before, wanted.keys, change, rivals))
  const keys = wanted.keys.filter(({ kid }) => !roles.shared.includes(kid) && !roles.retired.includes(kid))
  return { parts: { keys, services: await servicesToStore(agent, wanted.services, change) }, roles }
}

/**
 * After `addKey` and `addService`, `DIDManager` appends to the identifier what the caller gave it. This gives the list
 * without that item if it belongs there, and otherwise a list that ignores the next `push`.
 */
export function beforeAppend<T>(list: T[], isGiven: (item: T) => boolean): T[] {
  const others = list.filter((item) => !isGiven(item))
  if (others.length < list.length) return others
  const ignore = (): number => (Reflect.deleteProperty(others, 'push'), others.length)
  return Object.defineProperty(others, 'push', { value: ignore, configurable: true })
}
