import { asArray, isObject, type JsonObject } from '../../base/json.js'

// Finds unsigned members without a JSON-LD processor of our own. This context gives a meaning to every term and
// relative IRI that had none, and changes nothing else. So a signature still holds with it only if nothing was dropped.

const probe = (): JsonObject => ({
  '@vocab': 'https://unsigned.invalid/terms#',
  '@base': 'https://unsigned.invalid/',
})

/** Behind the first context, whose place is prescribed, and before any that may have a `@vocab` of its own. */
function probed(contexts: unknown): unknown[] {
  const [first, ...others] = asArray(contexts)
  return first === undefined ? [probe()] : [first, probe(), ...others]
}

function changing(node: JsonObject, member: string, change: (item: JsonObject) => JsonObject): JsonObject {
  const value = node[member]
  if (value === undefined) return node
  const each = (item: unknown): unknown => (isObject(item) ? change(item) : item)
  return { ...node, [member]: Array.isArray(value) ? value.map(each) : each(value) }
}

export function exposingAll(document: JsonObject): JsonObject {
  const root = { ...document, '@context': probed(document['@context']) }
  // A proof with a context of its own does not get the document's.
  const withProofs = changing(root, 'proof', (proof) => ('@context' in proof ? exposingAll(proof) : proof))
  return changing(withProofs, 'verifiableCredential', exposingAll)
}

export function exposingStatus(credential: JsonObject): JsonObject {
  return changing(credential, 'credentialStatus', (entry) => ({
    ...entry,
    '@context': [probe(), ...asArray(entry['@context'])],
  }))
}

export function exposingProof(document: JsonObject): JsonObject {
  return changing(document, 'proof', (proof) => ({
    ...proof,
    '@context': probed(proof['@context'] ?? document['@context']),
  }))
}

/** A provider's result repeats the contexts that it was shown. */
export function withoutProbe<T>(value: T): T {
  const isProbe = (item: unknown): boolean => isObject(item) && item['@vocab'] === probe()['@vocab']
  if (Array.isArray(value)) return value.filter((item) => !isProbe(item)).map(withoutProbe) as T
  if (!isObject(value) || Object.getPrototypeOf(value) !== Object.prototype) return value
  return Object.fromEntries(Object.entries(value).map(([name, member]) => [name, withoutProbe(member)])) as T
}
