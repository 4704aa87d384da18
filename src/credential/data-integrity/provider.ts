import { asArray, isObject } from '../../base/json.js'
import { EmbeddedProofProvider } from './embedded-proof-provider.js'
import { JCS_SUITES } from './jcs-suites.js'
import { type ProofSuite, suiteFor } from './suite.js'

/**
 * Issues and verifies credentials and presentations as `eddsa-jcs-2022` and `ecdsa-jcs-2019`. These proofs cover the
 * JSON itself, so no context is ever loaded.
 *
 * @example new StatusAwareCredentialPlugin([new DataIntegrityCredentialProvider()])
 */
export class DataIntegrityCredentialProvider extends EmbeddedProofProvider {
  protected readonly suites: readonly ProofSuite[] = JCS_SUITES
  protected readonly knownSuites: readonly ProofSuite[] = JCS_SUITES

  /** A set with any other proof in it is left to a provider that knows them all. */
  canVerifyDocumentType({ document }: { document: unknown }): boolean {
    const proofs = isObject(document) ? asArray(document.proof) : []
    return proofs.length > 0 && proofs.every((proof) => isObject(proof) && suiteFor(proof, this.suites))
  }
}
