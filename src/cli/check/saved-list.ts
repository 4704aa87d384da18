import { Budget } from '../../base/budget.js'
import { isObject } from '../../base/json.js'
import { DEFAULT_LIMITS } from '../../base/options.js'
import { Tolerance } from '../../base/tolerance.js'
import { SdJwtEnvelope } from '../../proofs/envelopes/sd-jwt.js'
import { readSecuredDocument } from '../../proofs/secured-document.js'
import { FORMATS } from '../../status/formats/registry.js'
import type { ListFormat } from '../../status/formats/types.js'
import { listBytesOf, type ListEnvelope, readListEnvelope } from '../../status/verifier/list-envelope.js'
import type { SavedDocument } from './saved-document.js'

/** A status list taken apart. Nothing in it is verified. */
export interface SavedList {
  kind: 'statusList'
  body: Uint8Array
  envelope: ListEnvelope
  format: ListFormat
}

function formatOf(envelope: ListEnvelope): ListFormat | undefined {
  if (envelope instanceof SdJwtEnvelope || envelope.isPresentation()) return undefined
  const format = FORMATS.find((each) => each.isList(envelope.content()))
  // A credential may have a claim of its own that is named status_list.
  return format?.claim === 'status' && envelope.isCredential() ? undefined : format
}

/** Takes departures in, so that verifying can say that `--compat` would accept them. */
export function listIn(body: Uint8Array): SavedList | undefined {
  const envelope = readListEnvelope(body, DEFAULT_LIMITS.nesting, new Tolerance('compat'), new Budget(DEFAULT_LIMITS))
  const format = formatOf(envelope)
  return format && { kind: 'statusList', body, envelope, format }
}

/** The document as a list, if it is one. */
export function asList({ secured }: SavedDocument): SavedList | undefined {
  const envelope = readSecuredDocument(secured, DEFAULT_LIMITS.nesting)
  const format = formatOf(envelope)
  return format && { kind: 'statusList', body: listBytesOf(secured), envelope, format }
}

/** The list in the JSON that some servers put around it. */
export function wrappedListIn(value: unknown): SavedList | undefined {
  if (!isObject(value) || '@context' in value || 'proof' in value) return undefined
  try {
    return listIn(listBytesOf(value))
  } catch {
    // It is then reported as the credential that it also fails to be.
    return undefined
  }
}
