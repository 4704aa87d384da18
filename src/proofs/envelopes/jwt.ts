import type { ErrorCode } from '../../base/errors.js'
import { asArray, isObject, type JsonObject, textOf } from '../../base/json.js'
import { type DecodedJwt, type Signed, signedPartOf, typeOf } from '../jws.js'
import type { Role } from './envelope.js'
import { TokenEnvelope } from './token.js'

/** A JWT whose claims are the document: `vc+jwt`, `vp+jwt`, or a token status list. */
export class JwtEnvelope extends TokenEnvelope {
  readonly kind = 'compact'

  /**
   * `compact` is the JWT, with its disclosures if it has any. `wrapper` is the JSON that came around `proof.jwt`, which
   * anyone can edit.
   */
  constructor(
    readonly compact: string,
    readonly jwt: DecodedJwt,
    readonly wrapper?: JsonObject,
  ) {
    super(jwt.payload)
  }

  /** What a provider is shown: never the JSON around the JWT, which it might trust. */
  get secured(): string {
    return this.compact
  }

  get type(): string | undefined {
    return typeOf(this.jwt)
  }

  signature(): Signed {
    return signedPartOf(this.jwt)
  }

  /** An SD-JWT VC that has lost its ~ is still a credential, to be refused as one. */
  override isCredential(): boolean {
    return this.claims.vct !== undefined || super.isCredential()
  }

  override content(): JsonObject {
    const document = this.document()
    const id = document.id ?? this.claims.jti
    return id === document.id ? document : { ...document, id }
  }

  override flattened(): JsonObject {
    return { ...this.claims, ...this.document(), proof: { jwt: this.compact } }
  }

  /** The object that the data model calls the credential. */
  protected document(): JsonObject {
    return this.claims
  }
}

/** In VC 1.1, `status` may be the application's own word or number. An object could name a way to revoke. */
export function isOwnStatus(status: unknown): boolean {
  return asArray(status).every((each) => typeof each !== 'object' && !textOf(each).includes('status_list'))
}

/** A JWT of VC 1.1, with the document in `vc` or `vp`. Veramo also reads its members among the claims. */
export class Vc1JwtEnvelope extends JwtEnvelope {
  static recognises({ payload }: DecodedJwt): boolean {
    return payload.vc !== undefined || payload.vp !== undefined
  }

  protected override get layers(): JsonObject[] {
    return [this.claims, this.claims.vc, this.claims.vp].filter(isObject)
  }

  protected override get isVersion1(): boolean {
    return true
  }

  /** VC 1.1 leaves open what a `kid` is, and Veramo's users put the KMS's there. Only a DID URL names a DID's key. */
  override signature(): Signed {
    const signed = super.signature()
    const isHint = signed.kid?.includes('#') === false && textOf(this.claims.iss).startsWith('did:')
    return isHint ? { ...signed, kid: undefined } : signed
  }

  protected override hasTokenStatus(layer: JsonObject): boolean {
    return super.hasTokenStatus(layer) && !isOwnStatus(layer.status)
  }

  override isCredential(): boolean {
    return this.claims.vc !== undefined || super.isCredential()
  }

  override isPresentation(): boolean {
    return this.claims.vp !== undefined || super.isPresentation()
  }

  protected override document(): JsonObject {
    return isObject(this.claims.vc) ? this.claims.vc : this.claims
  }
}

/** The issuer or holder that claims would name in a JWT. They need not be signed yet. */
export function partyInClaims(payload: JsonObject, role: Role, code: ErrorCode): string {
  return new Vc1JwtEnvelope('', { header: {}, payload, compact: '', signature: new Uint8Array(0) }).requiredParty(
    role,
    code,
  )
}
