import { platform } from '#platform'
import { quote } from '../../base/errors.js'
import type { JsonObject } from '../../base/json.js'
import { decodeText, utf8 } from '../../base/text.js'
import type { Tolerance } from '../../base/tolerance.js'
import { COSE_SIGN1_TAG, decodeCoseSign1 } from '../../proofs/cose.js'
import { type Signed, signedPartOf, typeOf } from '../../proofs/jws.js'
import { hasProof, readSecuredDocument, type SecuredDocument } from '../../proofs/secured-document.js'
import { CWT_MEDIA_TYPE, decodeCwtClaims } from '../formats/token-cwt-claims.js'
import { unverifiable } from './status-errors.js'

/** A signed list taken apart, and not yet verified. */
export type ListEnvelope = { claims: JsonObject; type?: string } & ({ signed: Signed } | { document: SecuredDocument })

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
  return { claims: decodeCwtClaims(payload, nesting), type: 'statuslist+cwt', signed }
}

function unwrapped(document: SecuredDocument, nesting: number, tolerance: Tolerance): SecuredDocument {
  const { ok, data, token } = document.claims
  const inner = ok === true ? data : token
  if (hasProof(document) || inner === undefined) return document
  tolerance.admit('STATUS_VERIFICATION_ERROR', 'The signed list is inside { ok, data } or { token }.')
  return readSecuredDocument(inner, nesting)
}

/** Goes by the bytes and not by their media type, which static hosts seldom get right. */
export function readListEnvelope(body: Uint8Array, nesting: number, tolerance: Tolerance): ListEnvelope {
  if (body[0] === COSE_SIGN1_TAG) return readCwt(body, nesting)
  const document = unwrapped(readSecuredDocument(decodeText(body), nesting), nesting, tolerance)
  const { claims } = document
  if (document.kind === 'embedded') return { claims, document }
  const type = typeOf(document.jwt)
  // Otherwise a JWT could claim the rules of a CWT.
  if (type?.endsWith('+cwt')) throw unverifiable(`The list is a JWT with the typ ${quote(type)}.`)
  return { claims, type, signed: signedPartOf(document.jwt) }
}
