import { DidStatusError, type ErrorCode, quote } from '../base/errors.js'

const VOCABULARY = 'https://www.w3.org/2018/credentials#'
// Each of these lets a statement about the credential stand somewhere else in the JSON.
const MOVING_KEYWORDS = ['@nest', '@included', '@reverse']

/**
 * An RDF signature still holds when a member is written as its full IRI or under an alias, and a reader of the JSON
 * then misses it. This refuses the spellings that can be spotted without a JSON-LD processor.
 */
export function checkSpelling(node: unknown, term: string, code: ErrorCode, inContext = false): void {
  if (typeof node !== 'object' || node === null) return
  const respells = (text: string): boolean =>
    MOVING_KEYWORDS.includes(text) || (text.includes(':') && text.endsWith(term))
  for (const [name, value] of Object.entries(node)) {
    // A context can also name any start of the IRI, as a prefix.
    const defines = inContext && typeof value === 'string' && (respells(value) || (VOCABULARY + term).startsWith(value))
    if (defines || respells(name)) {
      throw new DidStatusError(code, `${quote(name)} could hide ${term} from a reader of the JSON; use the plain name.`)
    }
    checkSpelling(value, term, code, inContext || name === '@context')
  }
}
