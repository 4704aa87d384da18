import { contexts as credentials } from '@digitalbazaar/credentials-context'
import { contexts as dataIntegrity } from '@digitalbazaar/data-integrity-context'
import { contexts as multikey } from '@digitalbazaar/multikey-context'
import { contexts as bitstring } from '@digitalbazaar/vc-bitstring-status-list-context'
import { contexts as statusList2021 } from '@digitalbazaar/vc-status-list-context'
import { contexts as ed25519 } from 'ed25519-signature-2020-context'
import { DidStatusError, quote } from '../base/errors.js'
import { asArray, isObject, type JsonObject } from '../base/json.js'
import type { Settings } from '../base/options.js'
import { canonicalJson } from '../proofs/jcs-proof.js'
import { RemoteContexts } from '../proofs/json-ld/remote-contexts.js'
import { DEFAULT_CONTEXTS } from './default-contexts.js'

const BUNDLED = new Map([...credentials, ...dataIntegrity, ...multikey, ...bitstring, ...statusList2021, ...ed25519])

function checkSupplied(url: string, document: unknown): void {
  if (BUNDLED.has(url)) {
    throw new DidStatusError('invalid_setup', `The context ${quote(url)} is bundled; remove it from contexts.`)
  }
  if (isObject(document) && document['@context'] !== undefined) return
  const detail = `contexts has ${quote(document)} for ${quote(url)}; use the parsed document, with its @context member.`
  throw new DidStatusError('invalid_setup', detail)
}

/** Where contexts come from: this package, its user, and last the network. */
export class Contexts extends RemoteContexts {
  readonly #known: Map<string, JsonObject>
  readonly #approved = new Set<string>()

  constructor(supplied: Record<string, JsonObject>, settings: Settings) {
    super(settings)
    const entries: [string, JsonObject][] = supplied instanceof Map ? [...supplied] : Object.entries(supplied)
    for (const [url, document] of entries) {
      checkSupplied(url, document)
      for (const context of asArray(document['@context'])) this.#approved.add(canonicalJson(context))
    }
    // The processor writes to the contexts that it is given.
    this.#known = new Map([...structuredClone([...DEFAULT_CONTEXTS, ...entries]), ...BUNDLED])
  }

  known(url: string): JsonObject | undefined {
    return this.#known.get(url)
  }

  /** Whether the user supplied this same context. */
  isApproved(inline: JsonObject): boolean {
    return this.#approved.has(canonicalJson(inline))
  }
}
