import type { AnyAgent } from '../base/agent.js'
import { DidStatusError, quote, wrapError } from '../base/errors.js'
import { asArray, isObject, type JsonObject, textOf } from '../base/json.js'
import type { VerifiedCredential } from './strict-provider.js'
import type { CredentialValidator, StatusAwareCredentialPluginOptions } from './types.js'

/** Under an RDF proof a holder can write a type as its full IRI, and must not escape its validator that way. */
function isOfType({ vct, type }: JsonObject, wanted: string): boolean {
  const termOf = (name: unknown): string =>
    textOf(name)
      .replace(/^.*[#/:]/s, '')
      .toLowerCase()
  return (
    vct === wanted ||
    (vct === undefined ? asArray(type).some((name) => termOf(name) === termOf(wanted)) : asArray(type).includes(wanted))
  )
}

/** The application's own rules: whose credentials it takes, and what they must say. */
export class Acceptance {
  readonly #isTrusted: Extract<StatusAwareCredentialPluginOptions['trustedIssuers'], (...args: never[]) => unknown>
  readonly #validators: [type: string | undefined, validator: CredentialValidator][]

  constructor({ trustedIssuers = () => true, validators = [] }: StatusAwareCredentialPluginOptions) {
    if (typeof trustedIssuers !== 'function' && !Array.isArray(trustedIssuers)) {
      throw new DidStatusError('invalid_setup', `trustedIssuers is ${quote(trustedIssuers)}; use a list or a function.`)
    }
    this.#isTrusted = Array.isArray(trustedIssuers) ? (issuer) => trustedIssuers.includes(issuer) : trustedIssuers
    this.#validators = isObject(validators)
      ? Object.entries(validators)
      : asArray(validators).map((each) => [undefined, each])
    if (this.#validators.some(([, validator]) => typeof validator !== 'function')) {
      throw new DidStatusError(
        'invalid_setup',
        'validators must be a list of functions, or a map from type to function.',
      )
    }
  }

  async checkIssuer({ issuer, verifiableCredential }: VerifiedCredential): Promise<void> {
    if ((await this.#isTrusted(issuer, verifiableCredential)) === true) return
    throw new DidStatusError('untrusted_issuer', `${quote(issuer)} is not one of the trustedIssuers.`)
  }

  async checkClaims({ issuer, verifiableCredential }: VerifiedCredential, agent: AnyAgent): Promise<void> {
    for (const [type, validator] of this.#validators) {
      if (type !== undefined && !isOfType(verifiableCredential, type)) continue
      let answer: unknown
      try {
        answer = await validator(verifiableCredential, { issuer, agent })
      } catch (cause) {
        throw wrapError('invalid_credential', 'A validator refused the credential', cause)
      }
      // Anything else, such as { valid: false }, must not pass for consent.
      if (answer === undefined || answer === true) continue
      const reason = typeof answer === 'string' ? answer : `it answered ${quote(answer)}.`
      throw new DidStatusError('invalid_credential', `A validator refused the credential: ${reason}`)
    }
  }
}
