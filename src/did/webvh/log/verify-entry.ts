import { DidStatusError, quote } from '../../../base/errors.js'
import { asArray, type JsonObject, parseJson } from '../../../base/json.js'
import type { Limits } from '../../../base/options.js'
import { CLOCK_SKEW_MS, parseDateTime } from '../../../base/time.js'
import type { Tolerance } from '../../../base/tolerance.js'
import type { PublicKey } from '../../../keys/public-key.js'
import { parseLogDid } from '../identifier.js'
import { canonicalParsed } from './canonical.js'
import { canonicalFormOf, type Entry, logHash, readEntry, SCID_PLACEHOLDER } from './entry.js'
import { applyParameters, approversOf, authorisedKeys, type Parameters } from './parameters.js'
import { documentOf, type Spend } from './patch.js'
import { SignedText, signerOf, verifyLogProof } from './proof.js'
import { broken, type Rules, rulesAfter, rulesNamed } from './rules.js'
import { MAX_LIST_ITEMS, type WitnessList } from './witness-list.js'

/** What is kept of a verified entry. */
export interface Version {
  number: number
  versionId: string
  versionTime: string
  /** `versionTime` in milliseconds. */
  time: number
  did: string
  parameters: Parameters
  /** The witnesses who must approve it. */
  approvers?: WitnessList
}

/** The end of a log: all that the next entry depends on. */
export interface Tip {
  version: Version
  document: JsonObject
}

export interface CheckedEntry extends Tip {
  /** The rest of the verification. Gives the witnesses whose valid proofs the entry itself holds. */
  verifyProofs: () => Promise<string[]>
}

export interface EntryContext {
  limits: Limits
  tolerance: Tolerance
  spend?: Spend
  /** Finds the key of a witness that is not a did:key. Without it, such a witness's proof does not count. */
  witnessKey?: (verificationMethod: string, purpose: unknown) => Promise<PublicKey | undefined>
}

// Room beside the document for parameters and proofs.
const ENTRY_OVERHEAD = 128 * 1024

export function parseEntry(line: string, { didDocumentBytes, nesting }: Limits): Entry {
  if (line.length > didDocumentBytes + ENTRY_OVERHEAD) {
    throw new DidStatusError('limit_exceeded', `It is over limits.didDocumentBytes (${didDocumentBytes}).`)
  }
  return readEntry(parseJson(line, 'The line, which must hold one whole entry,', nesting))
}

/** Milliseconds, keeping the finer digits by which two entries may differ. */
export function preciseTime(value: unknown, name: string, code: 'invalid_did' | 'invalid_argument'): number {
  return parseDateTime(value, name, code) + Number(`0.${/\.\d{3}(\d+)/.exec(value as string)?.[1] ?? 0}`)
}

function timeOf({ versionTime }: Entry, before: Version | undefined, rules: Rules, tolerance: Tolerance): number {
  const time = preciseTime(versionTime, 'versionTime', 'invalid_did')
  const refusal = (rule: string): DidStatusError => broken(`versionTime is ${quote(versionTime)}; it must ${rule}.`)
  if (rules.utcOnly && !/(Z|\+00:00)$/.test(versionTime)) throw refusal('be in UTC')
  if (time > Date.now() + CLOCK_SKEW_MS) throw refusal('not be in the future')
  if (before && time < before.time) throw refusal(`be later than the former entry's, ${before.versionTime}`)
  if (time === before?.time)
    tolerance.admit('invalid_did', 'Two entries have the same versionTime; each must be later.')
  return time
}

function didOf({ id, alsoKnownAs }: JsonObject, before: Version | undefined, after: Parameters, rules: Rules): string {
  if (before && id === before.did && after.method === before.parameters.method) return before.did
  const { method, scid, address } = parseLogDid(id)
  if (method !== rules.didMethod)
    throw broken(`The id ${quote(id)} must be a did:${rules.didMethod} under ${rules.name}.`)
  if (scid !== after.scid) throw broken(`The id ${quote(id)} must hold the log's SCID, ${after.scid}.`)
  // An upgrade from did:tdw to did:webvh renames the DID without moving it.
  if (before && address !== parseLogDid(before.did).address) {
    if (!before.parameters.portable) throw broken(`The id changes to ${quote(id)}, but the DID is not portable.`)
    if (!asArray(alsoKnownAs).includes(before.did)) throw broken('A moved DID must list its former id in alsoKnownAs.')
  }
  return id as string
}

function checkHashes(entry: Entry, canonical: (versionId: string) => string, scid: string, before?: Version): void {
  if (!before && logHash(canonical(SCID_PLACEHOLDER).replaceAll(scid, SCID_PLACEHOLDER)) !== scid) {
    throw broken(`The SCID ${quote(scid)} is not the hash of the first entry.`)
  }
  const prefix = `${(before?.number ?? 0) + 1}-`
  if (!entry.versionId.startsWith(prefix)) {
    throw broken(`versionId is ${quote(entry.versionId)}; it must start with the version number, ${prefix}.`)
  }
  if (entry.versionId !== prefix + logHash(canonical(before?.versionId ?? scid))) {
    throw broken(`versionId is ${quote(entry.versionId)}; the entry hash does not match, so the hash chain is broken.`)
  }
}

/** The witnesses that may sign a version: those who must approve it, and those that it names. */
export function witnessesOf({ approvers, parameters }: Version): string[] {
  return [...new Set([approvers, parameters.witness].flatMap((list) => list?.witnesses.map(({ id }) => id) ?? []))]
}

async function checkProofs(
  proofs: JsonObject[],
  signed: SignedText,
  version: Version,
  updateKeys: string[],
  { tolerance, witnessKey }: EntryContext,
): Promise<string[]> {
  if (proofs.length > 3 * MAX_LIST_ITEMS) throw broken(`It has more than ${3 * MAX_LIST_ITEMS} proofs.`)
  const rules = rulesNamed(version.parameters.method)
  const witnesses = rules.witnessProofs === 'inline' ? witnessesOf(version) : []
  const approvedBy: string[] = []
  let isAuthorised = false
  for (const proof of proofs) {
    const { did, multikey } = signerOf(proof)
    const isController = multikey !== undefined && updateKeys.includes(multikey)
    const isWitness = witnesses.includes(did)
    if (!isController && !isWitness) throw broken(`It is signed by ${quote(did)}, which is not an active update key.`)
    const key = multikey ?? (await witnessKey?.(proof.verificationMethod as string, proof.proofPurpose))
    if (key === undefined) continue
    await verifyLogProof(proof, key, signed, rules, tolerance)
    isAuthorised ||= isController
    if (isWitness) approvedBy.push(did)
  }
  if (!isAuthorised) throw broken('It has no proof by an active update key.')
  return approvedBy
}

/** What the proofs inside an entry cover. */
export function signedTextOf(entry: Entry, document: JsonObject, canonical = canonicalFormOf(entry)): SignedText {
  const { shape, versionId } = entry
  return shape === 'list' ? new SignedText(canonicalParsed(document), versionId) : new SignedText(canonical(versionId))
}

/** Checks the entry that follows `tip`, up to its proofs. Later entries can meet its witnesses' threshold. */
export function checkEntry(line: string, tip: Tip | undefined, context: EntryContext): CheckedEntry {
  const { limits, tolerance, spend = () => undefined } = context
  const entry = parseEntry(line, limits)
  const before = tip?.version
  const former = before?.parameters
  const rules = rulesAfter(former?.method, entry.parameters.method)
  if (entry.shape !== rules.entry)
    throw broken(`It is a JSON ${entry.shape}; ${rules.name} wants a JSON ${rules.entry}.`)
  if (former?.deactivated && rules.finalDeactivation) throw broken('No entry may follow the deactivation of the DID.')

  const parameters = applyParameters(entry.parameters, former, rules, tolerance)
  const canonical = canonicalFormOf(entry)
  checkHashes(entry, canonical, parameters.scid, before)
  const document = documentOf(entry, tip?.document, limits, spend)
  const version: Version = {
    number: (before?.number ?? 0) + 1,
    versionId: entry.versionId,
    versionTime: entry.versionTime,
    time: timeOf(entry, before, rules, tolerance),
    did: didOf(document, before, parameters, rules),
    parameters,
    approvers: approversOf(former, parameters, rules),
  }
  const signed = signedTextOf(entry, document, canonical)
  const keys = authorisedKeys(former, parameters, rules)
  const { proof } = entry
  return { version, document, verifyProofs: () => checkProofs(proof, signed, version, keys, context) }
}
