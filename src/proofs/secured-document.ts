import { DidStatusError, quote } from '../base/errors.js'
import { asArray, checkNesting, isObject, type JsonObject, parseJsonObject } from '../base/json.js'
import { type DecodedJwt, decodeJwt } from './jws.js'

/** A credential, presentation or list, with its signed part told apart from anything around it. */
export type SecuredDocument =
  | {
      kind: 'compact'
      /** A JWT, or an SD-JWT with its disclosures. */
      compact: string
      jwt: DecodedJwt
      claims: JsonObject
      /** The JSON that came around `proof.jwt`. Anyone can edit it. */
      wrapper?: JsonObject
    }
  | { kind: 'embedded'; claims: JsonObject }

const ENVELOPE_TYPES: unknown[] = ['EnvelopedVerifiableCredential', 'EnvelopedVerifiablePresentation']
const ENVELOPE_URL = /^data:application\/(?:vc|vp|dc)\+(?:sd-)?jwt[,;]/

function fromCompact(compact: string, nesting: number, wrapper?: JsonObject): SecuredDocument {
  const jwt = decodeJwt(compact.split('~', 1)[0]!, nesting)
  return { kind: 'compact', compact, jwt, claims: jwt.payload, wrapper }
}

function fromEnvelope({ '@context': _context, id, type, ...unsigned }: JsonObject, nesting: number): SecuredDocument {
  // An application could take them for the credential's own.
  if (Object.keys(unsigned).length > 0 || asArray(type).length > 1) {
    throw new DidStatusError(
      'MALFORMED_VALUE_ERROR',
      'An envelope is not signed, and may hold only @context, id and one type.',
    )
  }
  if (typeof id === 'string' && ENVELOPE_URL.test(id)) return fromCompact(id.replace(ENVELOPE_URL, ''), nesting)
  const detail = `The envelope's id is ${quote(id)}; it must be a data: URL of a JWT or an SD-JWT.`
  throw new DidStatusError('MALFORMED_VALUE_ERROR', detail)
}

/** Takes a compact string, JSON text, or an object with a proof or an envelope. It verifies nothing. */
export function readSecuredDocument(input: unknown, nesting: number): SecuredDocument {
  if (typeof input === 'string') {
    const text = input.trim()
    if (!text.startsWith('{')) return fromCompact(text, nesting)
    return readSecuredDocument(parseJsonObject(text, 'The document', nesting), nesting)
  }
  if (!isObject(input)) {
    throw new DidStatusError('MALFORMED_VALUE_ERROR', `The document is ${quote(input)}; pass a JWT or a JSON object.`)
  }
  checkNesting(input, 'The document', nesting)
  if (asArray(input.type).some((type) => ENVELOPE_TYPES.includes(type))) return fromEnvelope(input, nesting)
  const { proof } = input
  if (isObject(proof) && proof.jwt !== undefined) {
    if (typeof proof.jwt === 'string') return fromCompact(proof.jwt.trim(), nesting, input)
    throw new DidStatusError('invalid_jwt', `proof.jwt is ${quote(proof.jwt)}; it must be a string.`)
  }
  return { kind: 'embedded', claims: input }
}

/** Whether there is anything to verify. */
export function hasProof(document: SecuredDocument): boolean {
  if (document.kind === 'compact') return true
  return asArray(document.claims.proof).some((proof) => isObject(proof) && Object.keys(proof).length > 0)
}
