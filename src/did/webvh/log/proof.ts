import { platform } from '#platform'
import { quote } from '../../../base/errors.js'
import type { JsonObject } from '../../../base/json.js'
import { parseDateTime } from '../../../base/time.js'
import type { Tolerance } from '../../../base/tolerance.js'
import { keyFromMultikey } from '../../../keys/multikey.js'
import type { PublicKey } from '../../../keys/public-key.js'
import type { HashAlgorithm } from '../../../platform/types.js'
import { verifyProofValue } from '../../../proofs/jcs-proof.js'
import { canonicalParsed } from './canonical.js'
import { broken, type Rules } from './rules.js'

export const CRYPTOSUITE = 'eddsa-jcs-2022'
const DID_KEY = 'did:key:'

/** What the proofs of one entry, or of one `versionId`, cover. It is hashed once however many there are. */
export class SignedText {
  readonly #hashes: Partial<Record<HashAlgorithm, Uint8Array>> = {}

  constructor(
    readonly canonical: string,
    readonly challenge?: string,
  ) {}

  hash(algorithm: HashAlgorithm): Uint8Array {
    return (this.#hashes[algorithm] ??= platform.hash(algorithm, this.canonical))
  }
}

/** The DID that a proof claims to be from, and its Multikey if it is a did:key. */
export function signerOf({ verificationMethod }: JsonObject): { did: string; multikey?: string } {
  if (typeof verificationMethod !== 'string') throw broken('A proof has no verificationMethod.')
  const [did = '', ...fragment] = verificationMethod.split('#')
  if (!did.startsWith(DID_KEY)) return { did }
  const multikey = did.slice(DID_KEY.length)
  if (fragment.length > 0 && fragment.join('#') !== multikey) {
    throw broken(`The verificationMethod ${quote(verificationMethod)} must name the same key before and after the #.`)
  }
  return { did, multikey }
}

function hashAlgorithmOf(
  { cryptosuite }: JsonObject,
  key: PublicKey,
  rules: Rules,
  tolerance: Tolerance,
): HashAlgorithm {
  if (cryptosuite === CRYPTOSUITE && key.type === 'Ed25519') return 'sha256'
  if (cryptosuite !== 'ecdsa-jcs-2019' || key.type !== 'P-384' || !rules.draftDepartures) {
    throw broken(
      `A proof has the cryptosuite ${quote(cryptosuite)} and a ${key.type} key; use ${CRYPTOSUITE} and Ed25519.`,
    )
  }
  tolerance.admit('invalid_did', `A proof uses P-384 with ecdsa-jcs-2019, where ${rules.name} wants ${CRYPTOSUITE}.`)
  return 'sha384'
}

/** Throws unless `signer`, a key or its Multikey, made the proof as the version of the specification demands. */
export async function verifyLogProof(
  proof: JsonObject,
  signer: PublicKey | string,
  signed: SignedText,
  rules: Rules,
  tolerance: Tolerance,
): Promise<void> {
  const { proofValue, ...options } = proof
  const { type, proofPurpose, challenge, created } = options
  if (type !== 'DataIntegrityProof') throw broken(`A proof's type is ${quote(type)}; it must be DataIntegrityProof.`)
  if (!rules.proofPurposes.includes(proofPurpose as string)) {
    throw broken(`A proofPurpose is ${quote(proofPurpose)}; it must be ${rules.proofPurposes.join(' or ')}.`)
  }
  if (signed.challenge !== undefined && challenge !== signed.challenge) {
    throw broken(`A proof's challenge is ${quote(challenge)}; it must be the versionId.`)
  }
  if (created !== undefined) parseDateTime(created, "A proof's created", 'invalid_did')
  const key = typeof signer === 'string' ? keyFromMultikey(signer) : signer
  const algorithm = hashAlgorithmOf(options, key, rules, tolerance)
  const hashes = [platform.hash(algorithm, canonicalParsed(options)), signed.hash(algorithm)]
  if (await verifyProofValue(key, proofValue, hashes)) return
  if (!rules.draftDepartures || !(await verifyProofValue(key, proofValue, hashes.reverse()))) {
    throw broken(`The signature of ${quote(proof.verificationMethod)} is not valid.`)
  }
  tolerance.admit('invalid_did', 'A proof signs its two hashes in reverse order.')
}
