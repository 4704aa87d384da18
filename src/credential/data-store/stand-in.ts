import { asArray, isObject, type JsonObject, withoutUndefined } from '../../base/json.js'
import { DEFAULT_LIMITS } from '../../base/options.js'
import { Vc1JwtEnvelope } from '../../proofs/envelopes/jwt.js'
import { knownKindOf } from '../../proofs/foreign/proof-types.js'
import { readSecuredDocument, type SecuredDocument } from '../../proofs/secured-document.js'
import { isVersion2 } from '../data-model.js'
import { credentialOf, presentationOf } from '../jose/formats.js'
import { isSameJson } from '../wrapper.js'
import { credentialColumns, presentationColumns } from './columns.js'

// Veramo's stores read their columns from the very object that they keep, and nothing may be added to a document that a
// proof covers. So a store is handed a stand-in, which has the columns' members and holds the document itself.

const { nesting } = DEFAULT_LIMITS

/** A local store writes it as the document itself, so its tables hold nothing of ours. */
class StandIn {
  declare readonly savedDocument: JsonObject

  constructor(members: JsonObject) {
    Object.assign(this, members)
  }

  toJSON(): JsonObject {
    return this.savedDocument
  }
}

/** What to hand to a store in this process, and what to send to a remote one, which can only keep what it is sent. */
export interface Savable {
  local: unknown
  remote: unknown
}

const unchanged = (document: unknown): Savable => ({ local: document, remote: document })
const jwtIn = ({ proof }: JsonObject): unknown => (isObject(proof) ? proof.jwt : undefined)

/** The document inside a stand-in. No signed document can pose as one, because it would have to hold its own JWT. */
export function savedDocumentOf(stored: unknown): unknown {
  if (!isObject(stored) || !isObject(stored.savedDocument)) return stored
  const [hashed, document] = [jwtIn(stored), stored.savedDocument]
  const isStandIn = typeof hashed === 'string' && (hashed === jwtIn(document) || hashed === JSON.stringify(document))
  return isStandIn ? document : stored
}

interface Reading {
  envelope: SecuredDocument
  /** What is kept, and read back. */
  document: JsonObject
  /** What it says, by its JWT if it has one. */
  body: JsonObject
  /** Whether the JSON around a JWT lacks or contradicts something that was signed. */
  isEdited: boolean
}

type BodyOf = (envelope: SecuredDocument & { kind: 'compact' }) => JsonObject

function read(input: unknown, bodyOf: BodyOf, keepsEnvelope: boolean): Reading | undefined {
  try {
    const envelope = readSecuredDocument(input, nesting)
    if (envelope.kind === 'embedded')
      return { envelope, document: envelope.secured, body: envelope.secured, isEdited: false }
    const body = bodyOf(envelope)
    const wrapper = envelope.wrapper && Object.keys(envelope.wrapper).length > 1 ? envelope.wrapper : undefined
    const isEdited =
      !!wrapper && Object.keys(body).some((name) => name !== 'proof' && !isSameJson(wrapper[name], body[name]))
    const isEnveloped = isObject(input) && !envelope.wrapper
    return { envelope, document: wrapper ?? (isEnveloped && keepsEnvelope ? input : body), body, isEdited }
  } catch {
    // Saving verifies nothing, so what we cannot read is the store's to take or refuse.
    return undefined
  }
}

/** Veramo hashes `proof.jwt`, or else the whole JSON. An edited copy must not take the place of the signed one. */
function standInMembers({ document, isEdited }: Reading, columns: JsonObject): JsonObject {
  const proof = jwtIn(document) && !isEdited ? document.proof : { jwt: JSON.stringify(document) }
  return { ...withoutUndefined(columns), proof, savedDocument: document }
}

const hasColumns = ({ document, isEdited }: Reading, columns: JsonObject): boolean =>
  !isEdited && Object.keys(columns).every((name) => isSameJson(document[name], columns[name]))

/** `isInside` a presentation, an enveloped credential is saved as its JWT is, so that the two are one row. */
export function savableCredential(input: unknown, isInside = false): Savable {
  const reading = read(savedDocumentOf(input), credentialOf, !isInside)
  if (!reading) return unchanged(input)
  const columns = credentialColumns(reading.body)
  if (hasColumns(reading, columns)) return unchanged(reading.document)
  const members = standInMembers(reading, columns)
  return { local: new StandIn(members), remote: members }
}

/** Whether one of Veramo's own providers could have made it. */
function isOfVeramo({ envelope, document, isEdited }: Reading): boolean {
  if (isEdited || typeof document.holder !== 'string' || !Array.isArray(document.verifiableCredential ?? []))
    return false
  return envelope.kind === 'compact'
    ? envelope instanceof Vc1JwtEnvelope
    : !isVersion2(document) && !!knownKindOf(envelope)
}

export function savablePresentation(input: unknown): Savable {
  const reading = read(savedDocumentOf(input), (envelope) => presentationOf(envelope, nesting), true)
  if (!reading) return unchanged(input)
  // Veramo hashes a claim with its credential's JSON, so the members should stay in the order that they came in.
  const { verifiableCredential } = reading.isEdited ? reading.body : { ...reading.body, ...reading.document }
  const credentials = asArray(verifiableCredential).map((each) => savableCredential(each, true))
  const members = standInMembers(reading, presentationColumns(reading.body))
  const local = new StandIn({ ...members, verifiableCredential: credentials.map((each) => each.local) })
  // A remote store has other readers, who must find what they found before.
  if (isOfVeramo(reading) && !credentials.some((each) => each.local instanceof StandIn))
    return { local, remote: reading.document }
  return { local, remote: { ...members, verifiableCredential: credentials.map((each) => each.remote) } }
}
