import { type AnyAgent, requirePlugin } from '../../base/agent.js'
import { DidStatusError, quote } from '../../base/errors.js'
import { isUnanswered } from '../../proofs/live-document.js'
import type { StatusListRetriever } from './types.js'

/** What we need of `DIDUrlPlugin`, or of any plugin that dereferences as DID Core describes. */
type Dereferencer = {
  didDereference(args: { didUrl: string; maxBytes: number }): Promise<{
    dereferencingMetadata: { error?: string; message?: string; contentType?: string }
    contentStream: string | object | null
  }>
}

/** Gets a list whose address is a DID URL. One that selects a service stands for a URL, which `follow` fetches. */
export function didRetriever(agent: AnyAgent, follow: (url: string) => Promise<Uint8Array>): StatusListRetriever {
  return async (didUrl, { maxBytes }) => {
    const dereferencer = requirePlugin<Dereferencer>(agent, 'didDereference', 'DIDUrlPlugin')
    const { dereferencingMetadata, contentStream } = await dereferencer.didDereference({ didUrl, maxBytes })
    const { error, message = '', contentType } = dereferencingMetadata
    if (error || contentStream === null) {
      const code = isUnanswered(dereferencingMetadata) ? 'network_error' : 'not_found'
      throw new DidStatusError(code, `${quote(didUrl)} cannot be dereferenced (${error}). ${message}`.trim())
    }
    return contentType === 'text/uri-list' ? follow(String(contentStream).split(/\r?\n/, 1)[0]!) : contentStream
  }
}
