import { contexts as bitstring } from '@digitalbazaar/vc-bitstring-status-list-context'
import { contexts as statusList2021 } from '@digitalbazaar/vc-status-list-context'
import { DidStatusError } from '../../base/errors.js'
import { isObject, type JsonObject } from '../../base/json.js'

// A URL is short and its context is long. This leaves room for two in each credential of a full presentation.
const MAX_INLINED = 600
const MAX_INLINED_CHARACTERS = 4 * 1024 * 1024

/** Two of Veramo's suites take `"id": "@id"` inside a document for an invalid id. Every base context has it anyway. */
export function inlinable({ '@context': context }: JsonObject): unknown {
  return JSON.parse(JSON.stringify(context, (term, value) => (term === 'id' && value === '@id' ? undefined : value)))
}

/** What the contexts of the W3C's status lists define, by their URLs. */
export const STATUS_CONTEXTS: ReadonlyMap<string, unknown> = new Map(
  [...bitstring, ...statusList2021].map(([url, document]) => [url, inlinable(document)]),
)

/** A copy of a document in which `replace` has been applied to each of its contexts, wherever they stand. */
function replacingContexts(node: unknown, replace: (context: unknown) => unknown): unknown {
  if (Array.isArray(node)) return node.map((item) => replacingContexts(item, replace))
  if (!isObject(node)) return node
  const inPlaceOf = (contexts: unknown): unknown =>
    Array.isArray(contexts) ? contexts.flatMap(replace) : replace(contexts)
  return Object.fromEntries(
    Object.entries(node).map(([name, value]) => [
      name,
      name === '@context' ? inPlaceOf(value) : replacingContexts(value, replace),
    ]),
  )
}

/** A copy with the given contexts in place of their URLs. It means the same, so an RDF proof holds for both or neither. */
export function inlined(document: JsonObject, contexts: ReadonlyMap<string, unknown>): JsonObject {
  let [count, characters] = [0, 0]
  // Each is used once on the way down, so contexts that name each other come to an end.
  const expand = (context: unknown, left: ReadonlyMap<string, unknown>): unknown => {
    if (typeof context !== 'string' || !left.has(context))
      return replacingContexts(context, (inner) => expand(inner, left))
    const others = new Map([...left].filter(([url]) => url !== context))
    const definition = left.get(context)
    if (++count > MAX_INLINED || (characters += JSON.stringify(definition).length) > MAX_INLINED_CHARACTERS) {
      const limits = `more than ${MAX_INLINED} times, or over ${MAX_INLINED_CHARACTERS} characters of them`
      throw new DidStatusError('limit_exceeded', `The document names status or remote contexts ${limits}.`)
    }
    return Array.isArray(definition) ? definition.flatMap((each) => expand(each, others)) : expand(definition, others)
  }
  return replacingContexts(document, (context) => expand(context, contexts)) as JsonObject
}

/** The reverse of `inlined` for the status contexts. */
export function withStatusContextUrls(document: JsonObject): JsonObject {
  const urls = new Map([...STATUS_CONTEXTS].map(([url, context]) => [JSON.stringify(context), url]))
  return replacingContexts(document, (context) => urls.get(JSON.stringify(context)) ?? context) as JsonObject
}
