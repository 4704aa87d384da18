import { DidStatusError, quote } from '../base/errors.js'
import { asArray, type JsonObject, textOf } from '../base/json.js'
import { localName } from '../proofs/json-ld/inline-context.js'

const RDF_TYPE = 'http://www.w3.org/1999/02/22-rdf-syntax-ns#type'
const DOCUMENT_TYPES = ['VerifiableCredential', 'VerifiablePresentation']
const LANGUAGE_TAG = /^[a-z]{1,8}(?:-[a-z\d]{1,8})*$/i
// A statement repeats its subject and predicate, so the statements can be far longer than the JSON.
const MAX_REPEATED_CHARACTERS = 16 * 1024 * 1024

/** Everything that is signed about one node. Types and members go by the last part of their IRIs. */
export interface SignedNode {
  id?: string
  types: string[]
  /** Each value is in JSON-LD's expanded form. */
  members: Map<string, JsonObject[]>
}

function refusal(found: string): DidStatusError {
  const rule = 'which could hide what is signed; write the document as one tree of plain members'
  return new DidStatusError('invalid_signature', `The document has ${found}, ${rule}.`)
}

/**
 * The statements of an expanded document, gathered by node. It takes only a tree in which every statement hangs from
 * the root, so that the root of the JSON is the node that the signer meant.
 */
export class SignedGraph {
  readonly root: SignedNode
  readonly #nodes = new Map<unknown, SignedNode>()
  #repeated = 0

  constructor(expanded: JsonObject[]) {
    const [top, another] = expanded
    if (!top || another || '@graph' in top) throw refusal('a @graph at its top')
    this.#addNode(top, this.#nodes)
    this.root = this.nodeOf(top)!
    this.#checkRoot()
  }

  /** The node that a value refers to, unless it is a literal, a list or a graph. */
  nodeOf(value: JsonObject): SignedNode | undefined {
    return this.#nodes.get(value['@id'] ?? value)
  }

  #addNode(description: JsonObject, nodes: Map<unknown, SignedNode>): void {
    const { '@id': id, '@type': types = [], ...properties } = description as { '@id'?: string; '@type'?: string[] }
    // Descriptions with one id are of one node, wherever in the JSON they stand.
    const node: SignedNode = nodes.get(id ?? description) ?? { id, types: [], members: new Map() }
    nodes.set(id ?? description, node)
    for (const type of types) {
      this.#charge(id, type)
      node.types.push(localName(type))
    }
    for (const [predicate, values] of Object.entries<JsonObject[]>(properties)) {
      if (predicate.startsWith('@') || predicate === RDF_TYPE) throw refusal(quote(predicate))
      const gathered = node.members.get(localName(predicate)) ?? []
      node.members.set(localName(predicate), gathered)
      for (const value of values) {
        this.#charge(id, predicate)
        gathered.push(value)
        this.#addValue(value, nodes)
      }
    }
  }

  #addValue(value: JsonObject, nodes: Map<unknown, SignedNode>): void {
    // An index is not signed, and a language goes into the statements unescaped.
    if ('@index' in value) throw refusal('"@index"')
    const { '@language': language, '@list': list, '@graph': graph } = value
    if (language !== undefined && !LANGUAGE_TAG.test(textOf(language))) throw refusal(`the language ${quote(language)}`)
    if ('@value' in value) return
    if (list) return (list as JsonObject[]).forEach((item) => this.#addValue(item, nodes))
    if (!graph) return this.#addNode(value, nodes)
    // A graph with a name could be continued somewhere else.
    const [only, another] = asArray(graph) as JsonObject[]
    if (!only || another || Object.keys(value).length > 1) throw refusal('a @graph that is not one document')
    this.#addNode(only, new Map())
  }

  #charge(subject: string | undefined, iri: string): void {
    this.#repeated += (subject?.length ?? 0) + iri.length
    if (this.#repeated <= MAX_REPEATED_CHARACTERS) return
    throw new DidStatusError('limit_exceeded', "The document's statements come to over 16 MiB; use shorter IRIs.")
  }

  /** Where one credential holds another that refers back to it, either could be written as the root. */
  #checkRoot(): void {
    const nodes = [...this.#nodes.values()]
    const isDocument = ({ types }: SignedNode): boolean => types.some((type) => DOCUMENT_TYPES.includes(type))
    if (!nodes.some((node) => node !== this.root && isDocument(node))) return
    const refersToRoot = (value: JsonObject): boolean =>
      this.nodeOf(value) === this.root || (asArray(value['@list']) as JsonObject[]).some(refersToRoot)
    if (nodes.some(({ members }) => [...members.values()].flat().some(refersToRoot))) {
      throw refusal('a second credential and a reference back to the first')
    }
  }
}
