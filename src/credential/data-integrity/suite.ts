import type { VerificationMethod } from 'did-resolver'
import type { AnyAgent } from '../../base/agent.js'
import type { Budget } from '../../base/budget.js'
import { DidStatusError, quote } from '../../base/errors.js'
import { type JsonObject, textOf } from '../../base/json.js'
import type { Tolerance } from '../../base/tolerance.js'
import type { ManagedKey } from '../../keys/managed-key.js'
import { fromMultibase } from '../../keys/multikey.js'
import type { Curve } from '../../keys/public-key.js'
import type { HashAlgorithm, SignatureAlgorithm } from '../../platform/types.js'
import type { Signed } from '../../proofs/jws.js'

export const DATA_INTEGRITY_PROOF = 'DataIntegrityProof'

/** What signing a document takes. `args` are those of the agent method. */
export interface Signing {
  agent: AnyAgent
  key: ManagedKey
  args: JsonObject
}

/** A proof that is not one signature over bytes, and that only its suite can check against a key. */
export interface SuiteCheck {
  isSignedBy(method: VerificationMethod): Promise<boolean>
}

/** What a suite is told of the call that it verifies for. */
export interface SuiteCall {
  args: JsonObject
  tolerance: Tolerance
  budget: Budget
  /** Where a suite leaves the bytes of the contexts that it fetched, to be compared with `relatedResource`. */
  fetchedContexts?: Map<string, Uint8Array>
}

/** One kind of embedded proof. Whose key signed, and for what purpose, is not its concern. */
export interface VerifyingSuite {
  /** The `proofFormat`, which is the proof's `cryptosuite` or else its `type`. */
  name: string
  type: string
  /** Whether a proof's own `@context` is signed, and says which of the document's it covers. Otherwise it is ignored. */
  signsProofContext?: boolean
  /** Gives the signature of a proof with the bytes that it must cover. */
  signedPart(document: JsonObject, proof: JsonObject, call: SuiteCall): Promise<Signed | SuiteCheck>
}

/** A suite that also signs. */
export interface ProofSuite extends VerifyingSuite {
  /** The curve that it signs with. */
  curve: Curve
  /** The context that defines its proof, unless it is the one of Data Integrity. */
  context?: string
  /** Gives the document with its proof. `options` is that proof without `proofValue`. */
  sign(document: JsonObject, options: JsonObject, signing: Signing): Promise<JsonObject>
}

export function suiteNameOf(proof: JsonObject): unknown {
  return proof.type === DATA_INTEGRITY_PROOF ? proof.cryptosuite : proof.type
}

export function suiteFor(proof: JsonObject, suites: readonly VerifyingSuite[]): VerifyingSuite | undefined {
  return suites.find(({ name, type }) => type === proof.type && name === suiteNameOf(proof))
}

interface Signature {
  signature: Uint8Array
  algorithm: SignatureAlgorithm
  hash: HashAlgorithm
}

/** The ECDSA suites hash by the key's curve, which the length of the signature gives away. */
export function signatureIn({ proofValue }: JsonObject, curve: Curve): Signature {
  const signature = fromMultibase(proofValue)
  if (signature?.length === 64) return { signature, algorithm: curve === 'Ed25519' ? 'EdDSA' : 'ES256', hash: 'sha256' }
  if (signature?.length === 96 && curve !== 'Ed25519') return { signature, algorithm: 'ES384', hash: 'sha384' }
  const detail = `proofValue is ${quote(proofValue)}; it must be z, then base58 of a signature of the cryptosuite.`
  throw new DidStatusError('invalid_signature', detail)
}

/** A selective disclosure proof as the issuer hands it to the holder. These characters encode the tag that says so. */
export function isBaseProof({ cryptosuite, proofValue }: JsonObject): boolean {
  const start = textOf(proofValue).slice(0, 5)
  return (cryptosuite === 'ecdsa-sd-2023' && start === 'u2V0A') || (cryptosuite === 'bbs-2023' && start === 'u2V0C')
}

/** For when no provider takes a `proofFormat`. Someone else's may issue this one, so ours do not claim it. */
export function refuseIfVerifiedOnly(proofFormat: string): void {
  if (proofFormat !== 'bbs-2023') return
  const detail = 'bbs-2023 is verified and derived, but not issued; for selective disclosure use ecdsa-sd-2023.'
  throw new DidStatusError('not_supported', detail)
}
