import type {
  ICreateVerifiableCredentialArgs,
  ICreateVerifiablePresentationArgs,
  IKey,
  VerifiableCredential,
  VerifiablePresentation,
} from '@veramo/core-types'
import { type AnyAgent, optionalPlugin } from '../../base/agent.js'
import { DidStatusError, quote } from '../../base/errors.js'
import { asArray, isObject, type JsonObject, textOf } from '../../base/json.js'
import { curveOf } from '../../keys/managed-key.js'
import { claimedIssuerOf } from '../../proofs/issuer.js'
import { signedPartOf, signJwt, x5cOf } from '../../proofs/jws.js'
import { holderIn } from '../../proofs/sd-jwt/key-binding.js'
import { isSdJwt, sdJwtOf } from '../../proofs/sd-jwt/read.js'
import { readSecuredDocument, type SecuredDocument } from '../../proofs/secured-document.js'
import { requiredPartyIn } from '../../proofs/signed-claims.js'
import { type SignerOptions, Signers } from '../../proofs/signers.js'
import { findSigningKey } from '../../proofs/signing-key.js'
import { signingChain } from '../../proofs/x509/signing-chain.js'
import type { IStatusVerifier } from '../../status/verifier/types.js'
import { isVersion2 } from '../data-model.js'
import { checkAudience, checkJwtPresentationRequest, checkValidity } from '../policies.js'
import {
  StrictProvider,
  type Verification,
  type VerifiedCredential,
  type VerifiedPresentation,
} from '../strict-provider.js'
import type { CompactDocument, JwtCredentialFormat, UnsignedJwt } from './format.js'
import { credentialOf, JWT_FORMATS, layoutOf, presentationOf } from './formats.js'
import { checkHolderBinding } from './holder-binding.js'
import { vc2 } from './vc2.js'

const OTHER_NAMES = new Map([
  ['vp+jwt', 'vc+jwt'],
  ['vc+sd-jwt', 'dc+sd-jwt'],
])
const nameOf = (proofFormat: string): string => OTHER_NAMES.get(proofFormat) ?? proofFormat

/** VC 2.0 may not be put into a `vc` claim, so for such a document `jwt` means `vc+jwt`. */
function formatFor(proofFormat: string, document: JsonObject): JwtCredentialFormat {
  const format =
    proofFormat === 'jwt' && isVersion2(document)
      ? vc2
      : JWT_FORMATS.find((each) => each.proofFormat === nameOf(proofFormat))
  if (format) return format
  throw new DidStatusError('invalid_argument', `JoseCredentialProvider has no proofFormat ${proofFormat}.`)
}

function compactOnly(document: SecuredDocument): CompactDocument {
  if (document.kind === 'compact') return document
  throw new DidStatusError('invalid_jwt', 'The document has no JWT.')
}

/**
 * Issues and verifies credentials and presentations as `jwt` (VC 1.1), `vc+jwt` (VC 2.0) and `dc+sd-jwt` (SD-JWT VC).
 * The compact form is at `proof.jwt`.
 *
 * @example new StatusAwareCredentialPlugin([new JoseCredentialProvider()])
 */
export class JoseCredentialProvider extends StrictProvider {
  readonly #signers: Signers

  constructor(options?: SignerOptions) {
    super(options)
    this.#signers = new Signers(options)
  }

  getProofFormatsSupportedForKey(key: IKey): string[] {
    const curve = curveOf(key)
    return curve && curve !== 'X25519' ? JWT_FORMATS.map(({ proofFormat }) => proofFormat) : []
  }

  canIssueProofFormat({ proofFormat }: { proofFormat: string }): boolean {
    return JWT_FORMATS.some((format) => format.proofFormat === nameOf(proofFormat))
  }

  canVerifyDocumentType({ document }: { document: unknown }): boolean {
    if (!isObject(document)) return typeof document === 'string'
    return (
      (isObject(document.proof) && document.proof.jwt !== undefined) ||
      textOf(asArray(document.type)[0]).startsWith('Enveloped')
    )
  }

  async createVerifiableCredential(
    args: ICreateVerifiableCredentialArgs,
    { agent }: { agent: AnyAgent },
  ): Promise<VerifiableCredential> {
    const unsigned = formatFor(args.proofFormat, args.credential).credential.write(args.credential, args)
    const { status = {} } = unsigned.payload
    if (!isObject(status)) {
      const remedy = "in a JWT that claim is for status lists, so put the application's own into credentialSubject"
      throw new DidStatusError('invalid_argument', `status is ${quote(status)}; ${remedy}.`)
    }
    return credentialOf(await this.#sign(unsigned, 'issuer', args, agent)) as VerifiableCredential
  }

  async createVerifiablePresentation(
    args: ICreateVerifiablePresentationArgs,
    { agent }: { agent: AnyAgent },
  ): Promise<VerifiablePresentation> {
    const { nesting } = this.settings.limits
    const layout = formatFor(args.proofFormat, args.presentation).presentation
    const document =
      'derive' in layout
        ? compactOnly(readSecuredDocument(await layout.derive(args, agent, nesting), nesting))
        : await this.#sign(layout.write(args.presentation, args), 'holder', args, agent)
    return presentationOf(document, nesting) as VerifiablePresentation
  }

  async checkCredential(secured: SecuredDocument, verification: Verification): Promise<VerifiedCredential> {
    const document = compactOnly(secured)
    const sdJwt = isSdJwt(document) ? sdJwtOf(document, this.settings.limits.nesting) : undefined
    const { claims } = sdJwt ?? document
    layoutOf(document, 'credential').check(document, verification.tolerance)
    const issuer = await claimedIssuerOf(document)
    await this.#verifyIssuer(document, issuer, verification)
    const { args, tolerance } = verification
    // In an SD-JWT, issuanceDate is the application's own claim, in any format that it likes.
    checkValidity(sdJwt ? { ...claims, issuanceDate: undefined } : claims, args, 'invalid_jwt', tolerance)
    checkAudience(claims, sdJwt && args.domain ? { audience: args.domain, ...args } : args)
    if (sdJwt) await checkHolderBinding(sdJwt, verification)
    const verifiableCredential = credentialOf(document)
    verifiableCredential.issuer ??= issuer
    return { issuer, payload: claims, verifiableCredential }
  }

  async checkPresentation(secured: SecuredDocument, verification: Verification): Promise<VerifiedPresentation> {
    const document = compactOnly(secured)
    if (isSdJwt(document)) return this.#checkSdJwtPresentation(document, verification)
    const { claims } = document
    layoutOf(document, 'presentation').check(document, verification.tolerance)
    const holder = requiredPartyIn(claims, 'holder', 'invalid_presentation')
    const { args, agent, resolve, tolerance } = verification
    await this.#signers.verify(signedPartOf(document.jwt), {
      signer: holder,
      relationship: 'authentication',
      resolve,
      tolerance,
    })
    checkValidity(claims, args, 'invalid_jwt', tolerance)
    await checkJwtPresentationRequest(claims, args, agent)
    return { holder, payload: claims, verifiablePresentation: presentationOf(document, this.settings.limits.nesting) }
  }

  async #checkSdJwtPresentation(document: CompactDocument, verification: Verification): Promise<VerifiedPresentation> {
    const credential = await this.checkCredential(document, verification)
    const { keyBinding, claims } = sdJwtOf(document)
    if (keyBinding) await checkJwtPresentationRequest(keyBinding.payload, verification.args, verification.agent)
    const verifiablePresentation = presentationOf(document, this.settings.limits.nesting)
    return { ...(keyBinding && { holder: holderIn(claims) }), payload: claims, verifiablePresentation, credential }
  }

  async #sign(
    { header, payload, suffix = '' }: UnsignedJwt,
    role: 'issuer' | 'holder',
    args: JsonObject,
    agent: AnyAgent,
  ): Promise<CompactDocument> {
    const signer = requiredPartyIn(payload, role, 'invalid_argument')
    const relationship = role === 'issuer' ? 'assertionMethod' : 'authentication'
    const { key, methodId } = await findSigningKey(agent, {
      signer,
      relationship,
      keyRef: args.keyRef as string | undefined,
    })
    const x5c = x5cOf(await signingChain(args.certificateChain, key))
    const compact = await signJwt(agent, key, { ...header, kid: methodId, x5c, ...(args.header as object) }, payload)
    return compactOnly(readSecuredDocument(compact + suffix, this.settings.limits.nesting))
  }

  async #verifyIssuer(document: CompactDocument, signer: string, verification: Verification): Promise<void> {
    const { agent, resolve, tolerance } = verification
    const signed = signedPartOf(document.jwt)
    // StatusVerifier needs such an issuer's keys for its lists, so one set of options there serves both.
    const verifier = this.#signers.knows(signer)
      ? undefined
      : optionalPlugin<IStatusVerifier>(agent, 'checkIssuerSignature')
    if (verifier) {
      await verifier.checkIssuerSignature({ credential: document.jwt.compact })
      return
    }
    const usesMetadata = isSdJwt(document)
    await this.#signers.verify(signed, { signer, relationship: 'assertionMethod', resolve, tolerance, usesMetadata })
  }
}
