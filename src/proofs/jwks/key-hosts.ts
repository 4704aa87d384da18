import { messageOf } from '../../base/errors.js'

// Recognised by its text, because only the message survives verifyCredential and remote agents.
export const UNREACHABLE = "The issuer's keys could not be reached"

/** True if a check failed only because the host of a JWK Set gave no answer. */
export function areKeysUnreachable(error: unknown): boolean {
  return messageOf(error).startsWith(`resolver_error: ${UNREACHABLE}`)
}

/** Where SD-JWT VC puts an issuer's metadata, if the issuer is a URL that can have some. */
export function metadataUrlOf(issuer: string): string | undefined {
  const [, origin, path = ''] = /^(https?:\/\/[^/?#\\\s]+)(\/[^?#\\\s]*)?$/.exec(issuer) ?? []
  // A dot segment would lead out of /.well-known, to any file that someone can put on the host.
  if (!origin || /\/(\.|%2e){1,2}(\/|$)/i.test(path)) return undefined
  return `${origin}/.well-known/jwt-vc-issuer${path.replace(/\/$/, '')}`
}
