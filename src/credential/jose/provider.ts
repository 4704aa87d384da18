import type {
  ICreateVerifiableCredentialArgs,
  ICreateVerifiablePresentationArgs,
  IKey,
  VerifiableCredential,
  VerifiablePresentation,
} from '@veramo/core-types'
import type { AnyAgent } from '../../base/agent.js'
import { DidStatusError } from '../../base/errors.js'
import { isObject, type JsonObject } from '../../base/json.js'
import { curveOf } from '../../keys/managed-key.js'
import type { Relationship } from '../../keys/verification-method.js'
import { signedPartOf, signJwt } from '../../proofs/jws.js'
import { readSecuredDocument, type SecuredDocument } from '../../proofs/secured-document.js'
import { requiredPartyIn } from '../../proofs/signed-claims.js'
import { type SignerOptions, Signers } from '../../proofs/signers.js'
import { findSigningKey } from '../../proofs/signing-key.js'
import { isVersion2 } from '../data-model.js'
import { checkAudience, checkJwtPresentationRequest, checkValidity } from '../policies.js'
import {
  StrictProvider,
  type Verification,
  type VerifiedCredential,
  type VerifiedPresentation,
} from '../strict-provider.js'
import type { CompactDocument, JoseFlavour, UnsignedJwt } from './flavour.js'
import { credentialOf, FLAVOURS, layoutOf, presentationOf } from './flavours.js'
import { vc2 } from './vc2.js'

const nameOf = (proofFormat: string): string => (proofFormat === 'vp+jwt' ? 'vc+jwt' : proofFormat)

/** VC 2.0 may not be put into a `vc` claim, so for such a document `jwt` means `vc+jwt`. */
function flavourFor(proofFormat: string, document: JsonObject): JoseFlavour {
  const flavour =
    proofFormat === 'jwt' && isVersion2(document)
      ? vc2
      : FLAVOURS.find((each) => each.proofFormat === nameOf(proofFormat))
  if (flavour) return flavour
  throw new DidStatusError('invalid_argument', `JoseCredentialProvider has no proofFormat ${proofFormat}.`)
}

function compactOnly(document: SecuredDocument): CompactDocument {
  if (document.kind === 'compact') return document
  throw new DidStatusError('invalid_jwt', 'The document has no JWT.')
}

/**
 * Issues and verifies credentials and presentations as `jwt` (VC 1.1) and `vc+jwt` (VC 2.0). The compact form is at
 * `proof.jwt`.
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
    return curve && curve !== 'X25519' ? FLAVOURS.map(({ proofFormat }) => proofFormat) : []
  }

  canIssueProofFormat({ proofFormat }: { proofFormat: string }): boolean {
    return FLAVOURS.some((flavour) => flavour.proofFormat === nameOf(proofFormat))
  }

  canVerifyDocumentType({ document }: { document: unknown }): boolean {
    if (!isObject(document)) return typeof document === 'string'
    return (
      (isObject(document.proof) && document.proof.jwt !== undefined) || String(document.type).startsWith('Enveloped')
    )
  }

  async createVerifiableCredential(
    args: ICreateVerifiableCredentialArgs,
    { agent }: { agent: AnyAgent },
  ): Promise<VerifiableCredential> {
    const unsigned = flavourFor(args.proofFormat, args.credential).credential.write(args.credential, args)
    return credentialOf(await this.#sign(unsigned, 'issuer', args, agent)) as VerifiableCredential
  }

  async createVerifiablePresentation(
    args: ICreateVerifiablePresentationArgs,
    { agent }: { agent: AnyAgent },
  ): Promise<VerifiablePresentation> {
    const unsigned = flavourFor(args.proofFormat, args.presentation).presentation.write(args.presentation, args)
    return presentationOf(
      await this.#sign(unsigned, 'holder', args, agent),
      this.settings.limits.nesting,
    ) as VerifiablePresentation
  }

  async checkCredential(secured: SecuredDocument, verification: Verification): Promise<VerifiedCredential> {
    const document = compactOnly(secured)
    const { claims } = document
    layoutOf(document, 'credential').check(document, verification.tolerance)
    const issuer = requiredPartyIn(claims, 'issuer', 'invalid_credential')
    await this.#verify(document, issuer, 'assertionMethod', verification)
    checkAudience(claims, verification.args)
    return { issuer, payload: claims, verifiableCredential: credentialOf(document) }
  }

  async checkPresentation(secured: SecuredDocument, verification: Verification): Promise<VerifiedPresentation> {
    const document = compactOnly(secured)
    const { claims } = document
    layoutOf(document, 'presentation').check(document, verification.tolerance)
    const holder = requiredPartyIn(claims, 'holder', 'invalid_presentation')
    await this.#verify(document, holder, 'authentication', verification)
    await checkJwtPresentationRequest(claims, verification.args, verification.agent)
    return { holder, payload: claims, verifiablePresentation: presentationOf(document, this.settings.limits.nesting) }
  }

  async #sign(
    { header, payload }: UnsignedJwt,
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
    const compact = await signJwt(agent, key, { ...header, kid: methodId, ...(args.header as object) }, payload)
    return compactOnly(readSecuredDocument(compact, this.settings.limits.nesting))
  }

  async #verify(
    { jwt, claims }: CompactDocument,
    signer: string,
    relationship: Relationship,
    verification: Verification,
  ): Promise<void> {
    const { args, resolve, tolerance } = verification
    await this.#signers.verify(signedPartOf(jwt), { signer, relationship, resolve, tolerance })
    checkValidity(claims, args, 'invalid_jwt', tolerance)
  }
}
