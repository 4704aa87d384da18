import type { DIDDocument } from 'did-resolver'
import { DidStatusError, quote, wrapError } from '../../base/errors.js'
import { isObject, type JsonObject, parseJsonObject } from '../../base/json.js'
import { decodeText } from '../../base/text.js'
import type { Tolerance } from '../../base/tolerance.js'
import { RELATIONSHIPS } from '../../keys/verification-method.js'

function checkList(document: JsonObject, member: string, isItem: (item: unknown) => boolean, items: string): void {
  const list = document[member]
  if (list === undefined || (Array.isArray(list) && list.every(isItem))) return
  throw new DidStatusError('invalid_did_document', `${member} in the DID document must be a list of ${items}.`)
}

/** Checks the shape of the members that verifiers walk through. */
export function asDidDocument(document: JsonObject): DIDDocument {
  checkList(document, 'service', isObject, 'objects')
  checkList(document, 'verificationMethod', isObject, 'objects')
  for (const relationship of RELATIONSHIPS) {
    checkList(document, relationship, (item) => typeof item === 'string' || isObject(item), 'ids or methods')
  }
  return document as DIDDocument
}

/** Reads a `did.json`, which must be the document of `did`. */
export function parseWebDocument(body: Uint8Array, did: string, nesting: number, tolerance: Tolerance): DIDDocument {
  let document: JsonObject
  try {
    document = parseJsonObject(decodeText(body), 'it', nesting)
  } catch (cause) {
    throw wrapError('invalid_did_document', 'The DID document cannot be read', cause)
  }
  if (document.id !== did) {
    const detail = `The DID document's id is ${quote(document.id)}; it must be ${quote(did)}.`
    throw new DidStatusError('invalid_did_document', detail)
  }
  if (isObject(document.service)) {
    tolerance.admit('invalid_did_document', 'service in the DID document is one object in place of a list.')
    document.service = [document.service]
  }
  return asDidDocument(document)
}
