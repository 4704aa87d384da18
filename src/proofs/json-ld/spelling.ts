import { DidStatusError, type ErrorCode, quote } from '../../base/errors.js'
import { asArray, isObject, type JsonObject } from '../../base/json.js'
import { isUrl } from '../../base/text.js'
import { localName } from './inline-context.js'

// An RDF signature still holds when a member is written as its full IRI, under an alias or in another place, and a
// reader of the JSON then misses it. These rules leave one way to write the members that verification reads.

const RESERVED = [
  ...['credentialStatus', 'statusListCredential', 'statusListIndex', 'statusPurpose', 'statusSize', 'status_list'],
  ...['encodedList', 'ttl', 'verifiableCredential', 'issuer', 'holder', 'verificationMethod', 'challenge', 'domain'],
  ...['issuanceDate', 'expirationDate', 'validFrom', 'validUntil'],
]
// Each of these lets a statement stand somewhere else in the JSON, or an IRI be put together from pieces.
const MOVING_KEYWORDS = ['@nest', '@included', '@reverse', '@index', '@base', '@import', '@propagate', '@prefix']

function hiding(found: string, code: ErrorCode): DidStatusError {
  const fault = `${found} could hide the status, the signer or the challenge from a reader of the JSON`
  return new DidStatusError(code, `${fault}; use plain names, or verify it with JsonLdCredentialProvider.`)
}

const respellsReserved = (name: string): boolean => RESERVED.includes(localName(name)) && !RESERVED.includes(name)

/** A `@vocab` must be a whole URL, and may not end inside a reserved name. */
function isPlainVocabulary(vocabulary: unknown): boolean {
  if (!isUrl(vocabulary)) return false
  const start = localName(vocabulary)
  return start === '' || !RESERVED.some((name) => name.startsWith(start))
}

function isPlainDefinition(term: string, definition: unknown): boolean {
  const { '@id': iri = term, ...options }: JsonObject = isObject(definition) ? definition : { '@id': definition }
  // A processor drops what is mapped to null, to a blank node or to something that is no IRI.
  if (typeof iri !== 'string' || /^_:|\s/.test(iri) || respellsReserved(term)) return false
  // A term that looks like an IRI could stand for another one as a `@vocab`.
  if (/[:/]/.test(term) && iri !== term) return false
  if (iri.startsWith('@')) return (term === 'id' || term === 'type') && iri === `@${term}`
  if (Object.keys(options).some((keyword) => MOVING_KEYWORDS.includes(keyword))) return false
  const containers = asArray(options['@container'])
  // The keys of such a map are the ids of nodes.
  if (containers.includes('@id')) return false
  if (!RESERVED.includes(term) && !RESERVED.includes(localName(iri))) return true
  return localName(iri) === term && containers.every((container) => container === '@set' || container === '@graph')
}

/** For a context that the verifier has not chosen: an inline one, or one that was fetched. */
export function checkContext(contexts: unknown, code: ErrorCode): void {
  for (const context of Array.isArray(contexts) ? contexts : [contexts]) {
    // Veramo's provider would resolve a DID, and so take its context from whoever made that DID.
    if (isUrl(context) && !/^did:/i.test(context)) continue
    if (!isObject(context)) throw hiding(`The context ${quote(context)}`, code)
    for (const [term, definition] of Object.entries(context)) {
      const isKeyword = term.startsWith('@')
      const isPlain = isKeyword
        ? !MOVING_KEYWORDS.includes(term) && term !== '@context' && (term !== '@vocab' || isPlainVocabulary(definition))
        : isPlainDefinition(term, definition)
      if (!isPlain) throw hiding(`A context that defines ${quote(term)} as ${quote(definition)}`, code)
      if (isObject(definition) && '@context' in definition) checkContext(definition['@context'], code)
    }
  }
}

/**
 * `path` is the names from the credential down to the node. A node `isDetached` if a processor drops the statements that
 * lead to it. With an id, it could then hold the statements of another node without changing what is signed.
 */
function checkNode(node: unknown, path: string[], code: ErrorCode, isDetached = false): void {
  // A JSON literal can be written as text.
  if (typeof node === 'string' && node.includes('"status_list"')) throw hiding('A status_list written as text', code)
  if (Array.isArray(node)) return node.forEach((item) => checkNode(item, path, code, isDetached))
  if (!isObject(node)) return
  const id = node.id ?? node['@id']
  const detaches = isDetached || (path.length > 0 && id !== undefined && !isUrl(id))
  for (const [name, value] of Object.entries(node)) {
    const isMisplaced =
      (name === 'credentialStatus' && path.length > 0) ||
      (name === 'status_list' && path.join() !== 'status') ||
      (name === '@id' && path.length === 0) ||
      ((name === 'id' || name === '@id') && isDetached)
    if (isMisplaced || MOVING_KEYWORDS.includes(name) || respellsReserved(name)) {
      throw hiding(`The member ${quote([...path, name].join('.'))}`, code)
    }
    if (name === '@context') checkContext(value, code)
    else checkNode(value, [...path, name], code, detaches || name.startsWith('_:'))
  }
}

export function checkSpelling(document: JsonObject, code: ErrorCode): void {
  // In a list, a token list's entry would be signed just the same, and not be read.
  if (Array.isArray(document.status) && JSON.stringify(document.status).includes('"status_list"')) {
    throw hiding('A status that is a list', code)
  }
  // The credentials in a presentation are verified one by one, each under the rules of its own proof.
  checkNode(code === 'invalid_presentation' ? { ...document, verifiableCredential: [] } : document, [], code)
}
