import type { DIDDocument } from 'did-resolver'
import type { AnyAgent } from '../../base/agent.js'
import { quote } from '../../base/errors.js'
import { asArray } from '../../base/json.js'
import { agentResolver } from '../../proofs/live-document.js'
import { DID_CONTEXT } from '../web/managed-document.js'
import type { IDidResolveRepresentationArgs, IDidResolveRepresentationResult } from './methods.js'

const JSON_LD = 'application/did+ld+json'
const DID_CONTEXTS = /^https:\/\/www\.w3\.org\/ns\/did\/v1/

const REPRESENTATIONS = new Map<string, (document: DIDDocument) => object>([
  [
    JSON_LD,
    ({ '@context': given, ...rest }) => {
      const contexts = asArray<unknown>(given)
      const first = contexts.find((context) => typeof context === 'string' && DID_CONTEXTS.test(context)) ?? DID_CONTEXT
      return { '@context': [first, ...contexts.filter((context) => context !== first)], ...rest }
    },
  ],
  ['application/did+json', ({ '@context': _context, ...rest }) => rest],
])

export async function resolveRepresentation(
  agent: AnyAgent,
  { didUrl, accept = JSON_LD, options }: IDidResolveRepresentationArgs,
): Promise<IDidResolveRepresentationResult> {
  const contentType = accept.replace(/;.*/s, '').trim().toLowerCase()
  const represent = REPRESENTATIONS.get(contentType)
  if (!represent) {
    const message = `accept is ${quote(accept)}; use ${[...REPRESENTATIONS.keys()].join(' or ')}.`
    return {
      didResolutionMetadata: { error: 'representationNotSupported', message },
      didDocumentStream: '',
      didDocumentMetadata: {},
    }
  }
  const { didDocument, didDocumentMetadata, didResolutionMetadata } = await agentResolver(agent, options)(didUrl, false)
  const { contentType: _resolvedAs, ...metadata } = didResolutionMetadata
  if (!didDocument || metadata.error)
    return { didResolutionMetadata: metadata, didDocumentStream: '', didDocumentMetadata }
  const didDocumentStream = JSON.stringify(represent(didDocument))
  return { didResolutionMetadata: { ...metadata, contentType }, didDocumentStream, didDocumentMetadata }
}
