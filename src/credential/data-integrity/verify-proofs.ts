import type { VerificationMethod } from 'did-resolver'
import { DidStatusError, quote } from '../../base/errors.js'
import { asArray, isObject, type JsonObject } from '../../base/json.js'
import { parseDateTime } from '../../base/time.js'
import type { Relationship } from '../../keys/verification-method.js'
import { authorisedMethod, type DidSignatureCheck, verifyDidSignature } from '../../proofs/did-signature.js'
import { canonicalJson } from '../../proofs/jcs-proof.js'
import type { Signed } from '../../proofs/jws.js'
import { didOf } from '../../proofs/live-document.js'
import type { Proof } from '../../proofs/verified-document.js'
import { FORMATS } from '../../status/formats/registry.js'
import { checkRequest } from '../policies.js'
import type { Verification } from '../verification-context.js'
import { checkProofOptions } from './proof-options.js'
import { type SuiteCheck, suiteFor, suiteNameOf, type VerifyingSuite } from './suite.js'

// Each proof costs a pass over the whole document, and may name another DID to resolve.
const MAX_PROOFS = 8

export interface ProofCheck {
  suites: readonly VerifyingSuite[]
  /** Who must have made one of the proofs. If nobody is named, it is whoever made the first. */
  party?: string
  purpose: Relationship
}

const refusal = (detail: string): DidStatusError => new DidStatusError('invalid_signature', detail)
const signerOf = (proof: JsonObject): string => didOf(proof.verificationMethod as string)

/** A proof as its suite reads it. */
function signedMembersOf(proof: JsonObject, suite: VerifyingSuite): JsonObject {
  const { '@context': unsigned, ...members } = proof
  return suite.signsProofContext ? proof : members
}

function proofsIn(secured: JsonObject, { suites, purpose }: ProofCheck, { tolerance }: Verification): JsonObject[] {
  const proofs = asArray(secured.proof)
  if (proofs.length > MAX_PROOFS) {
    throw new DidStatusError('limit_exceeded', `The document has ${proofs.length} proofs; the limit is ${MAX_PROOFS}.`)
  }
  if (proofs.length === 0 || !proofs.every(isObject)) {
    throw refusal(`proof is ${quote(secured.proof)}; it must be one or more objects.`)
  }
  return proofs.map((proof) => {
    const suite = suiteFor(proof, suites)
    if (!suite) {
      const detail = `Every proof must verify, and this provider does not know ${quote(suiteNameOf(proof))}.`
      throw new DidStatusError('not_supported', `${detail} Remove that proof, or add a provider for it.`)
    }
    checkProofOptions(proof, 'invalid_signature', tolerance)
    if (proof.proofPurpose !== purpose) {
      throw refusal(`The proofPurpose is ${quote(proof.proofPurpose)}; it must be ${purpose}.`)
    }
    return signedMembersOf(proof, suite)
  })
}

/** The document as it stood when a proof was made: with the proofs that it chains to, and the contexts of the time. */
function documentUnder(proof: JsonObject, { proof: all, ...document }: JsonObject): JsonObject {
  const previous = asArray(proof.previousProof).map((id) => {
    const [found, another] = (asArray(all) as JsonObject[]).filter((each) => each.id === id)
    if (found && !another && id !== proof.id) return found
    throw refusal(`previousProof is ${quote(id)}; it must be the id of exactly one other proof.`)
  })
  if (previous.length > MAX_PROOFS) throw refusal('previousProof names a proof more than once.')
  if (previous.length > 0) document.proof = previous
  if (proof['@context'] === undefined) return document

  const signed = asArray(proof['@context'])
  const given = asArray(document['@context']).slice(0, signed.length)
  if (signed.length > 0 && canonicalJson(given) === canonicalJson(signed)) {
    return { ...document, '@context': proof['@context'] }
  }
  throw refusal(`The document's @context must start with the proof's, which is ${quote(proof['@context'])}.`)
}

/** No policy skips this: a status list is verified with its own dates left aside, and its proof must still end. */
function checkUnexpired(proof: JsonObject, { args, tolerance }: Verification): void {
  const now = typeof args.policies?.now === 'number' ? args.policies.now * 1000 : Date.now()
  const { expires } = proof
  if (expires === undefined || parseDateTime(expires, "The proof's expires", 'invalid_signature', tolerance) > now)
    return
  throw refusal(`The proof's expires is ${quote(expires)}, so the proof has expired.`)
}

function checkAddressee({ challenge, domain }: JsonObject, { args }: Verification): void {
  checkRequest({ challenge, domain }, args)
  // Data Integrity compares the domains as sets.
  if (args.domain && asArray(domain).some((each) => each !== args.domain)) {
    throw new DidStatusError('auth_error', `The proof is for ${quote(domain)}, not for ${quote(args.domain)} alone.`)
  }
}

async function methodThatSigned(
  signed: Signed | SuiteCheck,
  kid: string,
  check: DidSignatureCheck,
): Promise<VerificationMethod> {
  if (!('isSignedBy' in signed)) return verifyDidSignature({ ...signed, kid }, check)
  const { method } = await authorisedMethod(kid, check)
  if (await signed.isSignedBy(method)) return method
  throw refusal(`The signature was not made by the key ${quote(kid)}.`)
}

/** Verifies every proof of a document. The body that it gives is the document as its signer signed it. */
export async function verifyProofs(secured: JsonObject, check: ProofCheck, verification: Verification): Promise<Proof> {
  const { resolve, tolerance } = verification
  const proofs = proofsIn(secured, check, verification)
  const signer = check.party ?? signerOf(proofs[0]!)
  const own = proofs.filter((proof) => signerOf(proof) === didOf(signer))
  // Anyone can add a proof to a set, and the date of that proof would make an old status list look new.
  const isList = FORMATS.some((format) => format.isList(secured))
  if (own.length === 0 || (isList && own.length < proofs.length)) {
    const { verificationMethod } = proofs.find((proof) => !own.includes(proof))!
    throw refusal(`The proof's key ${quote(verificationMethod)} must be a key in the DID document of ${quote(signer)}.`)
  }

  const methods: VerificationMethod[] = []
  for (const proof of proofs) {
    const signed = await suiteFor(proof, check.suites)!.signedPart(documentUnder(proof, secured), proof, verification)
    const method = await methodThatSigned(signed, proof.verificationMethod as string, {
      signer: signerOf(proof),
      relationship: check.purpose,
      resolve,
      tolerance,
    })
    checkUnexpired(proof, verification)
    checkAddressee(proof, verification)
    methods.push(method)
  }

  const contexts = own.map((proof) => proof['@context'] ?? secured['@context'])
  const longest = contexts.reduce((a, b) => (asArray(b).length > asArray(a).length ? b : a))
  const { challenge, domain } = own[0]!
  const proven = { signer, methods, request: { challenge, domain } }
  if (asArray(longest).length === asArray(secured['@context']).length) return proven
  tolerance.warn('Contexts were appended after signing, and are left out of the verified document.')
  return { ...proven, body: { ...secured, '@context': longest } }
}
