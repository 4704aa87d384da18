import { DidStatusError, type ErrorCode } from '../../base/errors.js'
import { asArray, isObject, type JsonObject, textOf } from '../../base/json.js'
import type { Tolerance } from '../../base/tolerance.js'
import { Envelope, INVALID, onlyParty, type Role } from './envelope.js'
import { type Validity, validityIn } from './validity.js'

export const CONTEXT_V1 = 'https://www.w3.org/2018/credentials/v1'

/** JSON with a `proof` member. The claims of a JWT, such as `iss`, `vc`, `vp`, `jti` and `iat`, mean nothing in it. */
export class EmbeddedEnvelope extends Envelope {
  readonly kind = 'embedded'

  /** What a provider is shown. */
  get secured(): JsonObject {
    return this.claims
  }

  get type(): undefined {
    return undefined
  }

  protected override get isVersion1(): boolean {
    return asArray(this.claims['@context'])[0] === CONTEXT_V1
  }

  get proofs(): JsonObject[] {
    return asArray(this.claims.proof).filter(isObject)
  }

  /** The name of each kind of proof that it has. */
  get proofFormats(): unknown[] {
    return [...new Set(this.proofs.map((proof) => proof.cryptosuite ?? proof.type))]
  }

  codeFor(role: Role): ErrorCode {
    return INVALID[role]
  }

  signature(): undefined {
    return undefined
  }

  /** `iss` names nobody. It may not contradict the party either, because Veramo's helpers would believe it. */
  party(role: Role, code: ErrorCode): string | undefined {
    const party = onlyParty([this.claims[role]], role, code)
    return party && onlyParty([party, this.claims.iss], role, code)
  }

  /** Veramo's helpers would take such a member for the document. */
  refuseNestedDocument(code: ErrorCode): void {
    const claim = ['vc', 'vp'].find((name) => name in this.claims)
    if (claim) throw new DidStatusError(code, `The document has an embedded proof, and ${claim} must be left to JWTs.`)
  }

  /** `nbf` and `exp` can only shorten it, so an issuer who wrote them is obeyed. */
  override validity(code: ErrorCode, tolerance?: Tolerance): Validity {
    const { nbf, exp } = this.claims
    return validityIn({ nbf, exp }, code, tolerance, this.layers, this.isVersion1)
  }

  signedAt(): number | undefined {
    return this.#earliest('created')
  }

  override proofExpiresAt(): number | undefined {
    return this.#earliest('expires')
  }

  /** The earliest among the proofs, because anyone can add a proof with a later time. */
  #earliest(member: string): number | undefined {
    const times = this.proofs.map((proof) => Date.parse(textOf(proof[member]))).filter(Number.isFinite)
    return times.length > 0 ? times.reduce((a, b) => Math.min(a, b)) : undefined
  }
}
