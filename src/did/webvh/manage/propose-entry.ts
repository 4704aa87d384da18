import type { DIDDocument } from 'did-resolver'
import type { AnyAgent } from '../../../base/agent.js'
import { DidStatusError, errorCodeOf, wrapError } from '../../../base/errors.js'
import { checkNesting, type JsonObject } from '../../../base/json.js'
import type { Limits } from '../../../base/options.js'
import { utf8 } from '../../../base/text.js'
import { CLOCK_SKEW_MS, isoTime } from '../../../base/time.js'
import { Tolerance } from '../../../base/tolerance.js'
import type { IKey } from '@veramo/core-types'
import { createJcsProof } from '../../../proofs/jcs-proof.js'
import { canonicalFormOf, logHash, SCID_PLACEHOLDER } from '../log/entry.js'
import { applyParameters, authorisedKeys } from '../log/parameters.js'
import { CRYPTOSUITE } from '../log/proof.js'
import type { Rules } from '../log/rules.js'
import { checkEntry } from '../log/verify-entry.js'
import { checkPublishable, multikeysIn } from './document-edits.js'
import { type Keyring, multikeyOf } from './keyring.js'
import type { ManagedLog, Proposal } from './log-records.js'

export interface Draft {
  rules: Rules
  parameters: JsonObject
  document: DIDDocument
  nextKeys: string[]
}

export interface WriterSettings {
  limits: Limits
  wholeSeconds: boolean
}

const wholeSecond = (time: number): number => Math.floor(time / 1000) * 1000
const timeText = (time: number): string => isoTime(time).replace('.000Z', 'Z')

/** Whole seconds, as other tools write them. Only an entry in the same second as the last one gets milliseconds. */
async function versionTimeAfter(last: number, wholeSeconds: boolean): Promise<string> {
  const now = Date.now()
  if (wholeSecond(now) > last) return timeText(wholeSecond(now))
  if (last - now >= CLOCK_SKEW_MS) {
    throw new DidStatusError(
      'conflict',
      `The log's last entry is dated ${timeText(last)}; correct this machine's clock.`,
    )
  }
  if (!wholeSeconds) return timeText(Math.max(now, last + 1))
  const next = wholeSecond(last) + 1000
  await new Promise((resolve) => setTimeout(resolve, Math.min(next - now, 1000)))
  return timeText(next)
}

/** A proof by a key under the name of its did:key, as both controllers and witnesses make them. */
export function signAsDidKey(agent: AnyAgent, key: IKey, signed: unknown): Promise<JsonObject> {
  const multikey = multikeyOf(key)
  const options = {
    type: 'DataIntegrityProof',
    cryptosuite: CRYPTOSUITE,
    verificationMethod: `did:key:${multikey}#${multikey}`,
    created: timeText(wholeSecond(Date.now())),
    proofPurpose: 'assertionMethod',
  }
  return createJcsProof(agent, key, options, signed)
}

export function checkRoom({ text, head }: ManagedLog, line: string, limits: Limits): void {
  const isTooLong = (head?.version.number ?? 0) >= limits.didLogEntries
  if (!isTooLong && utf8(text).length + utf8(line).length < limits.didLogBytes) return
  const limit = isTooLong ? 'didLogEntries' : 'didLogBytes'
  throw new DidStatusError('limit_exceeded', `The entry would take the log over limits.${limit} (${limits[limit]}).`)
}

/** Signs the next entry, and checks it as a resolver will: one bad entry would end the DID. */
export async function proposeEntry(
  log: ManagedLog,
  draft: Draft,
  keyring: Keyring,
  settings: WriterSettings,
): Promise<Proposal> {
  const { limits, wholeSeconds } = settings
  const { head } = log
  const before = head?.version
  const tolerance = new Tolerance('strict')
  checkNesting([draft.document], 'The DID document', limits.nesting)
  const versionTime = await versionTimeAfter(before?.time ?? 0, wholeSeconds)
  // Through JSON, so that what is signed is exactly what is written.
  let body = JSON.stringify({ versionTime, parameters: draft.parameters, state: draft.document })
  const hashAfter = (id: string): string => logHash(canonicalFormOf({ shape: 'object', ...JSON.parse(body) })(id))
  const former = before?.versionId ?? hashAfter(SCID_PLACEHOLDER)
  if (!before) body = body.replaceAll(SCID_PLACEHOLDER, former)
  const entry = { versionId: `${(before?.number ?? 0) + 1}-${hashAfter(former)}`, ...JSON.parse(body) }
  try {
    const parameters = applyParameters(entry.parameters, before?.parameters, draft.rules, tolerance)
    // An imported log may have had an update key in its document all along.
    const doubled = head
      ? multikeysIn(head.document as DIDDocument).filter((key) => before!.parameters.updateKeys.includes(key))
      : []
    checkPublishable(
      entry.state,
      [...parameters.updateKeys, ...draft.nextKeys].filter((key) => !doubled.includes(key)),
    )
    const key = await keyring.signerAmong(authorisedKeys(before?.parameters, parameters, draft.rules), log.kids)
    // In did:tdw the former key signs, so a rotation to a key that is gone would succeed, and lock the DID.
    if (parameters.updateKeys.length > 0) await keyring.signerAmong(parameters.updateKeys, log.kids)
    const line = JSON.stringify({ ...entry, proof: [await signAsDidKey(keyring.agent, key, entry)] })
    checkRoom(log, line, limits)
    const { version, document, verifyProofs } = checkEntry(line, head, { limits, tolerance })
    await verifyProofs()
    return { line, version, document, nextKeys: draft.nextKeys, proofs: {} }
  } catch (cause) {
    const code = errorCodeOf(cause)
    if (code !== 'invalid_did' && code !== 'limit_exceeded') throw cause
    throw wrapError(code === 'invalid_did' ? 'invalid_argument' : code, 'The new log entry is refused', cause)
  }
}
