import { asArray, isObject, type JsonObject } from '../../base/json.js'
import { isoTime } from '../../base/time.js'
import { idOf } from '../data-model.js'

// The members from which Veramo's data stores fill their columns. They know only the names and shapes of VC 1.1.

/** The column cannot be empty, and a document with no start has been valid at all times. */
const NO_START = isoTime(0)
/** For an SD-JWT that is presented with no key, or another presentation that names nobody. */
const NOBODY = 'urn:veramo-did-status:anonymous'

/** The first that is a date, as text. A number is a JWT's, in seconds. */
function firstDate(...candidates: unknown[]): string | undefined {
  for (const date of candidates) {
    if (date instanceof Date && Number.isFinite(date.getTime())) return date.toISOString()
    if (typeof date === 'string' && Number.isFinite(Date.parse(date))) return date
    if (typeof date === 'number' && Number.isFinite(new Date(date * 1000).getTime())) return isoTime(date * 1000)
  }
  return undefined
}

const textIn = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined)

function commonColumns(body: JsonObject): JsonObject {
  const [proof] = asArray(body.proof).filter(isObject)
  return {
    '@context': body['@context'],
    type: body.type,
    id: textIn(body.id),
    issuanceDate: firstDate(body.issuanceDate, body.validFrom, body.nbf, body.iat, proof?.created) ?? NO_START,
    expirationDate: firstDate(body.expirationDate, body.validUntil, body.exp),
  }
}

/** A row has one subject. Of several, Veramo makes each a claim named by its position; the first is indexed as well. */
function subjectColumns(subject: unknown): JsonObject {
  const claims: JsonObject = Array.isArray(subject)
    ? { ...subject, ...subjectColumns(subject[0]) }
    : { ...(isObject(subject) && subject) }
  // The id becomes a row among the identifiers.
  if (typeof claims.id !== 'string') delete claims.id
  // Veramo calls this method on the subject.
  Reflect.deleteProperty(claims, 'hasOwnProperty')
  return claims
}

export function credentialColumns(body: JsonObject): JsonObject {
  return {
    ...commonColumns(body),
    issuer: idOf(body.issuer) ? body.issuer : NOBODY,
    credentialSubject: subjectColumns(body.credentialSubject),
  }
}

/** All but the credentials inside. */
export function presentationColumns(body: JsonObject): JsonObject {
  const [proof] = asArray(body.proof).filter(isObject)
  const verifiers = asArray(body.verifier ?? body.aud ?? proof?.domain ?? body.domain).filter(textIn)
  return {
    ...commonColumns(body),
    holder: idOf(body.holder) ?? textIn(body.iss) ?? NOBODY,
    verifier: verifiers.length > 0 ? verifiers : undefined,
  }
}
