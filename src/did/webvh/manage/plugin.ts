import type { IAgentPlugin, IDIDManager } from '@veramo/core-types'
import { type AnyAgent, requirePlugin } from '../../../base/agent.js'
import { DidStatusError, quote } from '../../../base/errors.js'
import { withoutUndefined } from '../../../base/json.js'
import { settingsFrom, type SharedOptions } from '../../../base/options.js'
import { pluginMethods } from '../../../base/plugin-methods.js'
import { webvhDIDSchema } from '../../../base/plugin-schemas.js'
import { managedSigner } from '../../../proofs/managed/signer.js'
import { linkStore } from '../../managed/recorded-dids.js'
import { type DIDRecordStorage, nextRevision, untilSaved } from '../../record-storage.js'
import { requireLocation } from '../../web/address.js'
import { whoisUrlOf } from '../../web/implicit-services.js'
import { witnessesOf } from '../log/verify-entry.js'
import { addProofs, restoreProposal, witnessOfProof, withoutProposal } from './approval.js'
import { HostedFiles } from './hosted-files.js'
import { currentDid, LogRecords, type ManagedLog, type Proposal } from './log-records.js'
import type { IDidWebvhPending, IDidWebvhState, IWebvhDID } from './methods.js'
import { signWhois } from './sign-whois.js'
import { storeWhois } from './whois-record.js'
import { witnessLog } from './witness-role.js'

function pendingOf({ version, proofs, line }: Proposal, text: string): IDidWebvhPending {
  return {
    versionId: version.versionId,
    threshold: version.approvers!.threshold,
    approvedBy: Object.keys(proofs),
    missing: witnessesOf(version).filter((witness) => !(witness in proofs)),
    log: `${text}${line}\n`,
  }
}

function stateOf(log: ManagedLog): IDidWebvhState {
  const { head, pending, discarded, kids, text, witnessProofs } = log
  const kidsOf = (multikeys: string[] = []): string[] => multikeys.flatMap((multikey) => kids[multikey] ?? [])
  return withoutUndefined({
    did: currentDid(log),
    versionId: head?.version.versionId,
    document: head?.document,
    deactivated: head?.version.parameters.deactivated ?? false,
    updateKeyRefs: kidsOf((head ?? pending)?.version.parameters.updateKeys),
    nextKeyRefs: kidsOf((head ?? pending)?.nextKeys),
    log: text,
    witnessProofs,
    pending: pending && pendingOf(pending, text),
    discarded: discarded?.length ? discarded.map((proposal) => pendingOf(proposal, text)) : undefined,
  })
}

/** Lets Veramo's identifier follow a change that did not go through `DIDManager`. */
async function refreshIdentifier(agent: AnyAgent, did: string): Promise<void> {
  const manager = requirePlugin<IDIDManager>(agent, 'didManagerUpdate', 'DIDManager')
  await manager.didManagerUpdate({ did, document: {}, options: { localOnly: true } })
}

/**
 * The agent methods for witnesses, whois and hosting. It takes the same store as `WebvhDIDProvider`.
 *
 * @example createAgent({ plugins: [keyManager, didManager, new WebvhDIDPlugin({ store })] })
 */
export class WebvhDIDPlugin implements IAgentPlugin {
  readonly schema = webvhDIDSchema
  readonly methods: IWebvhDID

  constructor(options: SharedOptions & { store: DIDRecordStorage }) {
    const { store } = options
    const settings = settingsFrom(options, ['store'])
    const records = new LogRecords(store)

    this.methods = pluginMethods<IWebvhDID>(this.schema, {
      didWebvhGet: async ({ did }) => stateOf((await records.get(did)).data),

      didWebvhWitness: (args, { agent }) => witnessLog(agent, store, settings, args),

      async didWebvhAddWitnessProofs({ did, proofs, restore }, { agent }) {
        if (restore !== undefined)
          await refreshIdentifier(agent, currentDid(await restoreProposal(records, did, restore)))
        const { data } = await records.get(did)
        const { pending } = data
        if (!pending) throw new DidStatusError('not_found', `${quote(did)} has no entry that awaits witnesses.`)
        const verified: Proposal['proofs'] = {}
        for (const proof of proofs) verified[await witnessOfProof(pending, proof)] = proof
        const log = await addProofs(records, did, pending.version.versionId, verified)
        if (currentDid(log) !== currentDid(data)) await refreshIdentifier(agent, currentDid(data))
        return stateOf(log)
      },

      async didWebvhDiscardPending({ did }, { agent }) {
        const log = await untilSaved(async () => {
          const record = await records.get(did)
          const next = nextRevision(record, withoutProposal(record.data))
          return (await records.save(next)) ? next.data : undefined
        })
        await refreshIdentifier(agent, currentDid(log))
        return stateOf(log)
      },

      async didWebvhPublishWhois(args, { agent }) {
        const location = requireLocation(args.did)
        const { identifier, keys } = await managedSigner(agent, args.did)
        const whois =
          args.credentials.length > 0
            ? await signWhois(agent, { ...identifier, keys }, args, settings.limits)
            : undefined
        await storeWhois(store, location, whois)
        return whois ? { file: { url: whoisUrlOf(location), contentType: whois.contentType, body: whois.body } } : {}
      },

      didWebvhGetFile: async ({ url }, { agent }) =>
        withoutUndefined({ file: await new HostedFiles(agent, store).at(url) }),

      didWebvhGetFiles: ({ did }, { agent }) => new HostedFiles(agent, store).of(did),
    })
    linkStore(this.methods.didWebvhGet, store)
  }
}
