import jsonPatch, { type Operation } from 'fast-json-patch'
import { DidStatusError, errorCodeOf, quote } from '../../../base/errors.js'
import { checkNesting, isObject, type JsonObject, textOf } from '../../../base/json.js'
import type { Limits } from '../../../base/options.js'
import type { Entry } from './entry.js'
import { broken } from './rules.js'

const OPERATIONS: unknown[] = ['add', 'remove', 'replace', 'move', 'copy', 'test']
const MAX_OPERATIONS = 1000

/** Told the size of each document that patching makes, since a few bytes of patch can stand for a great deal. */
export type Spend = (characters: number) => void

/** Follows a JSON Pointer through own members only: the library would also walk into `constructor` or `toString`. */
function valueAt(document: unknown, pointer: string): unknown {
  let node = document
  for (const name of pointer.split('/').slice(1).map(jsonPatch.unescapePathComponent)) {
    if (typeof node !== 'object' || node === null || !Object.hasOwn(node, name)) {
      throw broken(`The JSON Patch names ${quote(pointer)}, which the document does not have.`)
    }
    node = (node as JsonObject)[name]
  }
  return node
}

function checkSize(size: number, { didDocumentBytes }: Limits): void {
  if (size <= didDocumentBytes) return
  throw new DidStatusError(
    'limit_exceeded',
    `The patched document is over limits.didDocumentBytes (${didDocumentBytes}).`,
  )
}

function applyPatch(former: JsonObject, patch: unknown, limits: Limits, spend: Spend): unknown {
  if (!Array.isArray(patch) || patch.length > MAX_OPERATIONS) {
    throw broken(`patch must be a JSON Patch of at most ${MAX_OPERATIONS} operations.`)
  }
  const json = JSON.stringify(former)
  let document: unknown = JSON.parse(json)
  let size = json.length
  // A copy, because the library links added values into the document, where later operations change them.
  for (const operation of JSON.parse(JSON.stringify(patch)) as Operation[]) {
    if (!isObject(operation) || !OPERATIONS.includes(operation.op) || typeof operation.path !== 'string') {
      throw broken(`${quote(operation)} is not a JSON Patch operation.`)
    }
    const { op, path } = operation
    valueAt(document, op === 'add' || op === 'move' || op === 'copy' ? path.replace(/\/[^/]*$/, '') : path)
    if (op === 'add' || op === 'replace') size += JSON.stringify(operation.value ?? null).length
    if (op === 'move' || op === 'copy') {
      const value = valueAt(document, textOf(operation.from))
      // Each copy can double the document, so it is measured before it is made.
      if (op === 'copy') checkSize((size += JSON.stringify(value).length), limits)
      // To validate either, the library clones the document.
      spend(size)
    }
    try {
      document = jsonPatch.applyOperation(document, operation, true).newDocument
    } catch {
      throw broken(`The JSON Patch operation ${op} at ${quote(path)} fails.`)
    }
  }
  checkNesting(document, 'The patched document', limits.nesting)
  size = JSON.stringify(document).length
  checkSize(size, limits)
  spend(size)
  return document
}

export function isPatch({ shape, state }: Entry): boolean {
  return shape === 'list' && 'patch' in state
}

/** The DID document of an entry. `former` is left as it is. */
export function documentOf(entry: Entry, former: JsonObject | undefined, limits: Limits, spend: Spend): JsonObject {
  const { shape, state } = entry
  if (shape === 'object') return state
  if (Object.keys(state).length !== 1) throw broken('The fourth item must hold either value or patch.')
  let document = state.value
  if (isPatch(entry)) {
    if (!former) throw broken('The first entry has no document to patch; it must hold a value.')
    try {
      document = applyPatch(former, state.patch, limits, spend)
    } catch (cause) {
      throw errorCodeOf(cause) ? cause : broken('The JSON Patch makes a document that is nested too deeply.')
    }
  }
  if (isObject(document)) return document
  throw broken('The DID document must be a JSON object.')
}
