import { DidStatusError } from '../base/errors.js'
import { asArray, isObject, type JsonObject } from '../base/json.js'
import type { FetchedContext } from '../proofs/json-ld/remote-contexts.js'

// A processor may go through every context again for each value, so their sizes multiply.
const CONTEXT_CHARACTERS_PER_VALUE = 1000
// Contexts that each name the next one several times grow exponentially.
const MAX_LINKS = 16
const VALUES_PER_CONTEXT = 4

/** How often a context names another by URL. */
function linksIn(value: unknown, isContext = false): number {
  if (typeof value !== 'object' || value === null) return Number(isContext && typeof value === 'string')
  const holdsContext = (name: string): boolean => (Array.isArray(value) ? isContext : /^@(context|import)$/.test(name))
  return Object.entries(value).reduce((sum, [name, member]) => sum + linksIn(member, holdsContext(name)), 0)
}

/** What one document may cost. It is measured before a JSON-LD processor sees it. */
export class Cost {
  /** The distinct contexts that are written out in the document. */
  readonly inlineContexts = new Map<string, JsonObject>()
  readonly #fetched = new Set<string>()
  #links = 0
  #values = 0
  #contextCharacters = 0

  constructor(
    document: JsonObject,
    private readonly maxValues: number,
  ) {
    this.#measure(document)
  }

  /** For a context that the user has not supplied. */
  chargeContext(characters: number): void {
    this.#contextCharacters += characters
    const most = Math.floor((this.maxValues * CONTEXT_CHARACTERS_PER_VALUE) / this.#values)
    if (this.#contextCharacters <= most) return
    const found = `The contexts of a document of ${this.#values} values come to over ${most} characters`
    throw new DidStatusError('limit_exceeded', `${found}; pass them in contexts, or raise maxValues.`)
  }

  chargeFetched(url: string, { document, bytes }: FetchedContext): void {
    if (this.#fetched.has(url)) return
    this.#fetched.add(url)
    this.chargeContext(bytes)
    this.#links += 1 + linksIn(document)
    if (this.#links <= MAX_LINKS) return
    const detail = `The document's remote contexts and their links come to over ${MAX_LINKS}; pass them in contexts.`
    throw new DidStatusError('limit_exceeded', detail)
  }

  #count(values: number): void {
    this.#values += values
    if (this.#values <= this.maxValues) return
    throw new DidStatusError('limit_exceeded', `The document has more JSON values than maxValues (${this.maxValues}).`)
  }

  #measure(value: unknown): void {
    // The values of a member are compared in pairs, so a long text counts as several.
    this.#count(typeof value === 'string' ? Math.min(1 + (value.length >> 8), 16) : 1)
    if (typeof value !== 'object' || value === null) return
    for (const [name, member] of Object.entries(value)) {
      // The processor would drop this member, and leave it unsigned.
      if (name === '__proto__') throw new DidStatusError('invalid_signature', 'A member may not be named __proto__.')
      if (name === '@context') this.#noteContexts(asArray(member))
      else this.#measure(member)
    }
  }

  #noteContexts(contexts: unknown[]): void {
    for (const context of contexts) {
      this.#count(VALUES_PER_CONTEXT)
      if (isObject(context)) this.inlineContexts.set(JSON.stringify(context), context)
    }
  }
}
