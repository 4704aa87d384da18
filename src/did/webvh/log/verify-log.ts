import { DidStatusError, type ErrorCode, errorCodeOf, wrapError } from '../../../base/errors.js'
import type { JsonObject } from '../../../base/json.js'
import type { Limits, Settings } from '../../../base/options.js'
import { Tolerance } from '../../../base/tolerance.js'
import { documentOf, isPatch, type Spend } from './patch.js'
import { broken, rulesNamed } from './rules.js'
import { pauser, verifyEntries } from './verify-entries.js'
import { type EntryContext, parseEntry, type Version } from './verify-entry.js'
import { weightOf } from './witness-list.js'
import { addFileApprovals, type Approvals, isWitnessed } from './witnessing.js'

/** A verified log. Documents stay in its text until they are asked for, so it costs little more than the text. */
export interface History {
  text: string
  versions: Version[]
  /** Where each version's line starts in `text`. */
  offsets: number[]
  /** The last version's document as JSON, unless the log has a failure. */
  latest?: string
  /** The size of all that its JSON Patches have made. */
  patched: number
  warnings: string[]
  /** Why the entry after `versions` is invalid, if there is one. */
  failure?: DidStatusError
  /** The entries after `versions` break no rule but the witness threshold. */
  lacksOnlyApproval?: boolean
}

export interface LogCheck extends Pick<Settings, 'limits' | 'validation'>, Pick<EntryContext, 'witnessKey'> {
  /** The parsed `did-witness.json`. It is asked for only when an entry needs it. */
  witnessFile: () => Promise<unknown>
  /** An earlier state of the log. If the log has only grown since, just the new entries are verified. */
  known?: History
  /** For a witness, who checks an entry before anyone has approved it. */
  lastIsProposed?: boolean
}

/** Failures that say nothing about the log itself. */
const NOT_THE_LOG: (ErrorCode | undefined)[] = ['limit_exceeded', 'resolver_error', 'network_error']

function lineAt(text: string, offset: number): string {
  const end = text.indexOf('\n', offset)
  return text.slice(offset, end < 0 ? undefined : end)
}

function* linesAt(text: string, offsets: number[]): Generator<string> {
  for (const offset of offsets) yield lineAt(text, offset)
}

/** Where the lines that are not blank start. Counting them first refuses a long log before any signature is checked. */
function lineOffsets(text: string, from: number, held: number, { didLogEntries }: Limits): number[] {
  const offsets: number[] = []
  const lines = /\S[^\n]*/g
  lines.lastIndex = from
  for (let line = lines.exec(text); line; line = lines.exec(text)) {
    if (held + offsets.push(line.index) > didLogEntries) {
      throw new DidStatusError(
        'limit_exceeded',
        `The DID log has more entries than limits.didLogEntries (${didLogEntries}).`,
      )
    }
  }
  return offsets
}

function extendsKnown(text: string, known: History): boolean {
  const { length } = known.text
  return text.slice(0, length) === known.text && /^[ \t\r]*(\n|$)/.test(text.slice(length))
}

function patchBudget(history: History, { didLogBytes }: Limits): Spend {
  return (characters) => {
    if ((history.patched += characters) <= didLogBytes) return
    throw new DidStatusError(
      'limit_exceeded',
      `With its patches applied the log is over limits.didLogBytes (${didLogBytes}).`,
    )
  }
}

function refusalOf(number: number, cause: unknown): DidStatusError {
  const code = errorCodeOf(cause)
  const refusal = wrapError(
    NOT_THE_LOG.includes(code) ? code! : 'invalid_did',
    `Entry ${number} of the DID log is refused`,
    cause,
  )
  if (NOT_THE_LOG.includes(code)) throw refusal
  return refusal
}

function shortfallOf({ approvers, number }: Version, approvals: Approvals): DidStatusError {
  const weight = weightOf(approvers!, (id) => (approvals.get(id) ?? 0) >= number)
  return broken(`Its witnesses' valid proofs reach ${weight}, below the witness threshold of ${approvers!.threshold}.`)
}

/** Verifies a log as far as it is valid. A caller that needs all of it must look at `failure`. */
export async function verifyLog(text: string, check: LogCheck): Promise<History> {
  const { limits, witnessKey } = check
  const known = check.known && extendsKnown(text, check.known) ? check.known : undefined
  const settled = known?.versions.length ?? 0
  const added = lineOffsets(text, known?.text.length ?? 0, settled, limits)
  if (known && added.length === 0) return known
  if (added.length === 0) throw broken('The DID log is empty.')

  const tolerance = new Tolerance(check.validation)
  known?.warnings.forEach((warning) => tolerance.warn(warning))
  const versions = known?.versions.slice() ?? []
  const offsets = (known?.offsets ?? []).concat(added)
  const history: History = { text, versions, offsets, patched: known?.patched ?? 0, warnings: tolerance.warnings }
  const context = { limits, tolerance, witnessKey, spend: patchBudget(history, limits), pause: pauser() }
  const approvals: Approvals = new Map()
  const start = known && { version: versions.at(-1)!, document: documentAt(known, settled, limits) }
  let document: JsonObject | undefined
  try {
    document = await verifyEntries(linesAt(text, added), start, context, (version, approvedBy) => {
      for (const witness of approvedBy) approvals.set(witness, version.number)
      versions.push(version)
    })
  } catch (cause) {
    history.failure = refusalOf(versions.length + 1, cause)
  }

  const toApprove = versions.slice(settled, check.lastIsProposed ? offsets.length - 1 : undefined)
  if (
    toApprove.some(({ approvers, parameters }) => approvers && rulesNamed(parameters.method).witnessProofs === 'file')
  ) {
    await addFileApprovals(await check.witnessFile(), { versions, settled }, approvals, context)
  }
  const unapproved = toApprove.find((version) => !isWitnessed(version, approvals))
  if (unapproved) {
    history.lacksOnlyApproval = !history.failure
    // An entry that broke another rule may hold or be the subject of the missing proofs, so its fault is the one to name.
    history.failure ??= refusalOf(unapproved.number, shortfallOf(unapproved, approvals))
    versions.length = unapproved.number - 1
  }
  if (!history.failure) history.latest = JSON.stringify(document)
  return history
}

/** A new copy of one version's document. */
export function documentAt({ text, offsets, latest }: History, number: number, limits: Limits): JsonObject {
  if (latest && number === offsets.length) return JSON.parse(latest)
  const entryAt = (index: number) => parseEntry(lineAt(text, offsets[index]!), limits)
  let index = number - 1
  while (isPatch(entryAt(index))) index--
  let document: JsonObject | undefined
  for (; index < number; index++) document = documentOf(entryAt(index), document, limits, () => undefined)
  return document!
}

/** The line of a version. */
export function lineOf({ text, offsets }: History, number: number): string {
  return lineAt(text, offsets[number - 1]!)
}
