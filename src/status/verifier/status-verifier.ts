import type { IAgentPlugin, IAgentPluginSchema } from '@veramo/core-types'
import type { AnyAgent } from '../../base/agent.js'
import { mapConcurrently } from '../../base/concurrency.js'
import { DidStatusError, quote } from '../../base/errors.js'
import { asArray, type JsonObject } from '../../base/json.js'
import { type Settings, settingsFrom } from '../../base/options.js'
import { pluginSchema } from '../../base/plugin-schema.js'
import { Tolerance } from '../../base/tolerance.js'
import { certificateChainOf, claimedIssuerOf } from '../../proofs/issuer.js'
import { agentResolver } from '../../proofs/live-document.js'
import { isSdJwt, sdJwtOf } from '../../proofs/sd-jwt/read.js'
import { hasProof, readSecuredDocument, type SecuredDocument } from '../../proofs/secured-document.js'
import { layersOf } from '../../proofs/signed-claims.js'
import { isSignerUnreachable, Signers } from '../../proofs/signers.js'
import { readCertificates } from '../../proofs/x509/pem.js'
import { malformed, readUri } from '../formats/entry-values.js'
import { entriesOf, referenceList, referencesIn } from '../formats/references.js'
import { cacheAggregatedLists } from './aggregation.js'
import { type Check, readStatusOptions } from './check.js'
import { Decision } from './decision.js'
import { verifyIssuerSignature } from './document-proof.js'
import { BEGAN } from './inner-calls.js'
import { listTextOf } from './list-envelope.js'
import { ListSource } from './list-source.js'
import { nextSequenceNumber } from './moments.js'
import { OfflineStore } from './offline-store.js'
import { Retrieval } from './retrieval.js'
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
} from './types.js'

const PARALLEL_CHECKS = 16

/**
 * Tells whether a credential still holds: it retrieves, verifies and caches status lists. It needs a resolver in the
 * agent, and no database or keys.
 *
 * @example createAgent({ plugins: [new DIDResolverPlugin(getResolvers()), new StatusVerifier()] })
 */
export class StatusVerifier implements IAgentPlugin {
  readonly schema: IAgentPluginSchema = pluginSchema('IStatusVerifier')
  readonly methods: IStatusVerifier = {
    checkCredentialStatus: (args, { agent }) => this.#checkCredential(args, agent),
    checkCredentialStatuses: (args, { agent }) => this.#checkCredentials(args, agent),
    checkStatusReference: (args, { agent }) => this.#checkReference(args, agent),
    checkIssuerSignature: (args, { agent }) => this.#checkSignature(args, agent),
    getStapledStatusLists: (args, { agent }) => this.#staple(args, agent),
    prefetchStatusLists: (args, { agent }) => this.#prefetch(args, agent),
  }

  readonly #settings: Settings
  readonly #maxAgeSeconds?: number
  readonly #signers: Signers
  readonly #signatures?: OfflineStore
  readonly #retrieval: Retrieval
  readonly #source: ListSource
  readonly #decision: Decision

  constructor(options: StatusVerifierOptions = {}) {
    readStatusOptions({ maxAgeSeconds: options.maxAgeSeconds })
    const store = options.cache && new OfflineStore(options.cache)
    this.#settings = settingsFrom(options)
    this.#maxAgeSeconds = options.maxAgeSeconds
    this.#signers = new Signers(options)
    this.#signatures = options.offline === false ? undefined : store
    this.#retrieval = new Retrieval(this.#settings, options.retrievers)
    this.#source = new ListSource(this.#settings, options, this.#retrieval, store)
    this.#decision = new Decision(this.#source, options)
  }

  async #checkReference(args: CheckStatusReferenceArgs, agent: AnyAgent): Promise<StatusCheckResult> {
    const references = referenceList(args.reference, this.#settings.limits.statusEntries)
    if (references.length === 0) throw malformed('reference', args.reference, 'a status entry or a status claim')
    const check = this.#begin(args.issuer, args, agent)
    if (args.certificateChain !== undefined) await this.#bindToCertificate(args.certificateChain, check)
    return this.#decision.decide(references, check, args.credential)
  }

  async #checkSignature(args: CheckIssuerSignatureArgs, agent: AnyAgent): Promise<CheckIssuerSignatureResult> {
    const document = readSecuredDocument(args.credential, this.#settings.limits.nesting)
    const check = this.#begin(await claimedIssuerOf(document), args, agent)
    await verifyIssuerSignature(document, check, check.tolerance)
    return { issuer: check.issuer, warnings: check.tolerance.warnings }
  }

  async #checkCredential(
    args: CheckCredentialStatusArgs,
    agent: AnyAgent,
    requests?: Check['requests'],
  ): Promise<StatusCheckResult> {
    const { references, check, document } = await this.#authenticate(args, agent)
    const proof = document.kind === 'compact' ? { proof: { jwt: document.compact } } : {}
    const credential = { ...document.claims, ...(document.claims.vc as object), ...proof }
    return this.#decision.decide(references, { ...check, requests }, credential)
  }

  async #checkCredentials(args: CheckCredentialStatusesArgs, agent: AnyAgent): Promise<CheckCredentialStatusesResult> {
    const { credentials, ...shared } = args
    if (!Array.isArray(credentials)) throw new DidStatusError('invalid_argument', 'credentials must be a list.')
    readStatusOptions(args.statusOptions)
    const [requests, began] = [new Map(), nextSequenceNumber()]
    const results = await mapConcurrently(credentials, PARALLEL_CHECKS, (credential) =>
      this.#checkCredential({ ...shared, credential, ...{ [BEGAN]: began } }, agent, requests).catch(
        (cause) =>
          ({ revoked: true, state: 'undetermined', error: failureOf(cause, 'STATUS_VERIFICATION_ERROR') }) as const,
      ),
    )
    return { results }
  }

  async #staple(args: CheckCredentialStatusArgs, agent: AnyAgent): Promise<GetStapledStatusListsResult> {
    const { references, check } = await this.#authenticate(args, agent)
    const entries = references.flatMap((reference) => entriesOf(reference, check.tolerance))
    const held = await Promise.all(entries.map((entry) => this.#source.obtain(entry, check)))
    return { stapled: [...new Set(held.map(({ list }) => listTextOf(list.body)))] }
  }

  async #prefetch(
    { aggregationUri, issuer, certificateChain }: PrefetchStatusListsArgs,
    agent: AnyAgent,
  ): Promise<PrefetchStatusListsResult> {
    const check = this.#begin(issuer, {}, agent)
    if (certificateChain !== undefined) await this.#bindToCertificate(certificateChain, check)
    const { body } = await this.#retrieval.get(readUri(aggregationUri, 'aggregationUri'), 'application/json', agent)
    return cacheAggregatedLists(body, this.#source, check, this.#settings.limits.nesting)
  }

  #begin(issuer: string, args: Omit<CheckCredentialStatusArgs, 'credential'>, agent: AnyAgent): Check {
    if (typeof issuer !== 'string' || !issuer) {
      throw new DidStatusError('invalid_argument', `issuer is ${quote(issuer)}; pass the issuer of the verified token.`)
    }
    const began: number = Reflect.get(args, BEGAN) ?? nextSequenceNumber()
    const { maxAgeMs, stapledAgeMs, at, stapled } = readStatusOptions(args.statusOptions, this.#maxAgeSeconds)
    const resolve = agentResolver(agent, args.resolutionOptions)
    const tolerance = new Tolerance(this.#settings.validation)
    return { began, maxAgeMs, stapledAgeMs, at, stapled, issuer, agent, resolve, signers: this.#signers, tolerance }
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
  ): Promise<{ references: JsonObject[]; check: Check; document: SecuredDocument }> {
    const { nesting, statusEntries } = this.#settings.limits
    readStatusOptions(args.statusOptions)
    let document: SecuredDocument
    let check: Check
    try {
      document = readSecuredDocument(args.credential, nesting)
      if (!hasProof(document))
        throw unverifiable('It is not signed. For one verified elsewhere, use checkStatusReference.')
      if (layersOf(document.claims).some(({ type }) => asArray(type).includes('VerifiablePresentation'))) {
        throw unverifiable('It is a presentation, which has no status of its own; use verifyPresentation.')
      }
      // It refuses a status among the disclosures, which would otherwise pass for a credential that has none.
      if (document.kind === 'compact' && isSdJwt(document)) sdJwtOf(document, nesting)
      check = this.#begin(await claimedIssuerOf(document), args, agent)
      await this.#verifySignature(document, check)
      const chain = certificateChainOf(document, check.issuer)
      if (chain) await this.#bindToCertificate(chain, check)
    } catch (cause) {
      throw asStatusError('STATUS_VERIFICATION_ERROR', 'The credential is refused', cause)
    }
    return { references: referenceList(referencesIn(document), statusEntries), check, document }
  }

  async #verifySignature(document: SecuredDocument, check: Check): Promise<void> {
    const { tolerance } = check
    const text = (): string => (document.kind === 'compact' ? document.jwt.compact : JSON.stringify(document.claims))
    try {
      await verifyIssuerSignature(document, check, tolerance)
      await this.#signatures?.rememberSignature(text(), tolerance)
    } catch (error) {
      if (!isSignerUnreachable(error) || !(await this.#signatures?.knowsSignature(text(), tolerance))) throw error
      tolerance.warn("The issuer cannot be reached; the credential's signature was verified at an earlier check.")
    }
  }
}
