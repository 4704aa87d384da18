import type { DIDResolutionResult } from 'did-resolver'
import { detailOf, DidStatusError, quote } from '../../../base/errors.js'
import type { Limits } from '../../../base/options.js'
import type { GuardedFetch } from '../../../net/guarded-fetch.js'
import { resolved } from '../../resolution.js'
import type { Commitment } from '../codec/content.js'
import { checkDisclosure, type DhtDisclosure } from '../codec/disclosure.js'

export function commitmentOf({ didDocumentMetadata }: DIDResolutionResult): Commitment | undefined {
  return didDocumentMetadata.commitment
}

/** Puts the full document in place of the identity key's, if it is the one that the packet commits to. */
export function withDisclosure(
  result: DIDResolutionResult,
  disclosure: DhtDisclosure,
  limits: Limits,
): DIDResolutionResult {
  checkDisclosure(result.didDocument!.id, commitmentOf(result)?.hash, disclosure, limits)
  const full = resolved(disclosure.document, { ...result.didDocumentMetadata, disclosed: true })
  return { ...full, didResolutionMetadata: { ...result.didResolutionMetadata, ...full.didResolutionMetadata } }
}

/** Says, beside the identity key's document, that there is more. */
export function withheld(result: DIDResolutionResult, cause?: unknown): DIDResolutionResult {
  const reason = cause ? `It could not be fetched: ${detailOf(cause)}` : 'Pass it as the resolution option disclosure.'
  const warning = `This is only the identity key's document; the controller has committed to a fuller one. ${reason}`
  const warnings = [...(result.didResolutionMetadata.warnings ?? []), warning]
  return { ...result, didResolutionMetadata: { ...result.didResolutionMetadata, warnings } }
}

export async function fetchDisclosure(guardedFetch: GuardedFetch, url: string, limits: Limits): Promise<Uint8Array> {
  const request = { maxBytes: limits.didDocumentBytes, headers: { accept: 'application/json' } }
  const { ok, status, body } = await guardedFetch(url, request)
  if (!ok) throw new DidStatusError('network_error', `${quote(url)} answered HTTP ${status}.`)
  return body
}
