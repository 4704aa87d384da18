const CODES = {
  401: 'auth_error',
  403: 'forbidden',
  405: 'method_not_allowed',
  415: 'unsupported_media_type',
  429: 'rate_limited',
}

/** An answer that only HTTP has a use for. The rest are `DidStatusError`s. */
export class Refusal extends Error {
  readonly code: string

  constructor(
    readonly status: keyof typeof CODES,
    detail: string,
    readonly headers: Record<string, string> = {},
  ) {
    super(detail)
    this.code = CODES[status]
  }
}

export function unauthenticated(detail: string): Refusal {
  return new Refusal(401, detail, { 'WWW-Authenticate': 'Bearer error="invalid_token"' })
}
