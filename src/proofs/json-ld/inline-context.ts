import { DidStatusError, quote } from '../../base/errors.js'
import { asArray, isObject, type JsonObject } from '../../base/json.js'

// An RDF proof does not cover contexts. With one of their own, a holder could show the value of one claim under the
// name of another, so a context that the user has not approved may name a thing only as its IRI does.

const HARMLESS = ['@version', '@protected', '@language', '@direction']
const CONTAINERS: unknown[] = ['@set', '@list', '@language', '@graph']

export function localName(iri: string): string {
  return iri.slice(Math.max(iri.lastIndexOf('#'), iri.lastIndexOf('/'), iri.lastIndexOf(':')) + 1)
}

const isNamespace = (iri: unknown): boolean => typeof iri === 'string' && /[#/:]$/.test(iri)

function isPlainTerm(term: string, definition: unknown): boolean {
  const expanded: JsonObject = isObject(definition) ? definition : { '@id': definition }
  const { '@id': iri = term, '@container': container, '@context': scoped, '@type': type, ...rest } = expanded
  if (typeof iri !== 'string') return false
  if (iri.startsWith('@')) return (term === 'id' || term === 'type') && iri === `@${term}`
  return (
    (isNamespace(iri) || localName(iri).toLowerCase() === localName(term).toLowerCase()) &&
    asArray(container).every((each) => CONTAINERS.includes(each)) &&
    asArray(scoped).every((context) => isObject(context) && disguisingTermIn(context) === undefined) &&
    Object.keys(rest).every((keyword) => HARMLESS.includes(keyword))
  )
}

export function disguisingTermIn(context: JsonObject): string | undefined {
  return Object.keys(context).find((term) => {
    if (term === '@vocab') return !isNamespace(context[term])
    return term.startsWith('@') ? !HARMLESS.includes(term) : !isPlainTerm(term, context[term])
  })
}

export function checkInlineContext(context: JsonObject): void {
  const term = disguisingTermIn(context)
  if (term === undefined) return
  const found = `An inline context defines ${quote(term)} as ${quote(context[term])}, which could disguise a claim.`
  const remedy = 'Name each term as its IRI ends, or approve the context by passing it in contexts.'
  throw new DidStatusError('invalid_signature', `${found} ${remedy}`)
}
