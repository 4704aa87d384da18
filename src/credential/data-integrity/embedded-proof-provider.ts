import type {
  ICreateVerifiableCredentialArgs,
  ICreateVerifiablePresentationArgs,
  IKey,
  VerifiableCredential,
  VerifiablePresentation,
} from '@veramo/core-types'
import type { AnyAgent } from '../../base/agent.js'
import { DidStatusError, quote } from '../../base/errors.js'
import { asArray, checkNesting, type JsonObject } from '../../base/json.js'
import { curveOf } from '../../keys/managed-key.js'
import { EmbeddedEnvelope } from '../../proofs/envelopes/embedded.js'
import { INVALID, RELATIONSHIP_OF, type Role } from '../../proofs/envelopes/envelope.js'
import { didOf } from '../../proofs/live-document.js'
import type { SecuredDocument } from '../../proofs/secured-document.js'
import { findSigningKey, type SigningKey } from '../../proofs/signing-key.js'
import type { Proof } from '../../proofs/verified-document.js'
import { embeddedCredentialFaults, embeddedPresentationFaults, refuseFaults } from '../envelope-report.js'
import { StrictProvider } from '../strict-provider.js'
import type { Verification } from '../verification-context.js'
import { proofOptions } from './proof-options.js'
import { type ProofSuite, refuseIfVerifiedOnly, type VerifyingSuite } from './suite.js'
import { unsignedCredential, unsignedPresentation } from './unsigned.js'
import { verifyProofs } from './verify-proofs.js'

/** A proof names its key under the signer's DID, also once that DID has moved. */
function methodIdOf({ key, methodId }: SigningKey, did: string): string {
  if (methodId) return methodId.replace(/^[^#]*(?=#)/, () => did)
  // A DID on the web that is not hosted yet will name the key by its `kid`.
  if (/^did:(web|webvh|tdw):/.test(did)) return `${did}#${encodeURIComponent(key.kid)}`
  throw new DidStatusError('resolver_error', `${quote(did)} must resolve, so that the proof can name its key.`)
}

/** The base of the providers whose proofs are members of the document. */
export abstract class EmbeddedProofProvider extends StrictProvider {
  /** The suites that it signs with. */
  protected abstract readonly suites: readonly ProofSuite[]
  /** The suites that it verifies. */
  protected abstract readonly knownSuites: readonly VerifyingSuite[]

  getProofFormatsSupportedForKey(key: IKey): string[] {
    return this.suites.filter(({ curve }) => curve === curveOf(key)).map(({ name }) => name)
  }

  canIssueProofFormat({ proofFormat }: { proofFormat: string }): boolean {
    return this.suites.some(({ name }) => name === proofFormat)
  }

  async createVerifiableCredential(
    args: ICreateVerifiableCredentialArgs,
    { agent }: { agent: AnyAgent },
  ): Promise<VerifiableCredential> {
    const suite = this.#suiteNamed(args.proofFormat)
    checkNesting(args.credential, 'The credential', this.settings.limits.nesting)
    const credential = unsignedCredential(args.credential, suite, args.now)
    return (await this.#sign(credential, 'issuer', suite, args, agent)) as VerifiableCredential
  }

  async createVerifiablePresentation(
    args: ICreateVerifiablePresentationArgs,
    { agent }: { agent: AnyAgent },
  ): Promise<VerifiablePresentation> {
    const suite = this.#suiteNamed(args.proofFormat)
    checkNesting(args.presentation, 'The presentation', this.settings.limits.nesting)
    // Veramo's `verifier` is the audience of a JWT, which a proof calls its domain.
    const { verifier, ...given } = args.presentation
    const [only, another] = asArray(verifier)
    const request = { ...args, domain: args.domain || (another ? verifier : only) }
    const presentation = unsignedPresentation(given, suite)
    return (await this.#sign(presentation, 'holder', suite, request, agent)) as VerifiablePresentation
  }

  /** @internal */
  async prove(envelope: SecuredDocument, role: Role, verification: Verification): Promise<Proof> {
    if (envelope.kind !== 'embedded') {
      throw new DidStatusError('invalid_signature', 'The document is a JWT, and has no embedded proof.')
    }
    const { claims } = envelope
    const faults =
      role === 'issuer' ? embeddedCredentialFaults(claims, verification.tolerance) : embeddedPresentationFaults(claims)
    refuseFaults(faults, INVALID[role])
    const party = role === 'issuer' ? envelope.requiredParty(role) : envelope.party(role, INVALID[role])
    return verifyProofs(claims, { suites: this.knownSuites, party, purpose: RELATIONSHIP_OF[role] }, verification)
  }

  #suiteNamed(proofFormat: string): ProofSuite {
    const suite = this.suites.find(({ name }) => name === proofFormat)
    if (suite) return suite
    refuseIfVerifiedOnly(proofFormat)
    const names = this.suites.map(({ name }) => name).join(', ')
    throw new DidStatusError('invalid_argument', `proofFormat is ${quote(proofFormat)}; use one of ${names}.`)
  }

  async #sign(
    document: JsonObject,
    role: Role,
    suite: ProofSuite,
    args: JsonObject,
    agent: AnyAgent,
  ): Promise<JsonObject> {
    await this.checkNotShadowed(args, agent)
    const signer = new EmbeddedEnvelope(document).requiredParty(role, 'invalid_argument')
    if (!signer.startsWith('did:')) {
      throw new DidStatusError('invalid_argument', `The ${role} is ${quote(signer)}; ${suite.name} needs a DID.`)
    }
    const relationship = RELATIONSHIP_OF[role]
    const keyRef = args.keyRef as string | undefined
    const found = await findSigningKey(agent, { signer, relationship, keyRef, curves: [suite.curve] })
    const options = proofOptions(suite, methodIdOf(found, didOf(signer)), relationship, args)
    return suite.sign(document, options, { agent, key: found.key, args })
  }
}
