import type { IAgentPlugin, IAgentPluginSchema } from '@veramo/core-types'
import type { AnyAgent } from '../../base/agent.js'
import { Budget } from '../../base/budget.js'
import { DidStatusError, errorCodeOf, quote } from '../../base/errors.js'
import type { JsonObject } from '../../base/json.js'
import { type Settings, settingsFrom } from '../../base/options.js'
import { pluginMethods } from '../../base/plugin-methods.js'
import { Tolerance } from '../../base/tolerance.js'
import { takeEnclosingCall, nextSequenceNumber, type VerificationContext } from '../../proofs/context.js'
import { claimedIssuerOf } from '../../proofs/issuer.js'
import { proveIssuerSignature } from '../../proofs/issuer-signature.js'
import { hasProof, readSecuredDocument, type SecuredDocument } from '../../proofs/secured-document.js'
import { SIGNER_OPTION_NAMES } from '../../proofs/signer-options.js'
import { SignerResolver } from '../../proofs/signer-resolver.js'
import { isSignerUnreachable, Signers } from '../../proofs/signers.js'
import { Trust, type TrustArgs } from '../../proofs/trusted-issuers.js'
import { type Proof, VerifiedDocument } from '../../proofs/verified-document.js'
import { readCertificates } from '../../proofs/x509/pem.js'
import { malformed, readUri } from '../formats/entry-values.js'
import { entriesOf, referenceList } from '../formats/references.js'
import { cacheAggregatedLists } from './aggregation.js'
import { type Check, maxCacheMsOf, readStatusOptions } from './check.js'
import { Decision } from './decision.js'
import { verifierSchemaFor } from './installed-verifier.js'
import { listTextOf } from './list-envelope.js'
import { ListSource } from './list-source.js'
import { OfflineStore } from './offline-store.js'
import { Retrieval } from './retrieval.js'
import { mapWithBudgets } from './shared-work.js'
import { asStatusError, failureOf, unverifiable } from './status-errors.js'
import type {
  CheckCredentialStatusArgs,
  CheckCredentialStatusesArgs,
  CheckCredentialStatusesResult,
  CheckIssuerSignatureArgs,
  CheckIssuerSignatureResult,
  CheckStatusReferenceArgs,
  GetStapledStatusListsResult,
  IStatusVerifier,
  PrefetchStatusListsArgs,
  PrefetchStatusListsResult,
  StatusCheckResult,
  StatusVerifierOptions,
  UndeterminedStatus,
} from './types.js'

const PARALLEL_CHECKS = 16
const OPTION_NAMES = [
  ...['trustedIssuers', 'trustedStatusIssuers', 'retrievers', 'methods', 'cache', 'offline'],
  ...['maxAgeSeconds', 'maxCacheSeconds', 'acceptedTokenStatuses', ...SIGNER_OPTION_NAMES],
]

type CallArgs = Omit<CheckCredentialStatusArgs, 'credential'>
/** What a check takes over from the verification or the batch that it is a part of. */
type Outer = Partial<Pick<Check, 'began' | 'budget' | 'resolve' | 'requests'>>

/**
 * Tells whether a credential still holds: it retrieves, verifies and caches status lists. It needs a resolver in the
 * agent, and no database or keys.
 *
 * @example createAgent({ plugins: [new DIDResolverPlugin(getResolvers()), new StatusVerifier()] })
 */
export class StatusVerifier implements IAgentPlugin {
  readonly schema: IAgentPluginSchema
  readonly methods: IStatusVerifier

  readonly #settings: Settings
  readonly #trust: Trust
  readonly #maxAgeSeconds?: number
  readonly #maxCacheMs: number
  readonly #resolver = new SignerResolver()
  readonly #signers: Signers
  readonly #signatures?: OfflineStore
  readonly #retrieval: Retrieval
  readonly #source: ListSource
  readonly #decision: Decision

  constructor(options: StatusVerifierOptions = {}) {
    readStatusOptions({ maxAgeSeconds: options.maxAgeSeconds })
    const store = options.cache && new OfflineStore(options.cache)
    this.#settings = settingsFrom(options, OPTION_NAMES)
    this.#trust = Trust.from(options)
    this.#maxAgeSeconds = options.maxAgeSeconds
    this.#maxCacheMs = maxCacheMsOf(options)
    this.#signers = new Signers(options)
    this.#signatures = options.offline === false ? undefined : store
    this.#retrieval = new Retrieval(this.#settings, options.retrievers)
    this.#source = new ListSource(this.#settings, options, this.#retrieval, store)
    this.#decision = new Decision(this.#source, options)
    this.schema = verifierSchemaFor({ trust: this.#trust, limits: this.#settings.limits })
    const methods: IStatusVerifier = {
      checkCredentialStatus: (args, { agent }) => this.#checkCredential(args, agent),
      checkCredentialStatuses: (args, { agent }) => this.#checkCredentials(args, agent),
      checkStatusReference: (args, { agent }) => this.#checkReference(args, agent),
      checkIssuerSignature: (args, { agent }) => this.#checkSignature(args, agent),
      getStapledStatusLists: (args, { agent }) => this.#staple(args, agent),
      prefetchStatusLists: (args, { agent }) => this.#prefetch(args, agent),
    }
    this.methods = pluginMethods(this.schema, methods, 'refuse')
  }

  async #checkReference(args: CheckStatusReferenceArgs, agent: AnyAgent): Promise<StatusCheckResult> {
    const references = referenceList(args.reference, this.#settings.limits.statusEntries)
    if (references.length === 0) throw malformed('reference', args.reference, 'a status entry or a status claim')
    const outer = takeEnclosingCall(args)
    const [check, trust] = [this.#begin(args.issuer, args, agent, outer), this.#trustFor(args, outer)]
    if (!trust.isOpen) await trust.check(args.issuer, args.credential ?? {})
    if (args.certificateChain !== undefined) await this.#bindToCertificate(args.certificateChain, check)
    return await this.#decision.decide(references, check, args.credential)
  }

  async #checkSignature(args: CheckIssuerSignatureArgs, agent: AnyAgent): Promise<CheckIssuerSignatureResult> {
    const envelope = readSecuredDocument(args.credential, this.#settings.limits.nesting)
    const outer = takeEnclosingCall(args)
    const [check, trust] = [
      this.#begin(await claimedIssuerOf(envelope), args, agent, outer),
      this.#trustFor(args, outer),
    ]
    trust.refuseUnlisted(check.issuer)
    const { signer, body } = await VerifiedDocument.verify(envelope, () => proveIssuerSignature(envelope, check))
    await trust.check(signer, body)
    return { issuer: signer, warnings: check.tolerance.warnings }
  }

  async #checkCredential(args: CheckCredentialStatusArgs, agent: AnyAgent, batch?: Outer): Promise<StatusCheckResult> {
    const { references, check, credential } = await this.#authenticate(args, agent, batch)
    return this.#decision.decide(references, check, credential.body)
  }

  async #checkCredentials(args: CheckCredentialStatusesArgs, agent: AnyAgent): Promise<CheckCredentialStatusesResult> {
    const { credentials, ...shared } = args
    if (!Array.isArray(credentials)) throw new DidStatusError('invalid_argument', 'credentials must be a list.')
    readStatusOptions(args.statusOptions)
    const [requests, began] = [new Map(), nextSequenceNumber()]
    const results = await mapWithBudgets<string | JsonObject, StatusCheckResult | UndeterminedStatus>(
      credentials,
      PARALLEL_CHECKS,
      this.#settings.limits,
      (credential, budget) => this.#checkCredential({ ...shared, credential }, agent, { began, budget, requests }),
      (_credential, cause) => ({
        revoked: true,
        state: 'undetermined',
        error: failureOf(cause, 'STATUS_VERIFICATION_ERROR'),
      }),
    )
    return { results }
  }

  async #staple(args: CheckCredentialStatusArgs, agent: AnyAgent): Promise<GetStapledStatusListsResult> {
    const { references, check } = await this.#authenticate(args, agent)
    const entries = references.flatMap((reference) => entriesOf(reference, check.tolerance))
    const copies = await Promise.all(entries.map((entry) => this.#source.obtain(entry, check)))
    return { stapled: [...new Set(copies.map(({ list }) => listTextOf(list.body)))] }
  }

  async #prefetch(
    { aggregationUri, issuer, certificateChain }: PrefetchStatusListsArgs,
    agent: AnyAgent,
  ): Promise<PrefetchStatusListsResult> {
    const check = this.#begin(issuer, {}, agent)
    this.#trust.refuseUnlisted(issuer)
    if (certificateChain !== undefined) await this.#bindToCertificate(certificateChain, check)
    const request = { accept: 'application/json', agent, budget: check.budget }
    const { body } = await this.#retrieval.get(readUri(aggregationUri, 'aggregationUri'), request)
    return cacheAggregatedLists(body, this.#source, check, this.#settings, (budget) =>
      this.#resolver.forCall(agent, budget),
    )
  }

  #begin(issuer: string, args: CallArgs, agent: AnyAgent, outer: Outer = {}): Check {
    if (typeof issuer !== 'string' || !issuer) {
      throw new DidStatusError('invalid_argument', `issuer is ${quote(issuer)}; pass the issuer of the verified token.`)
    }
    const { began = nextSequenceNumber(), budget = new Budget(this.#settings.limits), resolve, requests } = outer
    const { maxAgeMs, stapledAgeMs, at, stapled } = readStatusOptions(args.statusOptions, this.#maxAgeSeconds)
    return {
      agent,
      resolve: resolve ?? this.#resolver.forCall(agent, budget, args.resolutionOptions),
      tolerance: new Tolerance(this.#settings.validation),
      budget,
      began,
      signers: this.#signers,
      issuer,
      maxAgeMs,
      maxCacheMs: this.#maxCacheMs,
      stapledAgeMs,
      at,
      stapled,
      requests,
    }
  }

  /** Within `verifyCredential`, this plugin's `trustedIssuers` have been applied already, or switched off by a policy. */
  #trustFor(args: TrustArgs, outer?: VerificationContext): Trust {
    return outer ? Trust.ANYONE : this.#trust.and(Trust.from(args, 'invalid_argument'))
  }

  /** Makes the check accept only lists of the party that the credential's certificate is for. */
  async #bindToCertificate(certificateChain: unknown, check: Check): Promise<void> {
    const chain = readCertificates(certificateChain, 'certificateChain', 'invalid_argument')
    check.credentialSigner = await this.#signers.credentialSigner(check.issuer, chain).catch((cause) => {
      throw asStatusError('STATUS_VERIFICATION_ERROR', "The credential's certificate chain is refused", cause)
    })
  }

  /** Nothing is fetched on the word of a credential until its signature holds. */
  async #authenticate(
    args: CheckCredentialStatusArgs,
    agent: AnyAgent,
    batch?: Outer,
  ): Promise<{ references: JsonObject[]; check: Check; credential: VerifiedDocument }> {
    const { nesting, statusEntries } = this.#settings.limits
    const trust = this.#trustFor(args)
    readStatusOptions(args.statusOptions)
    let found: { references: unknown[]; check: Check; credential: VerifiedDocument }
    try {
      const envelope = readSecuredDocument(args.credential, nesting)
      if (!hasProof(envelope))
        throw unverifiable('It is not signed. For one verified elsewhere, use checkStatusReference.')
      if (envelope.isPresentation()) {
        throw unverifiable('It is a presentation, which has no status of its own; use verifyPresentation.')
      }
      const check = this.#begin(await claimedIssuerOf(envelope), args, agent, batch)
      trust.refuseUnlisted(check.issuer)
      const credential = await VerifiedDocument.verify(envelope, () => this.#prove(envelope, check))
      if (!trust.isOpen) await trust.check(credential.signer, credential.body)
      if (credential.certificateChain) await this.#bindToCertificate(credential.certificateChain, check)
      found = { references: credential.statusReferences, check, credential }
    } catch (cause) {
      if (errorCodeOf(cause) === 'untrusted_issuer') throw cause
      throw asStatusError('STATUS_VERIFICATION_ERROR', 'The credential is refused', cause)
    }
    return { ...found, references: referenceList(found.references, statusEntries) }
  }

  /** Offline, a signature that was verified at an earlier check still stands. */
  async #prove(envelope: SecuredDocument, check: Check): Promise<Proof> {
    const { tolerance } = check
    const text = (): string => (envelope.kind === 'compact' ? envelope.jwt.compact : JSON.stringify(envelope.secured))
    try {
      const proof = await proveIssuerSignature(envelope, check)
      await this.#signatures?.rememberSignature(text(), tolerance)
      return proof
    } catch (error) {
      if (!isSignerUnreachable(error) || !(await this.#signatures?.knowsSignature(text(), tolerance))) throw error
      tolerance.warn("The issuer cannot be reached; the credential's signature was verified at an earlier check.")
      return { signer: check.issuer }
    }
  }
}
