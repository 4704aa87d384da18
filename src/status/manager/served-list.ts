import Negotiator from 'negotiator'
import { platform } from '#platform'
import { DidStatusError, quote } from '../../base/errors.js'
import { isoTime } from '../../base/time.js'
import { type Envelope, envelopesOf } from './list-envelopes.js'
import type { SignedStatusList } from './list-types.js'
import { isFinal, statusIn } from './status-values.js'
import type { ListRecord, SignedRecord } from './storage.js'

// A signed list as clients and publishers get it.

export type SignedBody = SignedRecord & { body: string; etag: string }

export function withBody(signed: SignedRecord, body: string): SignedBody {
  return { ...signed, body, etag: `"${platform.toBase64url(platform.hash('sha256', body)).slice(0, 27)}"` }
}

export function negotiate(list: ListRecord, accept: string | undefined): { envelope: Envelope; contentType: string } {
  const envelopes = envelopesOf(list)
  const offered = envelopes.flatMap(({ mediaTypes }) => mediaTypes)
  const [contentType] = accept ? new Negotiator({ headers: { accept: String(accept) } }).mediaTypes(offered) : offered
  const envelope = envelopes.find(({ mediaTypes }) => mediaTypes.some((type) => type === contentType))
  if (envelope && contentType) return { envelope, contentType }
  throw new DidStatusError(
    'not_acceptable',
    `The list is not available as ${quote(accept)}; ask for ${offered.join(' or ')}.`,
  )
}

export function publicSigned(
  list: ListRecord,
  envelope: Envelope,
  signed: SignedBody,
  contentType: string,
): SignedStatusList {
  const { body, etag, version } = signed
  const [issuedAt, expiresAt] = [isoTime(signed.issuedAt), isoTime(signed.expiresAt)]
  const result = {
    listId: list.id,
    uri: list.uri,
    body,
    contentType,
    etag,
    version,
    issuedAt,
    expiresAt,
    ttlSeconds: list.ttlSeconds,
    ...(isFinal(list, list.defaultValue) && { defaultStatus: statusIn(list, list.defaultValue) }),
  }
  return envelope.binary ? { ...result, encoding: 'base64url' } : result
}
