import { DidStatusError, quote, wrapError } from '../../../base/errors.js'
import { isObject, type JsonObject } from '../../../base/json.js'
import { Tolerance } from '../../../base/tolerance.js'
import { nextRevision, untilSaved } from '../../record-storage.js'
import { readEntry } from '../log/entry.js'
import { signerOf, verifyLogProof } from '../log/proof.js'
import { broken, rulesNamed } from '../log/rules.js'
import { signedTextOf, witnessesOf } from '../log/verify-entry.js'
import { weightOf } from '../log/witness-list.js'
import { verifyFileProof } from '../log/witnessing.js'
import { currentDid, type LogRecords, type ManagedLog, type Proposal } from './log-records.js'

// A resolver may read the log just before a change and the witness file just after it, so one older proof stays.
const PROOFS_KEPT_PER_WITNESS = 2
const MAX_PROOF_LENGTH = 2048

/** Gives the witness that made a proof of the proposal, and throws if none did. */
export async function witnessOfProof({ version, line, document }: Proposal, proof: unknown): Promise<string> {
  const rules = rulesNamed(version.parameters.method)
  const tolerance = new Tolerance('strict')
  try {
    if (!isObject(proof) || JSON.stringify(proof).length > MAX_PROOF_LENGTH)
      throw broken('It is no Data Integrity proof.')
    const { did, multikey } = signerOf(proof)
    if (!multikey || !witnessesOf(version).includes(did)) throw broken(`${quote(did)} is not one of its witnesses.`)
    if (rules.witnessProofs === 'file') return await verifyFileProof(proof, version, tolerance)
    await verifyLogProof(proof, multikey, signedTextOf(readEntry(JSON.parse(line)), document), rules, tolerance)
    return did
  } catch (cause) {
    throw wrapError('invalid_signature', `A witness proof for version ${version.versionId} is refused`, cause)
  }
}

function pruned(items: ManagedLog['witnessProofs']): ManagedLog['witnessProofs'] {
  const counts = new Map<unknown, number>()
  const isRecent = ({ verificationMethod }: JsonObject): boolean =>
    counts.set(verificationMethod, (counts.get(verificationMethod) ?? 0) + 1).get(verificationMethod)! <=
    PROOFS_KEPT_PER_WITNESS
  const latestFirst = [...items].reverse().map(({ versionId, proof }) => ({ versionId, proof: proof.filter(isRecent) }))
  return latestFirst.filter(({ proof }) => proof.length > 0).reverse()
}

/** The log with the proposal published if its witnesses suffice, and otherwise with the proposal pending. */
export function withProposal({ pending, ...log }: ManagedLog, proposal: Proposal): ManagedLog {
  const { line, proofs, ...head } = proposal
  const { approvers, versionId, did, parameters } = head.version
  if (approvers && weightOf(approvers, (id) => id in proofs) < approvers.threshold) return { ...log, pending: proposal }
  const proof = Object.values(proofs)
  const { discarded, ...rest } = log
  const published = { ...rest, head, dids: [...new Set([...log.dids, did])], text: `${log.text}${line}\n` }
  if (proof.length === 0) return published
  if (rulesNamed(parameters.method).witnessProofs === 'file') {
    return { ...published, witnessProofs: pruned([...log.witnessProofs, { versionId, proof }]) }
  }
  const entry = JSON.parse(line)
  return { ...published, text: `${log.text}${JSON.stringify({ ...entry, proof: [...entry.proof, ...proof] })}\n` }
}

/** Adds verified proofs to a pending entry, and publishes it if they suffice. */
export function addProofs(
  records: LogRecords,
  did: string,
  versionId: string,
  proofs: Proposal['proofs'],
): Promise<ManagedLog> {
  return untilSaved(async () => {
    const record = await records.get(did)
    const { pending } = record.data
    if (pending?.version.versionId !== versionId || Object.keys(proofs).length === 0) return record.data
    const next = nextRevision(
      record,
      withProposal(record.data, { ...pending, proofs: { ...pending.proofs, ...proofs } }),
    )
    return (await records.save(next)) ? next.data : undefined
  })
}

/** The log without its pending entry. */
export function withoutProposal({ pending, ...log }: ManagedLog): ManagedLog {
  if (!pending) throw new DidStatusError('not_found', 'The DID has no entry that awaits witnesses.')
  if (!log.head) throw new DidStatusError('conflict', 'The first entry cannot be discarded; use didManagerDelete.')
  const { approvers, versionId } = pending.version
  const witnesses = log.head.version.parameters.witness
  // Those who signed will sign no other entry in its place.
  if (approvers && witnesses && weightOf(witnesses, (id) => !(id in pending.proofs)) < witnesses.threshold) {
    const detail = `Too many witnesses have signed ${versionId} for any other entry to be approved; collect the rest.`
    throw new DidStatusError('conflict', detail)
  }
  return { ...log, discarded: [...(log.discarded ?? []), pending] }
}

/** Makes a discarded entry the pending one again. One that is pending in its place is discarded. */
export function restoreProposal(records: LogRecords, did: string, versionId: string): Promise<ManagedLog> {
  return untilSaved(async () => {
    const record = await records.get(did)
    const { data } = record
    if (data.pending?.version.versionId === versionId) return data
    const pending = data.discarded?.find(({ version }) => version.versionId === versionId)
    if (!pending) {
      throw new DidStatusError('not_found', `${quote(versionId)} is not among the discarded entries; see didWebvhGet.`)
    }
    const log = data.pending ? withoutProposal(data) : data
    const next = nextRevision(record, { ...log, pending, discarded: log.discarded!.filter((it) => it !== pending) })
    // The address of a move was free for others in the meantime.
    const claims = pending.version.did === currentDid(data) ? [] : [await records.claim(pending.version.did)]
    return (await records.save(next, ...claims)) ? next.data : undefined
  })
}
