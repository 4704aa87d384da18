import type { ErrorCode } from '../../base/errors.js'
import { asArray, isObject, type JsonObject, textOf } from '../../base/json.js'
import type { Tolerance } from '../../base/tolerance.js'
import type { DecodedJwt } from '../jws.js'
import { holderIn } from '../sd-jwt/key-binding.js'
import { ordinaryNamesIn } from '../sd-jwt/ordinary-claims.js'
import { keyBindingIn, type SdJwt, sdJwtOf } from '../sd-jwt/read.js'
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
    const { vc, status, credentialStatus } = this.claims
    const ordinary = ordinaryNamesIn(this.claims)
    const deciding = ordinary.includes('credentialStatus') ? { status } : { status, credentialStatus }
    return [ordinary.length === 0 ? this.claims : deciding, vc].filter(isObject)
  }

  protected override hasTokenStatus(layer: JsonObject): boolean {
    return layer === this.claims.vc ? super.hasTokenStatus(layer) : layer.status !== undefined
  }

  /** The Swiss profile leaves `iss` out, and names the issuer's key by its DID URL. */
  get didInKid(): string | undefined {
    return /^(did:[^#?/]+)#./.exec(textOf(this.jwt.header.kid))?.[1]
  }

  /** Refuses, or warns of, what only `'compat'` accepts in its form. */
  admitDepartures(tolerance: Tolerance): void {
    for (const departure of this.disclosed().departures) tolerance.admit('invalid_jwt', departure)
  }

  /** In an SD-JWT VC, `issuer` is the application's own claim. */
  override party(role: Role, code: ErrorCode): string | undefined {
    return this.claims.vct === undefined ? super.party(role, code) : onlyParty([this.claims.iss], role, code)
  }

  /** In an SD-JWT VC the W3C's dates are the application's own claims too, in any format that it likes. */
  override validity(code: ErrorCode, tolerance?: Tolerance): Validity {
    const { issuanceDate, ...claims } = this.disclosed().claims
    const hasW3cDates = ordinaryNamesIn(this.claims).length === 0
    return validityIn(claims, code, tolerance, [hasW3cDates && claims, claims.vc].filter(isObject))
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

  get hasKeyBinding(): boolean {
    return keyBindingIn(this.compact) !== undefined
  }
}
