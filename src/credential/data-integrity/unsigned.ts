import { DidStatusError } from '../../base/errors.js'
import { asArray, type JsonObject } from '../../base/json.js'
import { DEFAULT_LIMITS } from '../../base/options.js'
import { Tolerance } from '../../base/tolerance.js'
import { EmbeddedEnvelope } from '../../proofs/envelopes/embedded.js'
import { hasProof, readSecuredDocument } from '../../proofs/secured-document.js'
import {
  completed,
  defaultContextOf,
  CONTEXT_V2,
  issuingTime,
  isVersion2,
  withContext,
  withStatusContexts,
} from '../data-model.js'
import { embeddedCredentialFaults, embeddedPresentationFaults, refuseFaults } from '../envelope-report.js'
import { statusFaults } from '../status-faults.js'
import { enveloped } from '../enveloped.js'
import { isBaseProof, type ProofSuite } from './suite.js'

// Completes what a caller gives into a document that can be signed.

const CONTEXT_DATA_INTEGRITY = 'https://w3id.org/security/data-integrity/v2'

function begun(given: object, baseType: string, defaultContext: string, suite: ProofSuite): JsonObject {
  const claims = completed(given, baseType, defaultContext)
  if (hasProof(new EmbeddedEnvelope(claims))) {
    throw new DidStatusError('invalid_argument', 'The document has a proof already; remove it to sign the document.')
  }
  const { proof, ...document } = claims
  // The VC 2.0 context has the terms of Data Integrity in it.
  return withContext(document, suite.context ?? (isVersion2(document) ? CONTEXT_V2 : CONTEXT_DATA_INTEGRITY))
}

export function unsignedCredential(given: JsonObject, suite: ProofSuite, now: unknown): JsonObject {
  const credential = withStatusContexts(begun(given, 'VerifiableCredential', defaultContextOf(given), suite))
  if (!isVersion2(credential)) credential.issuanceDate ??= issuingTime(now)
  const strict = new Tolerance('strict')
  refuseFaults(
    [...embeddedCredentialFaults(credential, strict), ...statusFaults(credential, strict)],
    'invalid_argument',
  )
  return credential
}

function presentable(credential: unknown, version2: boolean): unknown {
  const document = readSecuredDocument(credential, DEFAULT_LIMITS.nesting)
  if (document.kind === 'compact') return version2 ? enveloped(document.compact) : document.compact
  const base = document.proofs.find(isBaseProof)
  if (!base) return document.secured
  const detail = `Under ${base.cryptosuite} a credential as issued shows every claim; present the result of deriveCredential.`
  throw new DidStatusError('invalid_argument', detail)
}

export function unsignedPresentation(given: JsonObject, suite: ProofSuite): JsonObject {
  const presentation = begun(given, 'VerifiablePresentation', CONTEXT_V2, suite)
  if (presentation.verifiableCredential !== undefined) {
    const version2 = isVersion2(presentation)
    const credentials = asArray(presentation.verifiableCredential)
    presentation.verifiableCredential = credentials.map((credential) => presentable(credential, version2))
  }
  refuseFaults(embeddedPresentationFaults(presentation), 'invalid_argument')
  return presentation
}
