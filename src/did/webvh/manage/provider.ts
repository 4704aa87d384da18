import type { IAgentContext, IDIDManager, IIdentifier, IKey, IKeyManager, IService } from '@veramo/core-types'
import type { AbstractIdentifierProvider } from '@veramo/did-manager'
import type { DIDDocument } from 'did-resolver'
import { requirePlugin } from '../../../base/agent.js'
import { DidStatusError, quote } from '../../../base/errors.js'
import { withoutUndefined } from '../../../base/json.js'
import { type Settings, settingsFrom, type SharedOptions } from '../../../base/options.js'
import { curveOf } from '../../../keys/managed-key.js'
import type { Relationship } from '../../../keys/verification-method.js'
import { kmsOf } from '../../provider-keys.js'
import type { DIDRecordStorage } from '../../record-storage.js'
import { TDW_0_4 } from '../log/rules.js'
import {
  isServiceNamed,
  withManagedKey,
  withMembers,
  withoutKey,
  withoutService,
  withService,
} from './document-edits.js'
import { editWith, firstDraft } from './drafts.js'
import { multikeyOf } from './keyring.js'
import { currentDid, intendedHead, LogRecords, type ManagedLog } from './log-records.js'
import { type Edit, LogWriter, type RequestWitnessProof } from './log-writer.js'
import { contentsOf, releaseDid } from './managed-identifier.js'
import {
  checkOptions,
  CREATE_OPTIONS,
  readAddress,
  UPDATE_OPTIONS,
  type WebvhCreateOptions,
  type WebvhUpdateOptions,
} from './options.js'

type Context = IAgentContext<IKeyManager>

export interface WebvhDIDProviderOptions extends SharedOptions {
  store: DIDRecordStorage
  /** Where keys are made. It can be left out if the agent has only one KMS. */
  defaultKms?: string
  /** Asks a witness that this agent does not manage. Without it, entries wait for `didWebvhAddWitnessProofs`. */
  requestWitnessProof?: RequestWitnessProof
  /** Waits for the next second, rather than writing milliseconds, when two entries fall into one. */
  wholeSeconds?: boolean
}

/** What adding or removing a key or a service returns. */
export interface WebvhChange {
  versionId: string
  /** True while the entry awaits its witnesses. */
  pending: boolean
}

/**
 * Creates and changes did:webvh 1.0 and did:tdw 0.4 through Veramo's `DIDManager`.
 *
 * @example new DIDManager({ providers: { 'did:webvh': new WebvhDIDProvider({ store, defaultKms: 'local' }) }, … })
 */
export class WebvhDIDProvider implements AbstractIdentifierProvider {
  readonly #settings: Settings
  readonly #defaultKms?: string
  readonly #writer: LogWriter

  constructor(options: WebvhDIDProviderOptions) {
    const { store, defaultKms, requestWitnessProof, wholeSeconds = false } = options
    this.#settings = settingsFrom(options, ['store', 'defaultKms', 'requestWitnessProof', 'wholeSeconds'])
    this.#defaultKms = defaultKms
    this.#writer = new LogWriter(new LogRecords(store), { ...this.#settings, requestWitnessProof, wholeSeconds })
  }

  async createIdentifier(
    args: { kms?: string; alias?: string; options?: WebvhCreateOptions & { providerName?: string } },
    { agent }: Context,
  ): Promise<Omit<IIdentifier, 'provider'>> {
    const { providerName, ...options } = args.options ?? {}
    checkOptions(options, CREATE_OPTIONS)
    if (providerName === 'did:tdw') options.method ??= TDW_0_4.name as 'did:tdw:0.4'
    const address = readAddress(options.url ?? args.alias, this.#settings.network.allowPrivate)
    const blank: ManagedLog = {
      scid: '',
      text: '',
      witnessProofs: [],
      dids: [],
      kids: {},
      madeKids: [],
      kms: await kmsOf(agent, args.kms ?? this.#defaultKms),
      parallelWeb: options.parallelWeb ?? true,
    }
    const log = await this.#writer.create(agent, blank, (keyring) => firstDraft(address, options, blank, keyring))
    return { did: currentDid(log), ...(await contentsOf(agent, log)) }
  }

  async updateIdentifier(
    { did, document, options = {} }: { did: string; document?: Partial<DIDDocument>; options?: WebvhUpdateOptions },
    { agent }: Context,
  ): Promise<IIdentifier> {
    checkOptions(options, UPDATE_OPTIONS)
    const manager = requirePlugin<IDIDManager>(agent, 'didManagerGet', 'DIDManager')
    const { provider, alias, keys } = await manager.didManagerGet({ did })
    const moveTo =
      options.moveTo === undefined ? undefined : readAddress(options.moveTo, this.#settings.network.allowPrivate)
    const edit = editWith((current) => withMembers(current, document), { ...options, moveTo })
    const log = options.localOnly
      ? (await this.#writer.records.get(did)).data
      : await this.#writer.change(agent, did, edit)
    const hasMoved = currentDid(log) !== did
    // The alias follows the DID, and Veramo lets only one identifier have it.
    if (hasMoved && alias) await manager.didManagerSetAlias({ did, alias: did })
    const kept = alias === did ? undefined : alias
    return withoutUndefined({ did: currentDid(log), provider, alias: kept, ...(await contentsOf(agent, log, keys)) })
  }

  /** Refuses a DID that is live. */
  async deleteIdentifier({ did }: IIdentifier, { agent }: Context): Promise<boolean> {
    await releaseDid(agent, this.#writer.records, did)
    return true
  }

  async addKey(
    {
      identifier,
      key,
      options,
    }: { identifier: IIdentifier; key: IKey; options?: { purposes?: Relationship[]; localOnly?: boolean } },
    context: Context,
  ): Promise<WebvhChange> {
    const edit = editWith((document, keyring) => (keyring.use(key), withManagedKey(document, key, options?.purposes)))
    return this.#change(identifier, edit, context, { kid: key.kid })
  }

  async removeKey(
    { identifier, kid }: { identifier: IIdentifier; kid: string },
    context: Context,
  ): Promise<WebvhChange> {
    const { kids } = (await this.#writer.records.get(identifier.did)).data
    const held = identifier.keys.find((key) => key.kid === kid)
    const multikey = held && curveOf(held) ? multikeyOf(held) : Object.keys(kids).find((known) => kids[known] === kid)
    if (!held && !multikey) throw new DidStatusError('not_found', `The DID has no key with the kid ${quote(kid)}.`)
    const edit: Edit = (head, keyring, log) => {
      if (multikey && [...head.version.parameters.updateKeys, ...head.nextKeys].includes(multikey)) {
        throw new DidStatusError('invalid_argument', `${quote(kid)} is an update key; replace it with rotateUpdateKey.`)
      }
      return editWith((document) => (multikey ? withoutKey(document, multikey) : document))(head, keyring, log)
    }
    return this.#change(identifier, edit, context)
  }

  addService(
    { identifier, service }: { identifier: IIdentifier; service: IService },
    context: Context,
  ): Promise<WebvhChange> {
    const edit = editWith((document) => withService(document, service))
    return this.#change(identifier, edit, context, { serviceId: service.id })
  }

  removeService({ identifier, id }: { identifier: IIdentifier; id: string }, context: Context): Promise<WebvhChange> {
    const edit = editWith((document) => {
      const { did, services } = identifier
      if ([...services, ...(document.service ?? [])].some((service) => isServiceNamed(service, id, did))) {
        return withoutService(document, id)
      }
      throw new DidStatusError('not_found', `The DID has no service with the id ${quote(id)}.`)
    })
    return this.#change(identifier, edit, context)
  }

  /**
   * `DIDManager` read the identifier before this change, and will append `added` to it and store it. Refreshing it in
   * place keeps that from undoing a change that came between.
   */
  async #change(
    identifier: IIdentifier,
    edit: Edit,
    { agent }: Context,
    added: { kid?: string; serviceId?: string } = {},
  ): Promise<WebvhChange> {
    const { did } = identifier
    const { kid, serviceId } = added
    const log = await this.#writer.change(agent, did, edit)
    const { keys, services, controllerKeyId } = await contentsOf(agent, log, identifier.keys)
    identifier.keys = keys.filter((key) => key.kid !== kid)
    identifier.services = services.filter(
      (service) => serviceId === undefined || !isServiceNamed(service, serviceId, did),
    )
    if (controllerKeyId) identifier.controllerKeyId = controllerKeyId
    return { versionId: intendedHead(log).version.versionId, pending: log.pending !== undefined }
  }
}
