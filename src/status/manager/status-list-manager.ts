import type { IAgentPlugin, IAgentPluginSchema } from '@veramo/core-types'
import type { AnyAgent } from '../../base/agent.js'
import { DidStatusError } from '../../base/errors.js'
import { withoutUndefined } from '../../base/json.js'
import { type Settings, settingsFrom } from '../../base/options.js'
import { pluginMethods } from '../../base/plugin-methods.js'
import { pluginSchema } from '../../base/plugin-schema.js'
import { SIGNER_OPTION_NAMES } from '../../proofs/signer-options.js'
import { SignerResolver } from '../../proofs/signer-resolver.js'
import { Signers } from '../../proofs/signers.js'
import { findSigningKey } from '../../proofs/signing-key.js'
import { formatNamed, FORMATS } from '../formats/registry.js'
import type { ProofContext } from '../../proofs/issuer-signature.js'
import { allocate } from './allocation.js'
import { optionalText } from './arguments.js'
import { Delivery } from './delivery.js'
import { Entries } from './entries.js'
import type * as Entry from './entry-types.js'
import { envelopesOf } from './list-envelopes.js'
import { ListFactory, publicList } from './list-factory.js'
import { importedList } from './list-import.js'
import { findLists, getList } from './list-lookup.js'
import { signingFor } from './list-settings.js'
import type * as List from './list-types.js'
import type { IStatusListManager, StatusListManagerOptions } from './plugin-types.js'
import { PublishingTimer } from './publishing-timer.js'
import { Selectors } from './selectors.js'
import { SignedLists } from './signed-lists.js'
import type { ListRecord, NewList, StatusListStorage } from './storage.js'

const OPTION_NAMES = ['store', 'baseUrl', 'publishers', 'onError', 'defaults', 'aggregation', ...SIGNER_OPTION_NAMES]

/**
 * The issuer's side: makes status lists, hands out their indexes, records changes and signs the lists.
 *
 * @example new StatusListManager({ store: new StatusListStore(dataSource), baseUrl: 'https://issuer.example/status' })
 */
export class StatusListManager implements IAgentPlugin {
  readonly schema: IAgentPluginSchema = pluginSchema('IStatusListManager')
  readonly methods: IStatusListManager = pluginMethods<IStatusListManager>(this.schema, {
    statusListCreate: async (args, { agent }) => this.#add(this.#factory.build(args), agent),
    statusListImport: async (args, { agent }) =>
      this.#add(await importedList(args, this.#factory, this.#settings, this.#proofContext(agent)), agent),
    statusListGet: async (args) => publicList((await getList(this.#store, args)).record),
    statusListFind: (args) => findLists(this.#store, args),
    statusListConfigure: (args, { agent }) => this.#configure(args, agent),
    statusListRetire: async (args) =>
      publicList(await this.#store.retireList((await getList(this.#store, args)).record.id)),
    statusListAllocate: (args, { agent }) => this.#allocate(args, agent),
    statusListUpdate: (args, { agent }) => this.#update(args, agent),
    statusListGetEntries: async (args, { agent }) => ({
      entries: await this.#entries.get(args, this.#proofContext(agent)),
    }),
    statusListPublish: (args, { agent }) => this.#publish(args, agent),
    statusListGetSigned: (args, { agent }) => {
      this.#keepPublishing(agent)
      return this.#signedLists.get(args, agent)
    },
    credentialStatusGenerate: (args, { agent }) => this.#generate(args, agent),
    credentialStatusUpdate: ({ vc, options }, { agent }) => {
      const { status, reason, purpose } = options ?? {}
      return this.#update({ updates: [{ credential: vc, status: status as List.StatusValue, reason, purpose }] }, agent)
    },
    credentialStatusTypes: async () => FORMATS.map(({ entryType }) => entryType),
  })

  readonly #store: StatusListStorage
  readonly #settings: Settings
  readonly #resolver = new SignerResolver()
  readonly #signers: Signers
  readonly #factory: ListFactory
  readonly #entries: Entries
  readonly #signedLists: SignedLists
  readonly #delivery: Delivery
  readonly #timer: PublishingTimer
  readonly #hasPublishers: boolean

  constructor(options: StatusListManagerOptions) {
    const { publishers = [], onError = console.error } = options ?? {}
    const store = options?.store?.operations
    if (!store) {
      throw new DidStatusError('invalid_setup', "store must be a StatusListStore, from 'veramo-did-status/store'.")
    }
    if (!Array.isArray(publishers) || publishers.some((publisher) => typeof publisher?.publish !== 'function')) {
      throw new DidStatusError('invalid_setup', 'publishers must be a list of objects with a publish method.')
    }
    this.#store = store
    this.#settings = settingsFrom(options, OPTION_NAMES)
    this.#signers = new Signers(options)
    this.#factory = new ListFactory(options, this.#settings.limits)
    this.#entries = new Entries(store, new Selectors(store, this.#settings))
    this.#signedLists = new SignedLists(store, onError)
    this.#delivery = new Delivery(store, this.#signedLists, publishers, onError)
    this.#timer = new PublishingTimer(this.#delivery, onError)
    this.#hasPublishers = publishers.length > 0
  }

  /**
   * Renews lists before they expire and retries failed deliveries, in the background. With `publishers` this begins
   * by itself once the manager is used; call it at start-up, so that an idle issuer's lists are renewed too.
   */
  startPublishing(agent: AnyAgent, options: { intervalMs?: number } = {}): void {
    this.#timer.start(agent, options.intervalMs)
  }

  /** Call it before closing the database. Resolves when work that is under way has ended. */
  stopPublishing(): Promise<void> {
    return this.#timer.stop()
  }

  /** A list is signed before it is stored, so that one which cannot be signed never comes to exist. */
  async #add(list: NewList, agent: AnyAgent): Promise<List.ManagedStatusList> {
    const { record, values } = list
    await this.#store.createList(list, await this.#trySigning(record, values, agent))
    await this.#published([record.id], agent)
    return publicList(record)
  }

  async #trySigning(record: ListRecord, values: Uint8Array, agent: AnyAgent): ReturnType<SignedLists['sign']> {
    await findSigningKey(agent, { signer: record.issuer, relationship: 'assertionMethod', keyRef: record.keyRef })
    return this.#signedLists.sign(record, envelopesOf(record)[0], values, agent, { issuedAt: record.createdAt })
  }

  async #configure(args: List.StatusListConfigureArgs, agent: AnyAgent): Promise<List.ManagedStatusList> {
    const changed = (record: ListRecord): ListRecord => ({
      ...record,
      ...signingFor({ ...record, ...withoutUndefined(args) }),
    })
    const { record } = await getList(this.#store, args)
    await this.#trySigning(changed(record), new Uint8Array(1), agent)
    const configured = await this.#store.configureList(record.id, changed)
    await this.#published([record.id], agent)
    return publicList(configured)
  }

  async #allocate(args: Entry.StatusListAllocateArgs, agent: AnyAgent): Promise<Entry.StatusListAllocateResult> {
    const trySigning = ({ record, values }: NewList): Promise<unknown> => this.#trySigning(record, values, agent)
    const { entries, created } = await allocate(args, { store: this.#store, factory: this.#factory, agent, trySigning })
    await this.#published(created, agent)
    return { entries }
  }

  async #generate(args: Entry.GenerateStatusEntryArgs, agent: AnyAgent): Promise<Entry.GeneratedStatusEntry> {
    const { type, entryType } = formatNamed(args.type)
    const one = { type, count: 1, purpose: args.purpose ?? args.statusPurpose, purposes: undefined }
    const { uri, index, reference } = (await this.#allocate({ ...args, ...one }, agent)).entries[0]!
    // Veramo's interface wants an id and a type, which a token list's reference has no need of.
    return { id: `${uri}#${index}`, type: entryType, ...reference }
  }

  async #update(args: Entry.StatusListUpdateArgs, agent: AnyAgent): Promise<Entry.StatusListUpdateResult> {
    const { changed, lists } = await this.#entries.update(args, this.#proofContext(agent))
    const immediate = lists.filter(({ publish }) => publish === 'immediate').map(({ id }) => id)
    const warnings = await this.#published(immediate, agent)
    return warnings.length > 0 ? { changed, warnings } : { changed }
  }

  async #publish(
    { listId, owner }: List.StatusListPublishArgs,
    agent: AnyAgent,
  ): Promise<List.StatusListPublishResult> {
    this.#keepPublishing(agent)
    if (listId === undefined)
      return this.#delivery.publishDue({ owner: optionalText(owner, 'owner'), unreleased: true }, agent)
    await getList(this.#store, { listId, owner })
    await this.#store.release(listId)
    return { published: Number(await this.#delivery.publish(listId, agent)), failed: [] }
  }

  #published(listIds: string[], agent: AnyAgent): Promise<string[]> {
    this.#keepPublishing(agent)
    return this.#delivery.publishQuietly(listIds, agent)
  }

  #keepPublishing(agent: AnyAgent): void {
    if (this.#hasPublishers) this.#timer.startUnlessStopped(agent)
  }

  #proofContext(agent: AnyAgent): ProofContext {
    return { ...this.#resolver.begin(agent, this.#settings), signers: this.#signers }
  }
}
