import { quote } from '../../base/errors.js'
import { asArray, isObject, type JsonObject } from '../../base/json.js'
import { disguisingTermIn } from './inline-context.js'

const KEYWORDS = ['@context', '@id', '@type', '@value', '@language', '@list', '@set']

/** The terms whose values a context makes IRIs of, also in the contexts inside it. */
function linkTermsIn(context: JsonObject): string[] {
  return Object.entries(context).flatMap(([term, definition]) => {
    if (!isObject(definition)) return []
    const inner = asArray(definition['@context']).filter(isObject).flatMap(linkTermsIn)
    return definition['@type'] === '@id' || definition['@type'] === '@vocab' ? [term, ...inner] : inner
  })
}

/**
 * Describes the first spelling by which a holder could rename a claim or add an unsigned one. None of them can touch
 * the status, the signer or the challenge, and honest issuers write some of them.
 */
export function looseSpellingIn(document: JsonObject): string | undefined {
  const links = new Set(['id', '@id', 'type', '@type'])
  const pending: unknown[] = [document]
  for (const node of pending) {
    if (Array.isArray(node)) for (const item of node) pending.push(item)
    if (!isObject(node)) continue
    for (const context of asArray(node['@context']).filter(isObject)) {
      const term = disguisingTermIn(context)
      if (term)
        return `An inline context defines ${quote(term)} as ${quote(context[term])}, which could disguise a claim.`
      for (const link of linkTermsIn(context)) links.add(link)
    }
    for (const [name, value] of Object.entries(node)) {
      const isDropped =
        /^_:|\s/.test(name) ||
        (name.startsWith('@') && !KEYWORDS.includes(name)) ||
        (name === '@value' && value === null) ||
        (name === '@language' && !('@value' in node)) ||
        (links.has(name) && asArray(value).some((iri) => typeof iri === 'string' && /^@(?!json$)|\s/.test(iri)))
      if (isDropped) return `The member ${quote(name)} makes no RDF statement, so the proof does not cover it.`
      if (name !== '@context') pending.push(value)
    }
  }
  return undefined
}
