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
import { didOf } from '../../proofs/live-document.js'
import type { SecuredDocument } from '../../proofs/secured-document.js'
import { partyIn, requiredPartyIn } from '../../proofs/signed-claims.js'
import { findSigningKey, type SigningKey } from '../../proofs/signing-key.js'
import { embeddedCredentialFaults, embeddedPresentationFaults, refuseFaults } from '../envelope-report.js'
import { checkValidity } from '../policies.js'
import {
  StrictProvider,
  type Verification,
  type VerifiedCredential,
  type VerifiedPresentation,
} from '../strict-provider.js'
import { proofOptions } from './proof-options.js'
import { noteProvingMethods } from './proving-keys.js'
import type { ProofSuite } from './suite.js'
import { unsignedCredential, unsignedPresentation } from './unsigned.js'
import { verifyProofs } from './verify-proofs.js'

const PURPOSES = { issuer: 'assertionMethod', holder: 'authentication' } as const

function claimsOf(document: SecuredDocument): JsonObject {
  if (document.kind === 'embedded') return document.claims
  throw new DidStatusError('invalid_signature', 'The document is a JWT, and has no embedded proof.')
}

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
  protected abstract readonly knownSuites: readonly ProofSuite[]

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

  async checkCredential(secured: SecuredDocument, verification: Verification): Promise<VerifiedCredential> {
    const { args, tolerance } = verification
    const claims = claimsOf(secured)
    refuseFaults(embeddedCredentialFaults(claims, tolerance), 'invalid_credential')
    const issuer = requiredPartyIn(claims, 'issuer', 'invalid_credential')
    const check = { suites: this.knownSuites, party: issuer, purpose: PURPOSES.issuer }
    const { document } = await verifyProofs(claims, check, verification)
    checkValidity(document, args, 'invalid_credential', tolerance)
    return { issuer, verifiableCredential: document }
  }

  async checkPresentation(secured: SecuredDocument, verification: Verification): Promise<VerifiedPresentation> {
    const claims = claimsOf(secured)
    refuseFaults(embeddedPresentationFaults(claims), 'invalid_presentation')
    const party = partyIn(claims, 'holder', 'invalid_presentation')
    const check = { suites: this.knownSuites, party, purpose: PURPOSES.holder }
    const { signer, document, methods } = await verifyProofs(claims, check, verification)
    noteProvingMethods(secured, methods)
    checkValidity(document, verification.args, 'invalid_presentation', verification.tolerance)
    return { holder: signer, verifiablePresentation: document }
  }

  #suiteNamed(proofFormat: string): ProofSuite {
    const suite = this.suites.find(({ name }) => name === proofFormat)
    if (suite) return suite
    const names = this.suites.map(({ name }) => name).join(', ')
    throw new DidStatusError('invalid_argument', `proofFormat is ${quote(proofFormat)}; use one of ${names}.`)
  }

  async #sign(
    document: JsonObject,
    role: keyof typeof PURPOSES,
    suite: ProofSuite,
    args: JsonObject,
    agent: AnyAgent,
  ): Promise<JsonObject> {
    const signer = requiredPartyIn(document, role, 'invalid_argument')
    if (!signer.startsWith('did:')) {
      throw new DidStatusError('invalid_argument', `The ${role} is ${quote(signer)}; ${suite.name} needs a DID.`)
    }
    const relationship = PURPOSES[role]
    const keyRef = args.keyRef as string | undefined
    const found = await findSigningKey(agent, { signer, relationship, keyRef, curves: [suite.curve] })
    const options = proofOptions(suite, methodIdOf(found, didOf(signer)), relationship, args)
    return suite.sign(document, options, { agent, key: found.key, args })
  }
}
