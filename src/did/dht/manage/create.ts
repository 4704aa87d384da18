import type { IAgentContext, IDIDManager, IIdentifier, IKey, IKeyManager } from '@veramo/core-types'
import { platform } from '#platform'
import { type AnyAgent, requirePlugin } from '../../../base/agent.js'
import { DidStatusError, quote, wrapError } from '../../../base/errors.js'
import { publicKeyOf, signWithKms } from '../../../keys/managed-key.js'
import { identityKeyOf } from '../codec/identifier.js'
import { active, load } from './change.js'
import { listOf, refusal } from './document-parts.js'
import { initialState, withKey, withMembers, withSettings } from './edits.js'
import { planKey } from './key-plan.js'
import type { DhtDIDCreateOptions } from './options.js'
import type { DhtRecord, Publisher } from './publisher.js'
import { nextRecord, saveRecords } from './signing.js'
import { deactivated, type DhtState, packetOf } from './state.js'
import { inherit, replacementKeys } from './succession.js'

// Each costs a call to the KMS, and a disclosable document has room for thousands.
const MAX_NEW_KEYS = 256
const STAND_IN_SIGNATURE = new Uint8Array(64)

export async function managedIdentifier(agent: AnyAgent, did: string): Promise<IIdentifier> {
  identityKeyOf(did)
  const manager = requirePlugin<IDIDManager>(agent, 'didManagerGet', 'DIDManager')
  return manager.didManagerGet({ did }).catch((cause) => {
    throw wrapError('not_found', `${quote(did)} must be a DID managed by this agent`, cause)
  })
}

/** The previous DID's state once `successor` has taken over. */
function retired(
  previous: DhtState,
  successor: string,
  action: DhtDIDCreateOptions['previousAction'] = 'link',
): DhtState {
  if (previous.document.id === successor)
    throw refusal('previousDid', successor, 'a successor needs a new identity key')
  if (action === 'link') return withMembers(previous, { controller: successor })
  if (action === 'deactivate') return deactivated(previous)
  if (action === 'keep') return previous
  throw refusal('previousAction', action, "use 'link', 'deactivate' or 'keep'")
}

/**
 * Makes the keys, and signs and stores the first record: together with the previous DID's, if there is one. An
 * identity key that has a record already continues it, so a call that failed half way can be repeated.
 */
export async function saveNewDid(
  { agent }: IAgentContext<IKeyManager>,
  publisher: Publisher,
  kms: string,
  options: DhtDIDCreateOptions,
): Promise<[created: DhtRecord, ...previous: DhtRecord[]]> {
  const { limits } = publisher
  const { keyType: type, keyRef, privateKeyHex, previousDid, previousAction } = options
  const predecessor = previousDid === undefined ? undefined : await managedIdentifier(agent, previousDid)
  const inherited = predecessor && active((await load(publisher, predecessor)).state)
  const requests = listOf(options.keys ?? (inherited && replacementKeys(inherited)), 'keys')
  if (requests.length > MAX_NEW_KEYS) {
    throw new DidStatusError('limit_exceeded', `keys has ${requests.length} entries; give at most ${MAX_NEW_KEYS}.`)
  }
  const sources = [{ type, keyRef, privateKeyHex, ...options.key }, ...requests]
  const plans = await Promise.all(sources.map((source) => planKey(agent, kms, source)))
  const standIns = plans.map(({ standIn }) => standIn)
  if (standIns[0]!.type !== 'Ed25519') {
    throw refusal("The identity key's type", standIns[0]!.type, 'it must be Ed25519, and others go in the option keys')
  }

  function stateOf(base: DhtState, keys: IKey[], signature: Uint8Array): DhtState {
    const start = inherited ? inherit(base, inherited) : base
    const state = withSettings(
      requests.reduce((it, request, at) => withKey(it, keys[at + 1]!, request), start),
      options,
    )
    return previousDid
      ? { ...state, previous: { did: previousDid, signature: platform.toBase64url(signature) } }
      : state
  }
  const trial = stateOf(initialState(standIns[0]!), standIns, STAND_IN_SIGNATURE)
  packetOf(trial, limits)
  if (inherited) packetOf(retired(inherited, trial.document.id, previousAction), limits)

  const keys: IKey[] = []
  // In turn: Veramo's key store cannot run two transactions on one SQLite connection.
  for (const plan of plans) keys.push(await plan.obtain())
  const initial = initialState(keys[0]!)
  const did = initial.document.id
  const link = inherited
    ? await signWithKms(agent, inherited.keys[0]!, publicKeyOf(keys[0]!).bytes)
    : STAND_IN_SIGNATURE
  return saveRecords(publisher, async (): Promise<[DhtRecord, ...DhtRecord[]]> => {
    const record = await publisher.find(did)
    const base = record
      ? { ...active(record.data.state), keys: [...initial.keys, ...record.data.state.keys.slice(1)] }
      : initial
    const created = await nextRecord(agent, limits, { record, wanted: stateOf(base, keys, link) })
    if (!predecessor) return [created]
    const { state, ...stored } = await load(publisher, predecessor)
    if (state.successor !== inherited?.successor && state.successor !== did) {
      const detail = `${quote(previousDid)} has just been rotated to ${quote(state.successor)}; use that DID.`
      throw new DidStatusError('conflict', detail)
    }
    const wanted = { ...retired(active(state), did, previousAction), successor: did }
    return [created, await nextRecord(agent, limits, { ...stored, wanted })]
  })
}
