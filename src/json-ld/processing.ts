import { DidStatusError, messageOf, quote } from '../base/errors.js'
import { isObject, type JsonObject } from '../base/json.js'
import type { HashAlgorithm } from '../platform/types.js'
import type { Contexts } from './contexts.js'
import { Cost } from './cost.js'
import { checkInlineContext } from '../proofs/json-ld/inline-context.js'
import { checkDocumentView, checkProofView } from './json-view.js'
import { type DocumentLoader, peer, type RdfcModule } from './peers.js'
import { SignedGraph } from './signed-graph.js'

// Telling alike nodes apart takes quadratic time in its steps, and each step may try every order of their neighbours.
const MAX_DEEP_ITERATIONS = 1000
const CANONICALISATION_MS = 5000

export interface ProcessingSettings {
  contexts: Contexts
  fetchRemoteContexts: boolean
  maxValues: number
}

/** The processor's errors say little in their messages, and keep the rest, our own errors too, in `details`. */
export function explained(cause: unknown): DidStatusError {
  if (cause instanceof DidStatusError) return cause
  const details = (cause as { details?: JsonObject } | undefined)?.details ?? {}
  if (details.cause instanceof DidStatusError) return details.cause
  if (/^(Maximum deep iterations|Abort signal)/.test(messageOf(cause))) {
    const detail = 'The document has too many nodes that are alike and have no id; give them ids.'
    return new DidStatusError('limit_exceeded', detail, { cause })
  }
  const { event, term } = details
  const detail = isObject(event)
    ? `Part of the document would be left unsigned (${event.code}: ${quote(event.details)}); define it in a context.`
    : `The document cannot be processed as JSON-LD: ${quote(messageOf(cause))}${term ? ` (${quote(term)})` : ''}.`
  return new DidStatusError('invalid_signature', detail, { cause })
}

/** One document with one of its proofs, on their way to RDF. */
export class Processing {
  readonly #cost: Cost
  readonly #mayFetch: boolean

  /** The call's `args` are those of the agent method, where Veramo has its `fetchRemoteContexts`. */
  constructor(
    readonly document: JsonObject,
    readonly proof: JsonObject,
    private readonly settings: ProcessingSettings,
    private readonly call: { args: { fetchRemoteContexts?: unknown }; fetchedContexts?: Map<string, Uint8Array> },
  ) {
    this.#mayFetch = (call.args.fetchRemoteContexts ?? settings.fetchRemoteContexts) === true
    this.#cost = new Cost({ document, proof }, settings.maxValues)
    for (const [text, context] of this.#cost.inlineContexts) {
      if (settings.contexts.isApproved(context)) continue
      this.#cost.chargeContext(text.length)
      checkInlineContext(context)
    }
  }

  get maxValues(): number {
    return this.settings.maxValues
  }

  readonly documentLoader: DocumentLoader = async (url) => ({
    documentUrl: url,
    contextUrl: null,
    document: this.settings.contexts.known(url) ?? (await this.#fetch(url)),
  })

  /** Expands the proof's options and the document, and checks that their JSON shows what their RDF says. */
  async expand(): Promise<[options: JsonObject[], document: JsonObject[]]> {
    const { default: jsonld } = await peer('jsonld')
    const settings = { documentLoader: this.documentLoader, safe: true, base: null }
    const { proofValue, ...options } = this.proof
    const document = await jsonld.expand(this.document, settings)
    checkDocumentView(this.document, new SignedGraph(document))
    const expandedOptions = await jsonld.expand({ ...options, '@context': this.document['@context'] }, settings)
    checkProofView(options, new SignedGraph(expandedOptions))
    return [expandedOptions, document]
  }

  /** Takes the expanded form, so that what is hashed is what was checked. */
  canonicalise(expanded: JsonObject[], { cryptosuite }: RdfcModule, hash: HashAlgorithm): Promise<string> {
    return cryptosuite.canonize(expanded, {
      documentLoader: this.documentLoader,
      skipExpansion: true,
      messageDigestAlgorithm: hash,
      maxDeepIterations: MAX_DEEP_ITERATIONS,
      signal: AbortSignal.timeout(CANONICALISATION_MS),
    })
  }

  async #fetch(url: string): Promise<JsonObject> {
    if (!this.#mayFetch) {
      const remedy = 'pass it in the contexts of JsonLdCredentialProvider, or set fetchRemoteContexts'
      throw new DidStatusError('not_supported', `The context ${quote(url)} is not bundled; ${remedy}.`)
    }
    const fetched = await this.settings.contexts.fetch(url)
    this.#cost.chargeFetched(url, fetched)
    if (this.document.relatedResource !== undefined) (this.call.fetchedContexts ??= new Map()).set(url, fetched.body)
    return fetched.document
  }
}
