import type { ICreateVerifiableCredentialArgs, VerifiableCredential } from '@veramo/core-types'
import type { AnyAgent } from '../base/agent.js'
import { DidStatusError, quote } from '../base/errors.js'
import { asArray, isObject } from '../base/json.js'
import { EmbeddedProofProvider } from '../credential/data-integrity/embedded-proof-provider.js'
import { JCS_SUITES } from '../credential/data-integrity/jcs-suites.js'
import { isBaseProof, type ProofSuite, suiteFor, type VerifyingSuite } from '../credential/data-integrity/suite.js'
import { defaultContextOf } from '../credential/data-model.js'
import { readSecuredDocument } from '../proofs/secured-document.js'
import { bbsSuite, checkBbsSelectable } from './bbs-suite.js'
import { Contexts } from './contexts.js'
import type { DeriveCredentialArgs, JsonLdCredentialProviderOptions } from './options.js'
import { checkedPointers } from './pointers.js'
import { Processing, type ProcessingSettings } from './processing.js'
import { asArgumentError } from './rdf-suite.js'
import { rdfcSuites } from './rdfc-suites.js'
import { derive } from './selective-disclosure.js'
import { checkSelectable, selectiveSuite } from './selective-suite.js'

const CONTEXT_UNDEFINED_TERMS = 'https://www.w3.org/ns/credentials/undefined-terms/v2'

/**
 * Issues and verifies credentials and presentations as `eddsa-rdfc-2022`, `ecdsa-rdfc-2019`, `ecdsa-sd-2023` and
 * `Ed25519Signature2020`, and verifies `bbs-2023`. The standard contexts are bundled, and none is fetched unless that is
 * allowed.
 *
 * @example new StatusAwareCredentialPlugin([new JsonLdCredentialProvider({ contexts: { [url]: document } })])
 */
export class JsonLdCredentialProvider extends EmbeddedProofProvider {
  protected readonly suites: readonly ProofSuite[]
  protected readonly knownSuites: readonly VerifyingSuite[]
  readonly #rdfSuites: readonly VerifyingSuite[]
  readonly #processing: ProcessingSettings

  constructor(options: JsonLdCredentialProviderOptions = {}) {
    super(options, ['contexts', 'fetchRemoteContexts', 'maxValues'])
    const { contexts = {}, fetchRemoteContexts = false, maxValues = 10_000 } = options
    if (typeof fetchRemoteContexts !== 'boolean') {
      throw new DidStatusError('invalid_setup', `fetchRemoteContexts is ${quote(fetchRemoteContexts)}; use a boolean.`)
    }
    if (!Number.isSafeInteger(maxValues) || maxValues < 1) {
      throw new DidStatusError('invalid_setup', `maxValues is ${quote(maxValues)}; use an integer from 1.`)
    }
    this.#processing = { contexts: new Contexts(contexts, this.settings), fetchRemoteContexts, maxValues }
    this.suites = [...rdfcSuites(this.#processing), selectiveSuite(this.#processing)]
    this.#rdfSuites = [...this.suites, bbsSuite(this.#processing)]
    // A set can mix the two kinds.
    this.knownSuites = [...this.#rdfSuites, ...JCS_SUITES]
  }

  canVerifyDocumentType({ document }: { document: unknown }): boolean {
    return (
      isObject(document) && asArray(document.proof).some((proof) => isObject(proof) && suiteFor(proof, this.#rdfSuites))
    )
  }

  /** A credential that names no context at all gets the W3C's one for terms that have no definition. */
  override createVerifiableCredential(
    args: ICreateVerifiableCredentialArgs,
    context: { agent: AnyAgent },
  ): Promise<VerifiableCredential> {
    const { '@context': contexts = [defaultContextOf(args.credential), CONTEXT_UNDEFINED_TERMS], ...members } =
      args.credential
    return super.createVerifiableCredential({ ...args, credential: { '@context': contexts, ...members } }, context)
  }

  /**
   * Gives the part of an `ecdsa-sd-2023` or `bbs-2023` credential that its holder chooses to show. It needs no key and
   * no agent.
   *
   * @example await provider.deriveCredential({ credential, selectivePointers: ['/credentialSubject/role'] })
   */
  async deriveCredential(args: DeriveCredentialArgs): Promise<VerifiableCredential> {
    const { proof: proofs, ...document } = readSecuredDocument(args.credential, this.settings.limits.nesting).claims
    const [proof, another] = asArray(proofs).filter(isObject).filter(isBaseProof)
    if (!proof || another || proof.previousProof !== undefined) {
      const rule = 'one ecdsa-sd-2023 or bbs-2023 proof as its issuer made it, outside any chain'
      throw new DidStatusError('invalid_argument', `To derive from, a credential must have ${rule}.`)
    }
    const pointers = checkedPointers(args.selectivePointers ?? [], 'selectivePointers', document, 'invalid_argument')
    try {
      const processing = new Processing(document, proof, this.#processing, { args })
      await (proof.cryptosuite === 'bbs-2023' ? checkBbsSelectable : checkSelectable)(processing)
      const derived = await derive(processing, pointers)
      if (derived.issuer !== undefined && derived.credentialSubject !== undefined)
        return derived as VerifiableCredential
    } catch (cause) {
      throw asArgumentError(cause, 'Nothing can be derived')
    }
    const detail = 'A credential must show its issuer and something of its credentialSubject; add to selectivePointers.'
    throw new DidStatusError('invalid_argument', detail)
  }
}
