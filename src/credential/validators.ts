import type { AnyAgent } from '../base/agent.js'
import { DidStatusError, quote, wrapError } from '../base/errors.js'
import { asArray, isObject, type JsonObject, textOf } from '../base/json.js'
import type { VerifiedDocument } from '../proofs/verified-document.js'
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

/** The application's own rules for what a credential must say. */
export class Validators {
  readonly #validators: [type: string | undefined, validator: CredentialValidator][]

  constructor({ validators = [] }: StatusAwareCredentialPluginOptions) {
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

  get isEmpty(): boolean {
    return this.#validators.length === 0
  }

  async check({ signer: issuer, body }: VerifiedDocument, agent: AnyAgent): Promise<void> {
    for (const [type, validator] of this.#validators) {
      if (type !== undefined && !isOfType(body, type)) continue
      let answer: unknown
      try {
        answer = await validator(body, { issuer, agent })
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
