import { equalBytes } from '@noble/curves/utils.js'
import { platform } from '#platform'
import type { AnyAgent } from '../../../base/agent.js'
import { DidStatusError, quote } from '../../../base/errors.js'
import { checkNesting } from '../../../base/json.js'
import type { Limits } from '../../../base/options.js'
import { signWithKms } from '../../../keys/managed-key.js'
import { canonicalJson } from '../../../proofs/jcs-proof.js'
import { newSalt } from '../codec/disclosure.js'
import { nextSeq, signingInput, toPayload } from '../codec/signed-item.js'
import { gatewayUrlOf } from '../network/options.js'
import { type DhtRecord, itemOf, METHOD, type Publisher } from './publisher.js'
import { type DhtState, packetOf } from './state.js'

const MAX_ATTEMPTS = 20
// BEP 44's sequence number is a signed 64-bit integer.
const MAX_SEQ = 2n ** 63n - 1n

/** With the old salt, whoever held one version could test guesses at the next. */
function resalted(state: DhtState, before: DhtState | undefined): DhtState {
  if (!state.disclosable || !before || canonicalJson(state.document) === canonicalJson(before.document)) return state
  return { ...state, disclosable: { ...state.disclosable, salt: newSalt() } }
}

/**
 * The record that follows `record` and holds `wanted`, signed and ready to be saved. A packet that has not changed
 * keeps its signature, unless its sequence number has to get `above` another.
 */
export async function nextRecord(
  agent: AnyAgent,
  limits: Limits,
  { record, wanted, above = -1n }: { record?: DhtRecord; wanted: DhtState; above?: bigint },
): Promise<DhtRecord> {
  const did = wanted.document.id
  const before = record?.data.state
  checkNesting(wanted.document, 'The document', limits.nesting)
  // What is signed is what the store will give back.
  const state = resalted(JSON.parse(JSON.stringify(wanted)), before)
  const packet = packetOf(state, limits)
  const last = record && itemOf(record)
  const revision = (record?.revision ?? 0) + 1
  if (last && last.seq > above && equalBytes(last.packet, packet))
    return { ...record, revision, data: { ...record.data, state } }

  const seq = nextSeq(last && last.seq > above ? last.seq : above)
  if (seq > MAX_SEQ)
    throw new DidStatusError('conflict', `${quote(did)} has used its last sequence number; create a new DID.`)
  const signature = await signWithKms(agent, state.keys[0]!, signingInput({ seq, packet }))
  const payload = platform.toBase64url(toPayload({ signature, seq, packet }))
  const gateways = [...(state.gateways ?? []), ...(before?.gateways ?? [])].flatMap((it) => gatewayUrlOf(it) ?? [])
  return { id: did, method: METHOD, revision, data: { state, payload, gateways: [...new Set(gateways)] } }
}

/** Saves the records that `prepare` gives, all or none, and prepares them afresh if another writer came first. */
export async function saveRecords<Records extends DhtRecord[]>(
  { store }: Publisher,
  prepare: () => Promise<Records>,
): Promise<Records> {
  for (let attempt = 1; ; attempt++) {
    const records = await prepare()
    if (await store.save(...records)) return records
    if (attempt === MAX_ATTEMPTS) {
      throw new DidStatusError('conflict', `Other writers keep changing ${quote(records[0]?.id)}; try again.`)
    }
    await new Promise((resolve) => setTimeout(resolve, Math.random() * 10 * attempt))
  }
}
