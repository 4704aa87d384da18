const ERROR_CODES = [
  // A status could not be established. These five are the W3C's.
  'STATUS_RETRIEVAL_ERROR',
  'STATUS_VERIFICATION_ERROR',
  'STATUS_LIST_LENGTH_ERROR',
  'RANGE_ERROR',
  'MALFORMED_VALUE_ERROR',
  // A credential or presentation is refused.
  'revoked',
  'suspended',
  'invalid_jwt',
  'invalid_signature',
  'invalid_credential',
  'invalid_presentation',
  'invalid_key',
  'untrusted_issuer',
  'auth_error',
  'resolver_error',
  // A DID is refused.
  'invalid_did',
  'invalid_did_document',
  // A call cannot be carried out.
  'invalid_argument',
  'invalid_setup',
  'not_found',
  'not_supported',
  'not_acceptable',
  'conflict',
  'list_full',
  'status_final',
  'signing_failed',
  'publish_failed',
  'store_error',
  'limit_exceeded',
  'address_refused',
  'network_error',
] as const

/** The stable `code` of every error that this package throws. */
export type ErrorCode = (typeof ERROR_CODES)[number]

/**
 * The one error type of this package. As in Veramo, the message starts with the code, which is how the code reaches
 * the client of a remote agent.
 */
export class DidStatusError extends Error {
  override readonly name = 'DidStatusError'

  constructor(
    readonly code: ErrorCode,
    detail: string,
    options?: { cause?: unknown },
  ) {
    super(`${code}: ${detail}`, options)
  }
}

/** The code of one of our errors, also after it has crossed a remote agent as a bare message. */
export function errorCodeOf(error: unknown): ErrorCode | undefined {
  if (error instanceof DidStatusError) return error.code
  const message = messageOf(error)
  return ERROR_CODES.find((code) => message.startsWith(`${code}: `))
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}

/** The message without its code, for use inside another message. */
export function detailOf(error: unknown): string {
  const code = errorCodeOf(error)
  return messageOf(error).slice(code ? code.length + 2 : 0)
}

/** Reports `cause` under another code, after a phrase that says what was being done. */
export function wrapError(code: ErrorCode, doing: string, cause: unknown): DidStatusError {
  return new DidStatusError(code, `${doing}: ${detailOf(cause)}`, { cause })
}

const MAX_QUOTED = 200

/** A value from outside, fit for a message: short, and with no character that a terminal would act on. */
export function quote(value: unknown): string {
  let text: string
  try {
    text = JSON.stringify(typeof value === 'string' ? value.slice(0, MAX_QUOTED) : value) ?? String(value)
  } catch {
    text = `(${typeof value})`
  }
  if (text.length > MAX_QUOTED) text = `${text.slice(0, MAX_QUOTED)}…`
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (found) => `\\u{${found.codePointAt(0)?.toString(16)}}`)
}
