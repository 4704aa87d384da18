import type { IVerifyResult, W3CVerifiableCredential } from '@veramo/core-types'
import type { ICredentialProvider } from '@veramo/credential-w3c'
import type { AnyAgent } from '../base/agent.js'
import { mapConcurrently } from '../base/concurrency.js'
import { detailOf, DidStatusError, type ErrorCode, quote } from '../base/errors.js'
import { asArray, isObject } from '../base/json.js'
import type { Settings } from '../base/options.js'
import { isSdJwt } from '../proofs/sd-jwt/read.js'
import { hasProof, readSecuredDocument, type SecuredDocument } from '../proofs/secured-document.js'
import { layersOf } from '../proofs/signed-claims.js'
import type { Acceptance } from './acceptance.js'
import { checkForeignCredential, checkForeignPresentation, ProviderRefusal, signedFormOf } from './foreign-provider.js'
import { revocationError, statusOf } from './status-check.js'
import { beginVerification, StrictProvider, type Verification, type VerifiedCredential } from './strict-provider.js'
import type { VerifyArgs, VerifyCredentialWithStatusArgs, VerifyPresentationWithStatusArgs } from './types.js'
import { refusalFor } from './verdict.js'
import { checkWrapper } from './wrapper.js'

const PARALLEL_CREDENTIALS = 8

const refusal = (error: unknown, fallback: ErrorCode): IVerifyResult =>
  error instanceof ProviderRefusal ? error.result : refusalFor(error, fallback)

/** The credentials in a presentation's signed data. An SD-JWT presentation is its own credential. */
function credentialsIn(document: SecuredDocument): unknown[] {
  if (document.kind === 'compact' && isSdJwt(document)) return [document.compact]
  return layersOf(document.claims).flatMap((layer) => asArray(layer.verifiableCredential))
}

/** The order of checks: signature, trust, status, and then the application's claims. */
export class Verifier {
  constructor(
    private readonly providers: ICredentialProvider[],
    private readonly acceptance: Acceptance,
    private readonly settings: Settings,
  ) {}

  async verifyCredential(
    args: VerifyCredentialWithStatusArgs,
    agent: AnyAgent,
    enclosing?: Verification['enclosing'],
  ): Promise<IVerifyResult> {
    try {
      const document = readSecuredDocument(args.credential, this.settings.limits.nesting)
      const { provider, verification } = this.#begin(document, args, agent, 'invalid_credential')
      verification.enclosing = enclosing
      const verified = await (provider instanceof StrictProvider
        ? provider.checkCredential(document, verification)
        : checkForeignCredential(provider, document, verification))
      return await this.#accept(document, verified, verification)
    } catch (error) {
      return refusal(error, 'invalid_credential')
    }
  }

  async verifyPresentation(args: VerifyPresentationWithStatusArgs, agent: AnyAgent): Promise<IVerifyResult> {
    try {
      const { nesting, presentationCredentials: most } = this.settings.limits
      const document = readSecuredDocument(args.presentation, nesting)
      const inner = credentialsIn(document)
      if (inner.length > most) {
        const detail = `The presentation holds ${inner.length} credentials, more than limits.presentationCredentials (${most}).`
        throw new DidStatusError('limit_exceeded', detail)
      }
      const { provider, verification } = this.#begin(document, args, agent, 'invalid_presentation')
      const { credential: itself, ...verified } = await (provider instanceof StrictProvider
        ? provider.checkPresentation(document, verification)
        : checkForeignPresentation(provider, document, verification, nesting))

      const { presentation, challenge, domain, ...options } = args
      const shared = { audience: domain, ...options }
      const credentials = await mapConcurrently(inner, PARALLEL_CREDENTIALS, (credential) =>
        itself && document.kind === 'compact'
          ? this.#accept({ ...document, wrapper: undefined }, itself, verification).catch((error) =>
              refusal(error, 'invalid_credential'),
            )
          : this.verifyCredential({ ...shared, credential: credential as string }, agent, {
              document,
              challenge,
              domain,
            }),
      )
      const rank = ({ verified, error }: IVerifyResult): number =>
        verified ? 0 : error?.errorCode === 'revoked' ? 2 : 1
      const worst = credentials.reduce(
        (at, result, position) => (rank(result) > rank(credentials[at]!) ? position : at),
        0,
      )
      const { errorCode, message } = credentials[worst]?.error ?? {}
      if (credentials.some((result) => !result.verified)) {
        const detail = `Credential ${worst + 1} of the presentation is refused: ${detailOf(message)}`
        return { verified: false, error: { errorCode, message: `${errorCode}: ${detail}` }, credentials }
      }
      checkWrapper(document, verified.verifiablePresentation, 'invalid_presentation')
      const warnings = [
        ...new Set([...verification.tolerance.warnings, ...credentials.flatMap((result) => result.warnings)]),
      ]
      return { verified: true, ...verified, credentials, warnings }
    } catch (error) {
      return refusal(error, 'invalid_presentation')
    }
  }

  /** What is left to check once a credential's signature holds. */
  async #accept(
    document: SecuredDocument,
    verified: VerifiedCredential,
    verification: Verification,
  ): Promise<IVerifyResult> {
    const { policies } = verification.args
    if (policies?.trustedIssuers !== false) await this.acceptance.checkIssuer(verified)

    const skipsStatus = policies?.credentialStatus === false
    const status = skipsStatus
      ? undefined
      : await statusOf(document, verified, verification, this.settings.limits.statusEntries)
    // Before the JSON around the JWT is compared, so that a revoked credential is called that however it is dressed.
    if (status?.revoked) return { ...refusalFor(revocationError(status), 'revoked'), status }
    checkWrapper(document, verified.verifiableCredential, 'invalid_credential')
    if (policies?.validators !== false) await this.acceptance.checkClaims(verified, verification.agent)

    const warnings = [...verification.tolerance.warnings, ...(status?.warnings ?? [])]
    return Object.assign({ verified: true }, verified, status ? { status, warnings } : { warnings })
  }

  #begin(
    document: SecuredDocument,
    args: VerifyArgs,
    agent: AnyAgent,
    code: ErrorCode,
  ): { provider: ICredentialProvider; verification: Verification } {
    if (!hasProof(document)) throw new DidStatusError(code, 'The document is not signed.')
    const query = { document: signedFormOf(document) as W3CVerifiableCredential }
    const provider = this.providers.find((each) => each.canVerifyDocumentType(query))
    if (!provider) {
      const suites = new Set(
        asArray(document.claims.proof)
          .filter(isObject)
          .map((proof) => proof.cryptosuite ?? proof.type),
      )
      const kind = document.kind === 'embedded' ? quote(suites.size === 1 ? [...suites][0] : [...suites]) : 'JWT'
      throw new DidStatusError(
        'invalid_setup',
        `No provider verifies ${kind} proofs; add one to StatusAwareCredentialPlugin.`,
      )
    }
    const isCompat = provider instanceof StrictProvider && provider.validation === 'compat'
    return { provider, verification: beginVerification(args, agent, isCompat ? 'compat' : this.settings.validation) }
  }
}
