import { isObject } from '../../base/json.js'
import { textOf } from '../read-file.js'
import { bytesIn, isCwt } from './cbor-input.js'
import { pastedValueIn } from './pasted-value.js'
import { CARRIERS, type SavedDocument, savedDocumentIn } from './saved-document.js'
import { asList, listIn, type SavedList, wrappedListIn } from './saved-list.js'
import { type SavedVpToken, vpTokenIn } from './vp-token.js'

export type SavedInput = SavedDocument | SavedVpToken | SavedList

function cwtListIn(cwt: Uint8Array): SavedList {
  const list = listIn(cwt)
  if (list) return list
  throw new Error('It is a CWT with no status_list claim. Of CWTs, only status lists are read.')
}

/** Tells what a file holds. It verifies nothing. */
export function savedInputIn(bytes: Uint8Array): SavedInput {
  if (isCwt(bytes)) return cwtListIn(bytes)
  const value = pastedValueIn(textOf(bytes))
  const spelled = typeof value === 'string' && bytesIn(value)
  if (spelled && isCwt(spelled)) return cwtListIn(spelled)
  // A list under a credential's usual name needs no --compat, as no credential does.
  const isCarrier = isObject(value) && CARRIERS.some((name) => name in value)
  const found = vpTokenIn(value) ?? (isCarrier ? undefined : wrappedListIn(value)) ?? savedDocumentIn(value)
  return found.kind === 'credential' ? (asList(found) ?? found) : found
}
