import type { ErrorCode } from '../../base/errors.js'
import { asArray, isObject, type JsonObject } from '../../base/json.js'
import type { Tolerance } from '../../base/tolerance.js'
import type { DecodedJwt } from '../jws.js'
import { holderIn } from '../sd-jwt/key-binding.js'
import { type SdJwt, sdJwtOf } from '../sd-jwt/read.js'
import { type AnsweredRequest, onlyParty, type Role } from './envelope.js'
import { JwtEnvelope } from './jwt.js'
import { type Validity, validityIn } from './validity.js'

/** An SD-JWT VC, or a W3C credential with disclosures. It is its own presentation. */
export class SdJwtEnvelope extends JwtEnvelope {
  constructor(
    compact: string,
    jwt: DecodedJwt,
    wrapper: JsonObject | undefined,
    private readonly nesting: number,
  ) {
    super(compact, jwt, wrapper)
  }

  /** Reads the disclosures on first use, and throws if they do not fit the JWT or hide a status. */
  disclosed(): SdJwt {
    return sdJwtOf(this, this.nesting)
  }

  /** `vc+sd-jwt` is what SD-JWT VC was called at first, and also what the W3C calls its own kind. */
  get isW3c(): boolean {
    const { vct, type } = this.claims
    return this.type === 'vc+sd-jwt' && vct === undefined && asArray(type).includes('VerifiableCredential')
  }

  /** Some issuers put a credential of VC 1.1 into an SD-JWT, and its status and dates must not be passed over. */
  protected override get layers(): JsonObject[] {
    return [this.claims, this.claims.vc].filter(isObject)
  }

  /** In an SD-JWT VC, `issuer` is the application's own claim. */
  override party(role: Role, code: ErrorCode): string | undefined {
    return this.claims.vct === undefined ? super.party(role, code) : onlyParty([this.claims.iss], role, code)
  }

  /** `issuanceDate` is the application's own claim too, in any format that it likes. */
  override validity(code: ErrorCode, tolerance?: Tolerance): Validity {
    const { issuanceDate, ...claims } = this.disclosed().claims
    return validityIn(claims, code, tolerance, [claims, claims.vc].filter(isObject))
  }

  override audience(): unknown {
    return this.disclosed().claims.aud
  }

  override request(): AnsweredRequest {
    const { nonce, aud } = this.disclosed().keyBinding?.payload ?? {}
    return { challenge: nonce, domain: aud }
  }

  /** A status among the disclosures is refused, or it would pass for a credential that has none. */
  override statusReferences(): unknown[] {
    this.disclosed()
    return super.statusReferences()
  }

  override credentials(): unknown[] {
    return [this.compact]
  }

  override isCredential(): boolean {
    return true
  }

  /** Whose key its Key Binding JWT has to be made with, if it has one. */
  boundHolder(): string | undefined {
    const { keyBinding, claims } = this.disclosed()
    return keyBinding && holderIn(claims)
  }

  /** What follows the last ~ is a Key Binding JWT. */
  get hasKeyBinding(): boolean {
    return this.compact.includes('~') && !this.compact.endsWith('~')
  }
}
