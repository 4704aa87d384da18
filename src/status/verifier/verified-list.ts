import { quote } from '../../base/errors.js'
import { asArray, isObject, type JsonObject, textOf } from '../../base/json.js'
import type { Settings } from '../../base/options.js'
import { CLOCK_SKEW_MS, isoTime } from '../../base/time.js'
import { Tolerance } from '../../base/tolerance.js'
import { type Validity, validityIn } from '../../proofs/signed-claims.js'
import type { ListContent, ListFormat } from '../formats/types.js'
import { type ListEnvelope, readListEnvelope } from './list-envelope.js'
import { asStatusError, unverifiable } from './status-errors.js'

/** A list whose signature has been checked. Whether it is in date depends on when it is used. */
export interface VerifiedList extends Validity {
  body: Uint8Array
  content: ListContent
  /** When it was signed, as exactly as it says. This orders the versions of a list. */
  issuedAt?: number
  warnings: string[]
}

export interface ListAddress {
  format: ListFormat
  uri: string
}

/** Where a list says that it is published, before anything is verified. */
export function claimedUriOf(claims: JsonObject): string | undefined {
  const uri = claims.status_list ? claims.sub : ((isObject(claims.vc) ? claims.vc : claims).id ?? claims.jti)
  return typeof uri === 'string' && !uri.startsWith('urn:') ? uri : undefined
}

/** The earliest such time among the embedded proofs, because anyone can add a proof with a later one. */
function proofTime({ proof }: JsonObject, name: 'created' | 'expires'): number {
  const times = asArray(proof).map((each) => (isObject(each) ? Date.parse(textOf(each[name])) : NaN))
  return times.filter(Number.isFinite).reduce((a, b) => Math.min(a, b), Infinity)
}

const finite = (time: number): number | undefined => (Number.isFinite(time) ? time : undefined)

function issuedAtOf(claims: JsonObject, from = -Infinity): number | undefined {
  const { iat, iat_ms: exact } = claims
  if (typeof exact === 'number' && Math.floor(exact / 1000) === iat) return exact
  // Some issuers keep validFrom as it was and date only the proof.
  const signedAt = typeof iat === 'number' ? iat * 1000 : finite(proofTime(claims, 'created'))
  return finite(Math.max(from, signedAt ?? -Infinity))
}

/** Reads a signed list. Nothing is inflated until `authenticate` has accepted its signer. */
export async function verifyList(
  body: Uint8Array,
  { format, uri }: ListAddress,
  { validation, limits }: Settings,
  authenticate: (envelope: ListEnvelope, tolerance: Tolerance) => Promise<void>,
): Promise<VerifiedList> {
  const doing = `The status list ${quote(uri)} is refused`
  const tolerance = new Tolerance(validation)
  let envelope: ListEnvelope
  try {
    envelope = readListEnvelope(body, limits.nesting, tolerance)
    if (!format.isList(envelope.claims)) throw unverifiable(`It is not a ${format.type}.`)
    await authenticate(envelope, tolerance)
  } catch (cause) {
    throw asStatusError('STATUS_VERIFICATION_ERROR', doing, cause, ['invalid_setup'])
  }
  try {
    const { from, until = Infinity } = validityIn(envelope.claims, 'MALFORMED_VALUE_ERROR', tolerance)
    const content = format.readList(envelope.claims, envelope.type, limits, tolerance)
    if (content.uri !== undefined && content.uri !== uri) throw unverifiable(`It was made for ${quote(content.uri)}.`)
    const issuedAt = issuedAtOf(envelope.claims, from)
    return {
      from,
      until: finite(Math.min(until, proofTime(envelope.claims, 'expires'))),
      body,
      content,
      issuedAt,
      warnings: tolerance.warnings,
    }
  } catch (cause) {
    throw asStatusError('STATUS_VERIFICATION_ERROR', doing, cause)
  }
}

export function hasExpired({ until = Infinity }: VerifiedList, now: number): boolean {
  return now >= until
}

export function checkCurrent(list: VerifiedList, uri: string, now: number): void {
  if (hasExpired(list, now)) throw unverifiable(`The status list ${quote(uri)} expired at ${isoTime(list.until!)}.`)
  // A list dated far ahead would also keep every honest successor out of the cache.
  if (list.issuedAt !== undefined && list.issuedAt > now + CLOCK_SKEW_MS) {
    throw unverifiable(`The status list ${quote(uri)} is not valid before ${isoTime(list.issuedAt)}.`)
  }
}

/** A static host ignores the query and answers with today's list. */
export function checkCovers({ from, until = Infinity, issuedAt = 0 }: VerifiedList, uri: string, at: number): void {
  // Whatever its validFrom, a list that was signed later, and valid then, tells of that time. Signing dates are cut
  // to the second.
  const isLater = issuedAt > at + 1000 && until > issuedAt + 1000
  if (from !== undefined && from <= at && at < until && !isLater) return
  throw unverifiable(`The list that ${quote(uri)} answered with does not cover ${isoTime(at)}; it may keep no history.`)
}
