import { platform } from '#platform'
import type { Budget } from '../../base/budget.js'
import { quote } from '../../base/errors.js'
import { decodeText, utf8 } from '../../base/text.js'
import type { Tolerance } from '../../base/tolerance.js'
import { COSE_SIGN1_TAG, decodeCoseSign1 } from '../../proofs/cose.js'
import { CwtEnvelope } from '../../proofs/envelopes/cwt.js'
import { hasProof, readSecuredDocument, type SecuredDocument } from '../../proofs/secured-document.js'
import { CWT_MEDIA_TYPE, decodeCwtClaims } from '../formats/token-cwt-claims.js'
import { unverifiable } from './status-errors.js'

/** A signed list taken apart, and not yet verified. */
export type ListEnvelope = SecuredDocument | CwtEnvelope

// While it is read, a list is in memory as text and again as what was parsed from the text.
const COPIES_WHILE_READ = 2

/** The bytes of a list that a caller hands over: as text, as parsed JSON, or a CWT in base64url. */
export function listBytesOf(list: string | Uint8Array | object): Uint8Array {
  if (list instanceof Uint8Array) return list
  if (typeof list !== 'string') return utf8(JSON.stringify(list))
  return platform.fromBase64url(list.trim()) ?? utf8(list)
}

/** The reverse of `listBytesOf`. */
export function listTextOf(body: Uint8Array): string {
  return body[0] === COSE_SIGN1_TAG ? platform.toBase64url(body) : decodeText(body)
}

function readCwt(body: Uint8Array, nesting: number): ListEnvelope {
  const { type, payload, signed } = decodeCoseSign1(body, nesting)
  if (type !== CWT_MEDIA_TYPE) throw unverifiable(`The CWT has the type ${quote(type)}; it must be ${CWT_MEDIA_TYPE}.`)
  return new CwtEnvelope(decodeCwtClaims(payload, nesting), 'statuslist+cwt', signed)
}

/** Some services answer with a JSON object around the signed list. */
function wrappedIn(document: SecuredDocument): unknown {
  if (hasProof(document)) return undefined
  const { ok, data, token } = document.content()
  return ok === true ? data : token
}

/** Goes by the bytes and not by their media type, which static hosts seldom get right. */
export function readListEnvelope(
  body: Uint8Array,
  nesting: number,
  tolerance: Tolerance,
  budget: Budget,
): ListEnvelope {
  budget.spend(COPIES_WHILE_READ * body.length)
  if (body[0] === COSE_SIGN1_TAG) return readCwt(body, nesting)
  const outer = readSecuredDocument(decodeText(body), nesting, budget)
  const inner = wrappedIn(outer)
  if (inner !== undefined)
    tolerance.admit('STATUS_VERIFICATION_ERROR', 'The signed list is inside { ok, data } or { token }.')
  const envelope = inner === undefined ? outer : readSecuredDocument(inner, nesting, budget)
  // Otherwise a JWT could claim the rules of a CWT.
  if (envelope.type?.endsWith('+cwt')) throw unverifiable(`The list is a JWT with the typ ${quote(envelope.type)}.`)
  return envelope
}

/** Where a list says that it is published, before anything is verified. */
export function claimedUriOf(envelope: ListEnvelope): string | undefined {
  const { status_list: isToken, sub, id } = envelope.content()
  const uri = isToken ? sub : id
  return typeof uri === 'string' && !uri.startsWith('urn:') ? uri : undefined
}
