import { DidStatusError, type ErrorCode, quote } from '../base/errors.js'
import type { JsonObject } from '../base/json.js'

/** The issuers whose credentials are accepted: a list, or a function that is asked once the signature holds. */
export type TrustedIssuers = string[] | ((issuer: string, credential: JsonObject) => boolean | Promise<boolean>)

export interface TrustOptions {
  /** Refuses credentials of any other issuer, before their status is fetched. Where several are given, all must agree. */
  trustedIssuers?: TrustedIssuers
}

/**
 * A list of issuers or, within one process, a function.
 *
 * @asType any
 */
export type TrustedIssuersArgument = TrustedIssuers

export interface TrustArgs {
  /** Refuses credentials of any other issuer. It narrows the `trustedIssuers` of the plugins, and never widens them. */
  trustedIssuers?: TrustedIssuersArgument
}

const untrusted = (issuer: string): DidStatusError =>
  new DidStatusError('untrusted_issuer', `${quote(issuer)} is not one of the trustedIssuers.`)

/** Every `trustedIssuers` that applies to a call. An issuer has to pass them all, so a call cannot widen a plugin's. */
export class Trust {
  static readonly ANYONE = new Trust([])

  private constructor(private readonly rules: TrustedIssuers[]) {}

  static from({ trustedIssuers: rule }: { trustedIssuers?: unknown } = {}, code: ErrorCode = 'invalid_setup'): Trust {
    if (rule === undefined) return Trust.ANYONE
    if (typeof rule === 'function' || Array.isArray(rule)) return new Trust([rule as TrustedIssuers])
    throw new DidStatusError(code, `trustedIssuers is ${quote(rule)}; use a list or a function.`)
  }

  get isOpen(): boolean {
    return this.rules.length === 0
  }

  /** One options object is often shared between plugins, and its function is then asked only once. */
  and(other: Trust): Trust {
    return other.isOpen ? this : new Trust([...new Set([...this.rules, ...other.rules])])
  }

  /** For the issuer that a credential claims, before anything is fetched for it. Only a list can tell that early. */
  refuseUnlisted(issuer: string): void {
    if (this.rules.some((rule) => Array.isArray(rule) && !rule.includes(issuer))) throw untrusted(issuer)
  }

  async check(issuer: string, credential: JsonObject): Promise<void> {
    this.refuseUnlisted(issuer)
    for (const rule of this.rules) {
      if (typeof rule === 'function' && (await rule(issuer, credential)) !== true) throw untrusted(issuer)
    }
  }
}
