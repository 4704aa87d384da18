import { DidStatusError, quote } from '../../base/errors.js'
import { isObject, type JsonObject } from '../../base/json.js'
import { decodeJsonPart } from '../jws.js'
import { digestFor } from './digest.js'

// Step 3 to 5 of RFC 9901, section 7.1. Messages give a disclosure's position, as its content is personal data.

/** The names that carry digests, which no claim may have. */
export const RESERVED_NAMES = ['_sd', '...', '_sd_alg']

export interface Disclosure {
  text: string
  /** Where its value stands in the revealed claims. */
  path: (string | number)[]
}

export interface Revealed {
  claims: JsonObject
  /** In the order in which they came. */
  disclosures: Disclosure[]
}

const malformed = (detail: string): DidStatusError => new DidStatusError('invalid_jwt', detail)

class Revealer {
  readonly #unused = new Map<string, { disclosure: Disclosure; position: number }>()
  readonly #seen = new Set<string>()
  readonly #path: Disclosure['path'] = []

  constructor(private readonly nesting: number) {}

  reveal(payload: JsonObject, texts: string[]): Revealed {
    const digestOf = digestFor(payload)
    const disclosures = texts.map((text, at) => {
      const [digest, disclosure] = [digestOf(text), { text, path: [] }]
      if (!text) throw malformed(`Disclosure ${at + 1} is empty; one ~ goes between the parts of an SD-JWT.`)
      if (this.#unused.has(digest)) throw malformed(`Disclosure ${at + 1} repeats an earlier one.`)
      this.#unused.set(digest, { disclosure, position: at + 1 })
      return disclosure
    })
    const { _sd_alg, ...signed } = payload
    const claims = this.#object(signed)
    const [stray] = this.#unused.values()
    if (stray) throw malformed(`Disclosure ${stray.position} matches no digest that the issuer signed.`)
    return { claims, disclosures }
  }

  /** The content after the salt, if the digest is disclosed. `index` is given for an element of an array. */
  #take(digest: unknown, index?: number): unknown[] | undefined {
    if (typeof digest !== 'string') throw malformed(`A digest is ${quote(digest)}; it must be a string.`)
    if (this.#seen.has(digest)) throw malformed(`The digest ${quote(digest)} occurs twice.`)
    this.#seen.add(digest)
    const found = this.#unused.get(digest)
    if (!found) return undefined
    this.#unused.delete(digest)
    const { disclosure, position } = found
    const content = decodeJsonPart(disclosure.text, `disclosure ${position}`, this.nesting)
    const [length, shape] = index === undefined ? [3, '[salt, name, value]'] : [2, '[salt, value]']
    if (
      !Array.isArray(content) ||
      content.length !== length ||
      content.slice(0, -1).some((x) => typeof x !== 'string')
    ) {
      throw malformed(`Disclosure ${position} must be ${shape} where its digest stands, with text before the value.`)
    }
    disclosure.path = [...this.#path, index ?? content[1]]
    return content.slice(1)
  }

  #child(step: string | number, value: unknown): unknown {
    if (typeof value !== 'object' || value === null) return value
    // Each part is within the limit, but disclosures nest inside one another.
    if (this.#path.push(step) >= this.nesting) {
      throw new DidStatusError('limit_exceeded', `The claims are nested deeper than limits.nesting (${this.nesting}).`)
    }
    const revealed = Array.isArray(value) ? this.#array(value) : this.#object(value as JsonObject)
    this.#path.pop()
    return revealed
  }

  #object({ _sd: digests = [], ...plain }: JsonObject): JsonObject {
    if (!Array.isArray(digests)) throw malformed(`_sd is ${quote(digests)}; it must be a list of digests.`)
    // A Map, so that a claim named __proto__ or constructor is a claim like any other.
    const members = new Map<string, unknown>()
    const add = (name: string, value: unknown): void => {
      if (RESERVED_NAMES.includes(name)) throw malformed(`A claim is named ${name}, which SD-JWT reserves.`)
      if (members.has(name)) throw malformed(`The claim ${quote(name)} is disclosed where it exists already.`)
      members.set(name, this.#child(name, value))
    }
    for (const [name, value] of Object.entries(plain)) add(name, value)
    for (const digest of digests) {
      const content = this.#take(digest)
      if (content) add(content[0] as string, content[1])
    }
    return Object.fromEntries(members)
  }

  #array(elements: unknown[]): unknown[] {
    const revealed: unknown[] = []
    for (const element of elements) {
      const isDigest = isObject(element) && Object.hasOwn(element, '...') && Object.keys(element).length === 1
      const content = isDigest ? this.#take(element['...'], revealed.length) : [element]
      if (content) revealed.push(this.#child(revealed.length, content[0]))
    }
    return revealed
  }
}

/** Puts disclosures in the place of their digests, and drops the digests that are left. */
export function reveal(payload: JsonObject, disclosures: string[], nesting: number): Revealed {
  return new Revealer(nesting).reveal(payload, disclosures)
}
