import type { AnyAgent } from '../../../base/agent.js'
import { DidStatusError, errorCodeOf, quote } from '../../../base/errors.js'
import type { JsonObject } from '../../../base/json.js'
import { withinTime } from '../../../net/deadline.js'
import { nextRevision, untilSaved } from '../../record-storage.js'
import { parseLogDid } from '../identifier.js'
import { KeyedQueue } from '../../../base/keyed-queue.js'
import { witnessesOf } from '../log/verify-entry.js'
import { addProofs, witnessOfProof, withProposal } from './approval.js'
import { Keyring } from './keyring.js'
import {
  currentDid,
  type Head,
  type LogRecord,
  type LogRecords,
  type ManagedLog,
  newRecord,
  type Proposal,
} from './log-records.js'
import { type Draft, proposeEntry, type WriterSettings } from './propose-entry.js'
import type { IDidWebvhWitnessArgs } from './methods.js'
import { signAsWitness, witnessKeyOf } from './witness-role.js'

/** Asks a witness for its proof, by whatever means you and it agree on. */
export type RequestWitnessProof = (request: IDidWebvhWitnessArgs) => Promise<{ proof: object } | undefined>

/** Gives the next entry's content, or `undefined` if the DID is already as it should be. */
export type Edit = (head: Head, keyring: Keyring, log: ManagedLog) => Promise<Draft | undefined>

/** Appends to logs. The store's compare-and-set keeps a log from forking; the queue only spares the retries. */
export class LogWriter {
  readonly #queue = new KeyedQueue()

  constructor(
    readonly records: LogRecords,
    private readonly settings: WriterSettings & { requestWitnessProof?: RequestWitnessProof },
  ) {}

  async create(agent: AnyAgent, blank: ManagedLog, draft: (keyring: Keyring) => Promise<Draft>): Promise<ManagedLog> {
    const log = await this.#write(agent, async (keyring) => {
      const proposal = await proposeEntry(blank, await draft(keyring), keyring, this.settings)
      const { did, parameters } = proposal.version
      const record = newRecord(
        withProposal({ ...blank, ...keyring.rememberedIn(blank), scid: parameters.scid }, proposal),
      )
      return (await this.records.save(record, await this.records.claim(did))) ? record.data : undefined
    })
    return this.#collectProofs(agent, log)
  }

  change(agent: AnyAgent, did: string, edit: Edit): Promise<{ before: ManagedLog; log: ManagedLog }> {
    return this.#queue.run(parseLogDid(did).scid, async () => {
      let before!: ManagedLog
      const written = await this.#write(agent, async (keyring) => {
        const record = await this.#settled(agent, did)
        if (!record) return undefined
        const log = (before = record.data)
        const draft = await edit(log.head!, keyring, log)
        if (!draft) return log
        const proposal = await proposeEntry(log, draft, keyring, this.settings)
        const claims = proposal.version.did === did ? [] : [await this.records.claim(proposal.version.did)]
        const next = nextRevision(record, withProposal({ ...log, ...keyring.rememberedIn(log) }, proposal))
        return (await this.records.save(next, ...claims)) ? next.data : undefined
      })
      return { before, log: await this.#collectProofs(agent, written) }
    })
  }

  async #write(agent: AnyAgent, attempt: (keyring: Keyring) => Promise<ManagedLog | undefined>): Promise<ManagedLog> {
    const keyring = new Keyring(agent)
    try {
      return await untilSaved(() => (keyring.begin(), attempt(keyring)))
    } catch (error) {
      // After a failure of the store the entry may have been written after all, and then its keys are needed.
      const code = errorCodeOf(error)
      if (code && code !== 'store_error') await keyring.abandon()
      throw error
    }
  }

  /** The record of a DID that can take a new entry, or `undefined` if it has to be read again. */
  async #settled(agent: AnyAgent, did: string): Promise<LogRecord | undefined> {
    const record = await this.records.get(did)
    const { pending, head } = record.data
    if (pending) {
      const { versionId } = pending.version
      // Another process may have left it there a moment ago, or have died before it asked the witnesses.
      if ((await this.#collectProofs(agent, record.data)).pending?.version.versionId !== versionId) return undefined
      const detail = `Version ${versionId} awaits its witnesses; use didWebvhAddWitnessProofs or didWebvhDiscardPending first.`
      throw new DidStatusError('conflict', detail)
    }
    if (head!.version.did !== did)
      throw new DidStatusError('conflict', `The DID has moved; use ${quote(head!.version.did)}.`)
    if (head!.version.parameters.deactivated)
      throw new DidStatusError('conflict', `${quote(did)} is deactivated for good.`)
    return record
  }

  /** Witnesses see an entry only once it is stored, so they are never asked to sign one that loses a race. */
  async #collectProofs(agent: AnyAgent, log: ManagedLog): Promise<ManagedLog> {
    const { pending } = log
    if (!pending) return log
    const proofs: Proposal['proofs'] = {}
    const missing = witnessesOf(pending.version).filter((witness) => !(witness in pending.proofs))
    // A witness that is down or says no is what the threshold is for. It stays listed as missing.
    await Promise.allSettled(
      missing.map(async (witness) => {
        const proof = await this.#ask(agent, witness, log, pending)
        if (proof) proofs[await witnessOfProof(pending, proof)] = proof as JsonObject
      }),
    )
    return addProofs(this.records, currentDid(log), pending.version.versionId, proofs)
  }

  async #ask(
    agent: AnyAgent,
    witness: string,
    log: ManagedLog,
    { version, line }: Proposal,
  ): Promise<object | undefined> {
    const text = `${log.text}${line}\n`
    const key = await witnessKeyOf(agent, witness).catch(() => undefined)
    if (key) {
      const lines = text.split('\n')
      // A version's number is that of its line, and an imported log may spell its entries in any way.
      const holds = (id: string): boolean => lines[Number.parseInt(id, 10) - 1]?.includes(`"${id}"`) ?? false
      return signAsWitness(agent, this.records.store, key, { version, line, holds })
    }
    const { requestWitnessProof, limits } = this.settings
    const request = { witness, log: text, witnessProofs: log.witnessProofs }
    return (await withinTime(limits.requestMs, 'The witness', async () => requestWitnessProof?.(request)))?.proof
  }
}
