import type { IIdentifier, IKeyManager } from '@veramo/core-types'
import { type AnyAgent, callUnvalidated, optionalPlugin, requirePlugin } from '../base/agent.js'
import { DidStatusError, errorCodeOf, quote } from '../base/errors.js'
import { allIdentifiers } from '../proofs/managed/identifiers.js'
import type { DhtRecordData } from './dht/manage/state.js'
import { deleteKeyRoles } from './managed/key-roles.js'
import { allRecords, type DIDRecordStorage } from './record-storage.js'
import { isLogDid } from './webvh/identifier.js'
import type { ManagedLog } from './webvh/manage/log-records.js'
import type { IWebvhDID } from './webvh/manage/methods.js'

/** The KMS in which a provider makes keys: the one named, or else the agent's only one. */
export async function kmsOf(agent: AnyAgent, named: string | undefined): Promise<string> {
  if (named !== undefined) return named
  const manager = requirePlugin<IKeyManager>(agent, 'keyManagerGetKeyManagementSystems', 'KeyManager')
  const names = await manager.keyManagerGetKeyManagementSystems()
  if (names.length === 1) return names[0]!
  throw new DidStatusError('invalid_setup', `The agent has the KMSs ${quote(names)}; give the provider a defaultKms.`)
}

/** Veramo's identifiers do not tell it all: they lack update keys, and its SQL store shows a key under only one. */
async function* recordedKids(store: DIDRecordStorage): AsyncGenerator<string> {
  for await (const { released, kids } of allRecords<ManagedLog>(store, 'webvh')) {
    if (!released) yield* Object.values(kids)
  }
  for await (const { state } of allRecords<DhtRecordData>(store, 'dht')) {
    if (!state.deactivated) yield* state.keys.map(({ kid }) => kid)
  }
}

/** For a provider that has no store. */
async function* updateKids(agent: AnyAgent, identifiers: IIdentifier[]): AsyncGenerator<string> {
  const plugin = optionalPlugin<IWebvhDID>(agent, 'didWebvhGet')
  if (!plugin) return
  for (const { did } of identifiers.filter(({ did }) => isLogDid(did))) {
    const state = await plugin.didWebvhGet({ did }).catch((error) => {
      if (errorCodeOf(error) !== 'not_found') throw error
    })
    if (state) yield* [...state.updateKeyRefs, ...state.nextKeyRefs]
  }
}

/** Deletes the keys of a DID that has ended, less those that another DID uses. */
export async function deleteUnusedKeys(
  agent: AnyAgent,
  { did, kids, formerDids = [] }: { did: string; kids: string[]; formerDids?: string[] },
  store?: DIDRecordStorage,
): Promise<void> {
  const manager = requirePlugin<IKeyManager>(agent, 'keyManagerDelete', 'KeyManager')
  const identifiers = await allIdentifiers(agent)
  const others = identifiers.filter((other) => other.did !== did && !formerDids.includes(other.did))
  const unused = new Set<string | undefined>(kids)
  for (const { keys, controllerKeyId } of others) {
    for (const kid of [controllerKeyId, ...keys.map(({ kid }) => kid)]) unused.delete(kid)
  }
  for await (const kid of store ? recordedKids(store) : updateKids(agent, others)) unused.delete(kid)
  const held = identifiers.find((identifier) => identifier.did === did)?.keys ?? []
  // In tables that TypeORM made with `synchronize`, deleting an identifier deletes the keys that it still lists.
  for (const { kid } of held.filter(({ kid }) => !unused.has(kid))) {
    await callUnvalidated(agent, 'didManagerRemoveKey', { did, kid, options: { localOnly: true } })
  }
  for (const kid of kids.filter((own) => unused.has(own))) {
    // An earlier call may have failed half way.
    const isPresent = await manager.keyManagerGet({ kid }).catch(() => undefined)
    if (isPresent) await manager.keyManagerDelete({ kid })
  }
  if (store) await deleteKeyRoles(store, did)
}
