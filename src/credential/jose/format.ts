import type { AnyAgent } from '../../base/agent.js'
import type { JsonObject } from '../../base/json.js'
import { completedDate, parseDateTime } from '../../base/time.js'
import type { Tolerance } from '../../base/tolerance.js'
import type { JwtEnvelope } from '../../proofs/envelopes/jwt.js'

export type CompactDocument = JwtEnvelope

export interface UnsignedJwt {
  header: JsonObject
  payload: JsonObject
  /** What follows the signature: an SD-JWT's disclosures. */
  suffix?: string
}

/** How one kind of document, a credential or a presentation, is laid out in a JWT. */
export interface JwtReader {
  recognises(document: CompactDocument): boolean
  /** Throws if the document is not well formed. */
  check(document: CompactDocument, tolerance: Tolerance): void
  /** A new object, as Veramo works with it, less its `proof`. */
  read(document: CompactDocument): JsonObject
}

export interface JwtLayout extends JwtReader {
  /** `options` are the arguments of the call. */
  write(document: object, options: JsonObject): UnsignedJwt | Promise<UnsignedJwt>
}

/** A presentation that is made out of its credential, and is no JWT of the holder's around it. */
export interface DerivedLayout extends JwtReader {
  derive(args: JsonObject, agent: AnyAgent, nesting: number): Promise<string>
}

/** One `proofFormat` of `JoseCredentialProvider`. A new one is a file, and a line in `formats.ts`. */
export interface JwtCredentialFormat {
  proofFormat: string
  credential: JwtLayout
  presentation: JwtLayout | DerivedLayout
}

/** A date of the data model as a JWT has it. */
export function secondsOf(date: unknown, name: string): number | undefined {
  const dateTime = completedDate(date) ?? undefined
  return dateTime === undefined ? undefined : Math.floor(parseDateTime(dateTime, name, 'invalid_argument') / 1000)
}

/** A presentation's `nonce` and `aud`. */
export function requestClaims(audiences: unknown[], { challenge, domain }: JsonObject): JsonObject {
  const aud = [...new Set([...(domain ? [domain] : []), ...audiences])]
  return { ...(challenge ? { nonce: challenge } : {}), ...(aud.length > 0 ? { aud } : {}) }
}
