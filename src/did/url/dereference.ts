import { type DIDDocument, parse, type ParsedDID } from 'did-resolver'
import { platform } from '#platform'
import type { AnyAgent } from '../../base/agent.js'
import { detailOf, DidStatusError, type ErrorCode, errorCodeOf, quote } from '../../base/errors.js'
import { type JsonObject, withoutUndefined } from '../../base/json.js'
import type { Settings } from '../../base/options.js'
import { agentResolver } from '../../proofs/live-document.js'
import { SignerResolver } from '../../proofs/signer-resolver.js'
import { locationOfDid } from '../web/address.js'
import { createDidFileFetch, type FetchDidFile } from '../web/fetch-file.js'
import { withImplicitServices } from '../web/implicit-services.js'
import { below, componentOf, endpointsOf } from './components.js'
import type { IDidDereferenceArgs, IDidDereferenceResult } from './methods.js'
import { queryOf } from './query.js'
import { verifyWhois } from './whois.js'

interface Content {
  contentType: string
  content: JsonObject | string
  metadata?: JsonObject
}

const ERRORS: Partial<Record<ErrorCode, string>> = {
  invalid_argument: 'invalidDidUrl',
  invalid_did: 'invalidDid',
  invalid_presentation: 'invalidPresentation',
  not_found: 'notFound',
}
// The rest of the query, such as versionId, is for the resolver.
const OWN_PARAMETERS = /^(service|relativeRef)=/
const VERSION_PARAMETERS = ['versionId', 'versionTime', 'versionNumber']

function failure(error: string, message?: string, contentMetadata: JsonObject = {}): IDidDereferenceResult {
  return { dereferencingMetadata: withoutUndefined({ error, message }), contentStream: null, contentMetadata }
}

/** Exactly the file's bytes, since they may be hashed: as text if they are UTF-8. */
function fileContent(body: Uint8Array): { content: string; encoding: string } {
  try {
    return { content: new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(body), encoding: 'utf-8' }
  } catch {
    return { content: platform.toBase64url(body), encoding: 'base64url' }
  }
}

function withServices(document: DIDDocument): DIDDocument {
  const location = locationOfDid(document.id)
  return location ? withImplicitServices(document, location) : document
}

function serviceUrls(document: DIDDocument, service: string, reference: string | null, fragment?: string): Content {
  const urls = endpointsOf(document, service).map((endpoint) =>
    reference === null ? endpoint : below(endpoint, reference),
  )
  const withFragment = urls.map((url) => (fragment && !url.includes('#') ? `${url}#${fragment}` : url))
  return { contentType: 'text/uri-list', content: withFragment.join('\r\n') }
}

export class Dereferencer {
  readonly #signers = new SignerResolver()
  readonly #fetchFile: FetchDidFile

  constructor(private readonly settings: Settings) {
    this.#fetchFile = createDidFileFetch(settings)
  }

  async dereference(agent: AnyAgent, args: IDidDereferenceArgs): Promise<IDidDereferenceResult> {
    const { didUrl, options, maxBytes } = args
    const parsed = typeof didUrl === 'string' ? parse(didUrl) : null
    if (!parsed) return failure('invalidDidUrl', `${quote(didUrl)} is not a DID URL.`)
    if (maxBytes !== undefined && !(Number.isSafeInteger(maxBytes) && maxBytes > 0)) {
      return failure('invalidOptions', `maxBytes is ${quote(maxBytes)}; use an integer from 1.`)
    }
    const query = parsed.query
      ?.split('&')
      .filter((part) => !OWN_PARAMETERS.test(part))
      .join('&')
    const resolution = await agentResolver(agent, options)(query ? `${parsed.did}?${query}` : parsed.did, false)
    const { didDocument, didDocumentMetadata } = resolution
    const { error, message, warnings, contentType = 'application/did+json' } = resolution.didResolutionMetadata
    if (error) return failure(error, message)
    // The keys and services of a deactivated DID are history, which has to be asked for by its version.
    const isHistory = VERSION_PARAMETERS.some((name) => queryOf(query).has(name) || options?.[name] !== undefined)
    if (!didDocument || (didDocumentMetadata.deactivated && !isHistory)) {
      const state = didDocumentMetadata.deactivated ? 'is deactivated' : 'has no document'
      return failure('notFound', `${quote(parsed.did)} ${state}.`, didDocumentMetadata)
    }
    try {
      const found = await this.#contentOf(agent, parsed, didDocument, contentType, maxBytes)
      return {
        dereferencingMetadata: withoutUndefined({ contentType: found.contentType, warnings }),
        contentStream: found.content,
        contentMetadata: found.metadata ?? didDocumentMetadata,
      }
    } catch (cause) {
      return failure(ERRORS[errorCodeOf(cause)!] ?? 'internalError', detailOf(cause))
    }
  }

  async #contentOf(
    agent: AnyAgent,
    parsed: ParsedDID,
    resolved: DIDDocument,
    contentType: string,
    fileBytes: number | undefined,
  ): Promise<Content> {
    const { did, path, fragment } = parsed
    const query = queryOf(parsed.query)
    const [service, reference] = [query.get('service'), query.get('relativeRef')]
    const document = withServices(resolved)
    if (service !== null && path && reference !== null) {
      throw new DidStatusError('invalid_argument', 'The DID URL has both a path and a relativeRef; use one of them.')
    }
    if (service !== null) return serviceUrls(document, service, reference ?? path ?? null, fragment)
    if (reference !== null)
      throw new DidStatusError('invalid_argument', 'relativeRef needs a service parameter beside it.')
    if (!path) return { contentType, content: fragment ? componentOf(document, fragment) : { ...resolved } }

    const isWhois = path === '/whois'
    const url = isWhois ? endpointsOf(document, 'whois')[0]! : below(endpointsOf(document, 'files')[0]!, path)
    if (!/^https?:/i.test(url))
      throw new DidStatusError('invalid_did', `${quote(url)} cannot be fetched; it must be HTTPS.`)
    const { limits } = this.settings
    const maxBytes =
      isWhois || fileBytes === undefined ? limits.didDocumentBytes : Math.min(fileBytes, limits.statusListDownloadBytes)
    const { body, mediaType } = await this.#fetchFile(url, { maxBytes })
    if (!isWhois) {
      const { content, encoding } = fileContent(body)
      return { contentType: mediaType || 'application/octet-stream', content, metadata: { url, encoding } }
    }
    const content = await verifyWhois(this.#signers.begin(agent, this.settings), body, { did, document }, limits)
    const compactType = mediaType.endsWith('jwt') ? mediaType : 'application/jwt'
    return {
      contentType: typeof content === 'string' ? compactType : 'application/vp',
      content,
      metadata: { url, verified: true },
    }
  }
}
