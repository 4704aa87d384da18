import type { IAgentContext, IDIDManager, IIdentifier, IKey, IKeyManager, IService } from '@veramo/core-types'
import type { AbstractIdentifierProvider } from '@veramo/did-manager'
import type { DIDDocument } from 'did-resolver'
import { type AnyAgent, requirePlugin } from '../../../base/agent.js'
import { DidStatusError, quote } from '../../../base/errors.js'
import { withoutUndefined } from '../../../base/json.js'
import { type Settings, settingsFrom, type SharedOptions } from '../../../base/options.js'
import { curveOf } from '../../../keys/managed-key.js'
import { findIdentifier, getIdentifier } from '../../../proofs/managed/identifiers.js'
import { beforeAppend, noteKeyAddition } from '../../managed/identifier-parts.js'
import { linkStore } from '../../managed/recorded-dids.js'
import { kmsOf } from '../../provider-keys.js'
import type { DIDRecordStorage } from '../../record-storage.js'
import { TDW_0_4 } from '../log/rules.js'
import { isServiceNamed, withMembers, withoutKey, withoutService, withService } from './document-edits.js'
import { editWith, firstDraft, keyAddition } from './drafts.js'
import { importLog } from './import-log.js'
import { multikeyOf } from './keyring.js'
import { currentDid, intendedHead, LogRecords, type ManagedLog } from './log-records.js'
import { type Edit, LogWriter, type RequestWitnessProof } from './log-writer.js'
import { contentsOf, type LogChange, releaseDid } from './managed-identifier.js'
import {
  checkOptions,
  CREATE_OPTIONS,
  IMPORT_OPTIONS,
  readAddress,
  UPDATE_OPTIONS,
  type WebvhCreateOptions,
  type WebvhImportOptions,
  type WebvhKeyOptions,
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
    args: {
      kms?: string
      alias?: string
      options?: (WebvhCreateOptions | WebvhImportOptions) & { providerName?: string }
    },
    { agent }: Context,
  ): Promise<Omit<IIdentifier, 'provider'>> {
    const { providerName, ...options } = args.options ?? {}
    const kms = await kmsOf(agent, args.kms ?? this.#defaultKms)
    if ('log' in options) return this.#import(agent, options, kms)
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
      kms,
      parallelWeb: options.parallelWeb ?? true,
    }
    const log = await this.#writer.create(agent, blank, (keyring) => firstDraft(address, options, blank, keyring))
    return { did: currentDid(log), ...(await this.#contents(agent, log, { isNew: true })) }
  }

  async #import(agent: AnyAgent, options: WebvhImportOptions, kms: string): Promise<Omit<IIdentifier, 'provider'>> {
    checkOptions({ ...options, log: options.log ?? null }, IMPORT_OPTIONS)
    const log = await importLog(agent, this.#writer.records, { ...options, kms }, this.#settings)
    const did = currentDid(log)
    return { did, ...(await this.#contents(agent, log, { held: await findIdentifier(agent, did) })) }
  }

  async updateIdentifier(
    { did, document, options = {} }: { did: string; document?: Partial<DIDDocument>; options?: WebvhUpdateOptions },
    { agent }: Context,
  ): Promise<IIdentifier> {
    checkOptions(options, UPDATE_OPTIONS)
    const manager = requirePlugin<IDIDManager>(agent, 'didManagerGet', 'DIDManager')
    const { provider, alias, ...held } = await getIdentifier(agent, did)
    const moveTo =
      options.moveTo === undefined ? undefined : readAddress(options.moveTo, this.#settings.network.allowPrivate)
    const edit = editWith((current) => withMembers(current, document), { ...options, moveTo })
    const { log, before } = options.localOnly
      ? { log: (await this.#writer.records.get(did)).data, before: undefined }
      : await this.#writer.change(agent, did, edit)
    const hasMoved = currentDid(log) !== did
    // The alias follows the DID, and Veramo lets only one identifier have it.
    if (hasMoved && alias) await manager.didManagerSetAlias({ did, alias: did })
    const kept = alias === did ? undefined : alias
    const contents = await this.#contents(agent, log, { held, before })
    return withoutUndefined({ did: currentDid(log), provider, alias: kept, ...contents })
  }

  /** Refuses a DID that is live. */
  async deleteIdentifier({ did }: IIdentifier, { agent }: Context): Promise<boolean> {
    await releaseDid(agent, this.#writer.records, did)
    return true
  }

  async addKey(
    { identifier, key, options }: { identifier: IIdentifier; key: IKey; options?: WebvhKeyOptions },
    context: Context,
  ): Promise<WebvhChange> {
    await noteKeyAddition(this.#writer.records.store, identifier.did, key.kid)
    const change = await this.#change(identifier, keyAddition(key, options), context, { addedKid: key.kid })
    identifier.keys = beforeAppend(identifier.keys, ({ kid }) => kid === key.kid)
    return change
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

  async addService(
    { identifier, service }: { identifier: IIdentifier; service: IService },
    context: Context,
  ): Promise<WebvhChange> {
    const edit = editWith((document) => withService(document, service))
    const change = await this.#change(identifier, edit, context, { addedService: service })
    identifier.services = beforeAppend(identifier.services, (stored) => stored === service)
    return change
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
   * `DIDManager` read the identifier before this change, and will store it. Refreshing it in place keeps that from
   * undoing a change that came between.
   */
  async #change(identifier: IIdentifier, edit: Edit, { agent }: Context, added: LogChange = {}): Promise<WebvhChange> {
    const { log, before } = await this.#writer.change(agent, identifier.did, edit)
    Object.assign(identifier, await this.#contents(agent, log, { ...added, held: identifier, before }))
    return { versionId: intendedHead(log).version.versionId, pending: log.pending !== undefined }
  }

  #contents(agent: AnyAgent, log: ManagedLog, change: LogChange): ReturnType<typeof contentsOf> {
    const { store } = this.#writer.records
    linkStore(agent, store)
    return contentsOf(agent, store, log, change)
  }
}
