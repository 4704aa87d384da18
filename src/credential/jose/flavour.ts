import type { JsonObject } from '../../base/json.js'
import type { Tolerance } from '../../base/tolerance.js'
import type { SecuredDocument } from '../../proofs/secured-document.js'

export type CompactDocument = Extract<SecuredDocument, { kind: 'compact' }>

export interface UnsignedJwt {
  header: JsonObject
  payload: JsonObject
}

/** How one kind of document, a credential or a presentation, is laid out in a JWT. */
export interface JwtLayout {
  recognises(document: CompactDocument): boolean
  /** Throws if the document is not well formed. */
  check(document: CompactDocument, tolerance: Tolerance): void
  /** The object that Veramo works with, less its `proof`. */
  read(document: CompactDocument): JsonObject
  /** `options` are the arguments of the call. */
  write(document: object, options: JsonObject): UnsignedJwt
}

/** One `proofFormat` of `JoseCredentialProvider`. A new one is a file, and a line in `flavours.ts`. */
export interface JoseFlavour {
  proofFormat: string
  credential: JwtLayout
  presentation: JwtLayout
}

/** A presentation's `nonce` and `aud`. */
export function requestClaims(audiences: unknown[], { challenge, domain }: JsonObject): JsonObject {
  const aud = [...new Set([...(domain ? [domain] : []), ...audiences])]
  return { ...(challenge ? { nonce: challenge } : {}), ...(aud.length > 0 ? { aud } : {}) }
}
