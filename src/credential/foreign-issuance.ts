import type {
  ICreateVerifiableCredentialArgs,
  ICreateVerifiablePresentationArgs,
  IssuerAgentContext,
  VerifiableCredential,
  VerifiablePresentation,
} from '@veramo/core-types'
import type { ICredentialProvider } from '@veramo/credential-w3c'
import type { AnyAgent } from '../base/agent.js'
import { wrapError } from '../base/errors.js'
import { asArray, type JsonObject } from '../base/json.js'
import { EmbeddedEnvelope } from '../proofs/envelopes/embedded.js'
import { EIP712_PROOF } from '../proofs/foreign/proof-types.js'
import { checkOwnId, VERAMO_KEY_FORMAT, withContexts } from '../proofs/foreign/linked-data.js'
import type { ForeignProvider } from '../proofs/foreign/provider.js'
import { exposingAll } from '../proofs/json-ld/probe.js'
import type { RemoteContexts } from '../proofs/json-ld/remote-contexts.js'
import { checkSpelling } from '../proofs/json-ld/spelling.js'
import { inlined, STATUS_CONTEXTS, withStatusContextUrls } from '../proofs/json-ld/status-contexts.js'
import {
  completed,
  CONTEXT_V1,
  issuingTime,
  isVersion2,
  withStatusContexts,
  withTokenStatusContext,
} from './data-model.js'
import { foreignProvider } from './foreign-prover.js'
import { signingContext } from './foreign-signing.js'
import type { CreateCredentialWithStatusArgs, CreatePresentationArgs } from './types.js'

// Prepares documents for Veramo's providers, so that their proofs cover the status and the challenge.

const LINKED_DATA = 'lds'
/** The W3C's namespace for terms that have no definition. */
const UNDEFINED_TERMS = 'https://www.w3.org/ns/credentials/undefined-term#'

type Sign = (document: JsonObject) => Promise<JsonObject>

/** Never `undefined`, which Veramo's providers would pass to the resolver, and schema validation refuses. */
function resolutionOptionsFor({ proofFormat, resolutionOptions }: JsonObject): JsonObject {
  return {
    ...(proofFormat === LINKED_DATA && { publicKeyFormat: VERAMO_KEY_FORMAT }),
    ...(resolutionOptions as object),
  }
}

/** Veramo's provider does not have the status contexts, so it is given them inline. The proof holds for their URLs too. */
const knowingStatusContexts =
  (sign: Sign): Sign =>
  async (document) =>
    withStatusContextUrls(await sign(inlined(document, STATUS_CONTEXTS)))

/** Refuses a credential whose status a verifier could not rely on. */
function checkSignable(credential: JsonObject): void {
  if (new EmbeddedEnvelope(credential).statusReferences().length === 0) return
  try {
    checkSpelling(credential, 'invalid_credential')
    checkOwnId(credential)
  } catch (cause) {
    throw wrapError('invalid_argument', `The credential cannot be signed as ${LINKED_DATA}`, cause)
  }
}

/** The provider leaves a member that no context defines unsigned. If there is one, it signs again with a definition. */
async function signLinkedData(document: JsonObject, sign: Sign, verifier: ForeignProvider): Promise<JsonObject> {
  const signed = await sign(document)
  const verify = withContexts(verifier, 'invalid_argument')
  const holds = (document: JsonObject): Promise<boolean> =>
    verify(document).then(
      ({ verified }) => verified,
      () => false,
    )
  if ((await holds(exposingAll(signed))) || !(await holds(signed))) return signed
  const [base, ...others] = asArray(document['@context'])
  return sign({ ...document, '@context': [base, { '@vocab': UNDEFINED_TERMS }, ...others] })
}

function explainedForEip712({ status, credentialStatus }: JsonObject, cause: unknown): unknown {
  if (status === undefined && !Array.isArray(credentialStatus)) return cause
  const rule = "Veramo's EIP-712 provider cannot sign a list of entries or a token list's; use one entry of a W3C list"
  return wrapError('not_supported', rule, cause)
}

export async function createForeignCredential(
  provider: ICredentialProvider,
  { credential: given, ...args }: CreateCredentialWithStatusArgs,
  context: { agent: AnyAgent },
  remoteContexts: RemoteContexts,
): Promise<VerifiableCredential> {
  // Veramo's providers count on its plugin for this.
  const credential = isVersion2(given) ? given : { ...given, issuanceDate: given.issuanceDate ?? issuingTime(args.now) }
  const resolutionOptions = resolutionOptionsFor(args)
  const sign: Sign = (credential) =>
    provider.createVerifiableCredential(
      { ...args, resolutionOptions, credential } as ICreateVerifiableCredentialArgs,
      signingContext(context, provider, args, 'assertionMethod') as IssuerAgentContext,
    )
  if (args.proofFormat !== LINKED_DATA) {
    return sign(credential).catch((cause) => {
      throw args.proofFormat === EIP712_PROOF ? explainedForEip712(credential, cause) : cause
    }) as Promise<VerifiableCredential>
  }
  // The provider checks a credential's dates as well, so it is asked at a time when this one holds.
  const now = new Date(credential.issuanceDate as string).getTime() / 1000 + 1
  const options = { resolutionOptions, fetchRemoteContexts: args.fetchRemoteContexts, policies: { now } }
  const verifier = foreignProvider(provider, 'issuer', options, context.agent, remoteContexts)
  const defined = withTokenStatusContext(withStatusContexts(completed(credential, 'VerifiableCredential', CONTEXT_V1)))
  checkSignable(defined)
  return signLinkedData(defined, knowingStatusContexts(sign), verifier) as Promise<VerifiableCredential>
}

export async function createForeignPresentation(
  provider: ICredentialProvider,
  { presentation, ...args }: CreatePresentationArgs,
  context: { agent: AnyAgent },
  remoteContexts: RemoteContexts,
): Promise<VerifiablePresentation> {
  const resolutionOptions = resolutionOptionsFor(args)
  const sign: Sign = (presentation) =>
    provider.createVerifiablePresentation(
      { ...args, resolutionOptions, presentation } as ICreateVerifiablePresentationArgs,
      signingContext(context, provider, args, 'authentication') as IssuerAgentContext,
    )
  const { proofFormat, challenge, domain, fetchRemoteContexts } = args
  if (proofFormat !== LINKED_DATA) {
    // Veramo's EIP-712 provider ignores these two arguments, but it signs every member of the presentation.
    const request = proofFormat === EIP712_PROOF ? { ...(challenge && { challenge }), ...(domain && { domain }) } : {}
    return sign({ ...presentation, ...request }) as Promise<VerifiablePresentation>
  }
  const options = { challenge, domain, resolutionOptions, fetchRemoteContexts }
  const verifier = foreignProvider(provider, 'holder', options, context.agent, remoteContexts)
  const document = completed(presentation, 'VerifiablePresentation', CONTEXT_V1)
  return signLinkedData(document, knowingStatusContexts(sign), verifier) as Promise<VerifiablePresentation>
}
