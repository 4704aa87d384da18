import type { IVerifyResult } from '@veramo/core-types'
import { DidStatusError, type ErrorCode, quote } from '../../base/errors.js'
import { asArray, isObject, type JsonObject, textOf } from '../../base/json.js'
import { isUrl } from '../../base/text.js'
import { INVALID } from '../envelopes/envelope.js'
import { looseSpellingIn } from '../json-ld/loose-spelling.js'
import { exposingAll, exposingProof, exposingStatus, withoutProbe } from '../json-ld/probe.js'
import { checkContext, checkSpelling } from '../json-ld/spelling.js'
import { inlinable, inlined, STATUS_CONTEXTS } from '../json-ld/status-contexts.js'
import { keyNamedBy, requestStatedBy, signerKeyIn } from './named-key.js'
import { accepted, type ForeignProvider, type ProofAdapter } from './provider.js'

const MAX_FETCHED_CONTEXTS = 8

type Verify = (document: JsonObject) => Promise<IVerifyResult>

/** The context that a JSON-LD processor could not load, as jsonld.js reports it somewhere inside a result. */
function missingContextIn(node: unknown, depth = 0): string | undefined {
  if (typeof node !== 'object' || node === null || depth > 8) return undefined
  const { details, error, errors, credentialResults } = node as JsonObject
  if (isObject(details) && typeof details.url === 'string' && /^https?:/.test(details.url)) return details.url
  const inner = [error, ...asArray(errors), ...asArray(credentialResults)]
  return inner.map((each) => missingContextIn(each, depth + 1)).find(Boolean)
}

/** The type of method that Veramo's own resolver gives a did:key. Its suites know no `Multikey`. */
export const VERAMO_KEY_FORMAT = 'JsonWebKey2020'

function keyFormatFor({ proof }: JsonObject): string {
  const needs2020 = (each: JsonObject): boolean =>
    each.type === 'Ed25519Signature2020' && textOf(keyNamedBy(each)).startsWith('did:key:')
  return asArray(proof).filter(isObject).some(needs2020) ? 'Ed25519VerificationKey2020' : VERAMO_KEY_FORMAT
}

/**
 * Gives the provider the status contexts, which Veramo's lacks. It never lets the provider fetch a context: we do that,
 * so that the request passes the network guard and the context passes the same rules as an inline one.
 */
export function withContexts(provider: ForeignProvider, code: ErrorCode): Verify {
  const contexts = new Map(STATUS_CONTEXTS)
  return async (document) => {
    for (;;) {
      const options = { fetchRemoteContexts: false, publicKeyFormat: keyFormatFor(document) } as const
      const result = await provider.verify(inlined(document, contexts), options)
      const url = result?.verified === true ? undefined : missingContextIn(result)
      const isFull = contexts.size === STATUS_CONTEXTS.size + MAX_FETCHED_CONTEXTS
      if (!provider.remoteContexts || url === undefined || contexts.has(url) || isFull) return result
      const fetched = inlinable((await provider.remoteContexts.fetch(url)).document)
      checkContext(fetched, code)
      contexts.set(url, fetched)
    }
  }
}

const unbound = (what: string, reason: string): DidStatusError =>
  new DidStatusError('invalid_signature', `The proof does not bind ${what}: ${reason}`)

/** A processor drops every statement about a node whose id is no URL. */
export function checkOwnId({ id }: JsonObject): void {
  if (id !== undefined && !isUrl(id)) throw unbound('the status or any claim', `the id ${quote(id)} must be a URL.`)
}

/** For a document that has unsigned members: those that verification depends on may not be among them. */
async function checkEssentials(document: JsonObject, verify: Verify): Promise<void> {
  const remedy = 'The issuer must sign it again, with a context that defines each of them.'
  const isList = asArray(document.credentialSubject).some((subject) => isObject(subject) && 'encodedList' in subject)
  if (isList) throw unbound('the status', `members of the status list are not signed. ${remedy}`)
  const hasTokenStatus = isObject(document.status) && 'status_list' in document.status
  if (
    hasTokenStatus ||
    (document.credentialStatus !== undefined && !(await verify(exposingStatus(document))).verified)
  ) {
    throw unbound('the status', `members of the status entry, such as its index, are not signed. ${remedy}`)
  }
  if (!(await verify(exposingProof(document))).verified) {
    throw unbound('the challenge', 'members of the proof itself are not signed.')
  }
}

/**
 * Veramo's provider signs the RDF statements of a document. It leaves out in silence every member that no context
 * defines, and does not compare a presentation's key with its holder.
 */
export const linkedDataAdapter: ProofAdapter = {
  async prove({ claims, proofs }, check) {
    const { provider, role, signer, context } = check
    const code = INVALID[role]
    checkSpelling(claims, code)
    checkOwnId(claims)
    const loose = looseSpellingIn(claims)
    if (loose) context.tolerance.admit(code, loose)
    for (const proof of proofs) await signerKeyIn(proof, check)

    const verify = withContexts(provider, code)
    const proven = { signer, request: requestStatedBy(proofs) }
    const whole = await verify(exposingAll(claims))
    if (whole?.verified === true) return { ...proven, details: withoutProbe(accepted(whole, code)) }

    const details = accepted(await verify(claims), code)
    // Veramo's presentations name their verifier, for which VC 1.1 has no term.
    const { verifier, ...body } = claims
    if (role === 'holder' && verifier !== undefined && (await verify(exposingAll(body))).verified) {
      context.tolerance.warn('The proof does not cover verifier, so it is left out of the verified presentation.')
      return { ...proven, details, body }
    }
    await checkEssentials(claims, verify)
    context.tolerance.admit(
      'invalid_signature',
      'The document has members that no context defines, which anyone can change.',
    )
    return { ...proven, details }
  },
}
