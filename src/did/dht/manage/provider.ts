import type { IAgentContext, IDIDManager, IIdentifier, IKey, IKeyManager, IService } from '@veramo/core-types'
import type { AbstractIdentifierProvider } from '@veramo/did-manager'
import type { DIDDocument } from 'did-resolver'
import { requirePlugin } from '../../../base/agent.js'
import { detailOf, DidStatusError, quote } from '../../../base/errors.js'
import { asArray, withoutUndefined } from '../../../base/json.js'
import { KeyedQueue } from '../../../base/keyed-queue.js'
import {
  beforeAppend,
  type DocumentChange,
  type IdentifierParts,
  noteKeyAddition,
  partsToStore,
  servicesToStore,
} from '../../managed/identifier-parts.js'
import { linkStore } from '../../managed/recorded-dids.js'
import { deleteUnusedKeys, kmsOf } from '../../provider-keys.js'
import { type Edit, saveChange } from './change.js'
import { managedIdentifier, saveNewDid } from './create.js'
import { checkOptions, listOf } from './document-parts.js'
import { withKey, withMembers, withService, withSettings } from './edits.js'
import { mirror } from './mirror.js'
import {
  CREATE_OPTIONS,
  type DhtDIDCreateOptions,
  type DhtDIDUpdateOptions,
  type DhtKeyOptions,
  type DhtPublisherOptions,
  UPDATE_OPTIONS,
} from './options.js'
import { type DhtPublication, type DhtRecord, itemOf, Publisher } from './publisher.js'
import { withoutKnownKey, withoutKnownService } from './removals.js'

type Context = IAgentContext<IKeyManager>
type Options = Pick<DhtDIDUpdateOptions, 'publish' | 'supersede' | 'localOnly'>
type AddKeyOptions = DhtKeyOptions &
  Options & {
    /** The `kid` of a key to remove in the same change. */
    replaces?: string
  }

/**
 * Creates, changes, rotates and deactivates did:dht identifiers for Veramo's `DIDManager`. Each change is signed and
 * stored before it is published, so one that fails with `publish_failed` needs only `didDhtRepublish`.
 *
 * @example
 * const provider = new DhtDIDProvider({ store: new DIDRecordStore(dataSource), defaultKms: 'local' })
 * new DIDManager({ providers: { 'did:dht': provider }, defaultProvider: 'did:dht', store })
 */
export class DhtDIDProvider implements AbstractIdentifierProvider {
  readonly #publisher: Publisher
  readonly #defaultKms?: string
  readonly #queue = new KeyedQueue()
  /** Identifiers on their way into DIDManager's store; see `#keep`. */
  readonly #toKeep = new Map<string, IIdentifier>()

  constructor(options: DhtPublisherOptions & { defaultKms?: string }) {
    this.#publisher = new Publisher(options)
    this.#defaultKms = options.defaultKms
  }

  async createIdentifier(
    {
      kms,
      alias,
      options = {},
    }: { kms?: string; alias?: string; options?: DhtDIDCreateOptions & { providerName?: string } },
    context: Context,
  ): Promise<Omit<IIdentifier, 'provider'>> {
    const { providerName: provider = 'did:dht', ...given } = options
    checkOptions(given, CREATE_OPTIONS)
    kms = await kmsOf(context.agent, kms ?? this.#defaultKms)
    const records = await saveNewDid(context, this.#publisher, kms, options)
    const [{ id: did, data }] = records
    const wanted = mirror({ keys: [], services: options.services ?? [] }, data.state)
    const isGiven = [given, given.key, ...asArray(given.keys)].some((source) => source?.keyRef ?? source?.privateKeyHex)
    const madeKids = isGiven ? [] : wanted.keys.map(({ kid }) => kid)
    const parts = await this.#parts(context, wanted, { dids: [did], held: { keys: [], services: [] }, madeKids })
    const identifier = { did, controllerKeyId: wanted.keys[0]!.kid, ...parts }
    try {
      // The successor first: nothing should point to a DID that cannot be resolved.
      for (const record of records) await this.#publish(record, options)
      return identifier
    } catch (cause) {
      await this.#keep(withoutUndefined({ ...identifier, provider, alias }), context, cause, true)
      if (records.length === 1) throw cause
      const detail = `The rotation from ${quote(options.previousDid)} to ${quote(did)} is stored; republish both.`
      throw new DidStatusError('publish_failed', `${detail} ${detailOf(cause)}`, { cause })
    }
  }

  async updateIdentifier(
    { did, document, options = {} }: { did: string; document: Partial<DIDDocument>; options?: DhtDIDUpdateOptions },
    context: Context,
  ): Promise<IIdentifier> {
    checkOptions(options, UPDATE_OPTIONS)
    const toKeep = options.localOnly && this.#toKeep.get(did)
    if (toKeep) return toKeep
    const identifier = await managedIdentifier(context.agent, did)
    if (options.localOnly) {
      const services = listOf(options.services ?? document?.service ?? identifier.services, 'services')
      return {
        ...identifier,
        services: await servicesToStore(context.agent, services, { dids: [did], held: identifier }),
      }
    }
    const edit: Edit = (state) => withSettings(withMembers(state, document ?? {}), options)
    await this.#change(identifier, context, options, edit, { services: options.services ?? document?.service })
    return identifier
  }

  /** Deactivates the DID, then deletes the keys that it alone uses. The record stays, to keep the end known. */
  async deleteIdentifier(identifier: IIdentifier, context: Context): Promise<boolean> {
    await this.#change(identifier, context, { deactivate: true }, (state) => state)
    const own = { did: identifier.did, kids: identifier.keys.map(({ kid }) => kid) }
    await deleteUnusedKeys(context.agent, own, this.#publisher.store)
    return true
  }

  async addKey(
    { identifier, key, options = {} }: { identifier: IIdentifier; key: IKey; options?: AddKeyOptions },
    context: Context,
  ): Promise<DhtPublication> {
    const { replaces } = options
    const edit: Edit = (state) => {
      const rest = replaces === undefined ? state : withoutKnownKey(state, replaces, identifier)
      return withKey(rest, key, options)
    }
    await noteKeyAddition(this.#publisher.store, identifier.did, key.kid)
    const publication = await this.#change(identifier, context, options, edit, { addedKid: key.kid })
    identifier.keys = beforeAppend(identifier.keys, ({ kid }) => kid === key.kid)
    return publication
  }

  removeKey(
    { identifier, kid, options = {} }: { identifier: IIdentifier; kid: string; options?: Options },
    context: Context,
  ): Promise<DhtPublication> {
    return this.#change(identifier, context, options, (state) => withoutKnownKey(state, kid, identifier))
  }

  async addService(
    { identifier, service, options = {} }: { identifier: IIdentifier; service: IService; options?: Options },
    context: Context,
  ): Promise<DhtPublication> {
    const edit: Edit = (state) => withService(state, service)
    const publication = await this.#change(identifier, context, options, edit, { services: [service] })
    identifier.services = beforeAppend(identifier.services, ({ id }) => id === service.id)
    return publication
  }

  removeService(
    { identifier, id, options = {} }: { identifier: IIdentifier; id: string; options?: Options },
    context: Context,
  ): Promise<DhtPublication> {
    return this.#change(identifier, context, options, (state) => withoutKnownService(state, id, identifier))
  }

  /** Stores and publishes an edit, and brings `identifier`, which DIDManager is about to store, in line with it. */
  #change(
    identifier: IIdentifier,
    context: Context,
    options: DhtDIDUpdateOptions,
    edit: Edit,
    added: { services?: IService[]; addedKid?: string } = {},
  ): Promise<DhtPublication> {
    return this.#queue.run(identifier.did, async () => {
      const { before, record } = await saveChange(context.agent, this.#publisher, { identifier, edit, options })
      const services = options.deactivate === true ? [] : [...identifier.services, ...asArray(added.services)]
      const wanted = mirror({ keys: identifier.keys, services }, record.data.state, before)
      const kidsBefore = options.deactivate === true ? undefined : before.keys.map(({ kid }) => kid)
      const change = { dids: [identifier.did], held: identifier, kidsBefore, addedKid: added.addedKid }
      Object.assign(identifier, await this.#parts(context, wanted, change))
      try {
        return await this.#publish(record, options)
      } catch (cause) {
        await this.#keep(identifier, context, cause, false)
        throw cause
      }
    })
  }

  async #parts({ agent }: Context, wanted: IdentifierParts, change: DocumentChange): Promise<IdentifierParts> {
    linkStore(agent, this.#publisher.store)
    return (await partsToStore(agent, this.#publisher.store, wanted, change)).parts
  }

  async #publish(record: DhtRecord, { publish }: Options): Promise<DhtPublication> {
    if (publish !== false) return this.#publisher.publishRecord(record)
    return { did: record.id, versionId: String(itemOf(record).seq), accepted: [], failed: [] }
  }

  /**
   * DIDManager stores nothing when a provider throws, and has no method that stores an identifier without its private
   * keys. But it stores whatever an update returns, so the identifier goes in by that door before the error goes out.
   */
  async #keep(identifier: IIdentifier, { agent }: Context, failure: unknown, isNew: boolean): Promise<void> {
    const { did, controllerKeyId } = identifier
    this.#toKeep.set(did, identifier)
    try {
      const manager = requirePlugin<IDIDManager>(agent, 'didManagerUpdate', 'DIDManager')
      if (isNew) await manager.didManagerImport({ ...identifier, keys: [], services: [] })
      await manager.didManagerUpdate({ did, document: {}, options: { localOnly: true } })
    } catch (cause) {
      const remedy = isNew ? `call didManagerCreate with the keyRef ${quote(controllerKeyId)}` : 'repeat this call'
      const detail = `${detailOf(failure)} DIDManager could not store the identifier (${quote(detailOf(cause))}); ${remedy}.`
      throw new DidStatusError('publish_failed', detail, { cause })
    } finally {
      this.#toKeep.delete(did)
    }
  }
}
