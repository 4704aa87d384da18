import { concatBytes } from '@noble/hashes/utils.js'
import canonicalize from 'canonicalize'
import { platform } from '#platform'
import type { AnyAgent } from '../base/agent.js'
import { DidStatusError, quote, wrapError } from '../base/errors.js'
import type { JsonObject } from '../base/json.js'
import { type ManagedKey, publicKeyOf, signWithKms } from '../keys/managed-key.js'
import { fromMultibase, toMultibase } from '../keys/multikey.js'
import { algorithmsOf, type PublicKey, verifySignature } from '../keys/public-key.js'
import type { HashAlgorithm } from '../platform/types.js'

// The signature step of eddsa-jcs-2022 and ecdsa-jcs-2019, which credentials and DID logs share.

const SUITES: Partial<Record<PublicKey['type'], { cryptosuite: string; hash: HashAlgorithm }>> = {
  Ed25519: { cryptosuite: 'eddsa-jcs-2022', hash: 'sha256' },
  'P-256': { cryptosuite: 'ecdsa-jcs-2019', hash: 'sha256' },
  'P-384': { cryptosuite: 'ecdsa-jcs-2019', hash: 'sha384' },
}

/** The RFC 8785 form of a JSON value. */
export function canonicalJson(value: unknown): string {
  try {
    return canonicalize(value) ?? 'null'
  } catch (cause) {
    throw wrapError('MALFORMED_VALUE_ERROR', 'The JSON has no canonical form', cause)
  }
}

/** The two hashes that a proof signs, in their order. `options` is the proof without `proofValue`. */
export function jcsHashes(key: PublicKey, options: JsonObject, document: unknown): [Uint8Array, Uint8Array] {
  const suite = SUITES[key.type]
  if (!suite || suite.cryptosuite !== options.cryptosuite) {
    const detail = `The cryptosuite ${quote(options.cryptosuite)} cannot be used with a ${key.type} key.`
    throw new DidStatusError('invalid_signature', detail)
  }
  return [platform.hash(suite.hash, canonicalJson(options)), platform.hash(suite.hash, canonicalJson(document))]
}

export async function verifyProofValue(key: PublicKey, proofValue: unknown, hashes: Uint8Array[]): Promise<boolean> {
  const signature = fromMultibase(proofValue)
  const [algorithm] = algorithmsOf(key)
  return !!signature && !!algorithm && verifySignature(key, algorithm, concatBytes(...hashes), signature)
}

/** Completes `options` into a proof of `document`. */
export async function createJcsProof<Options extends JsonObject>(
  agent: AnyAgent,
  key: ManagedKey,
  options: Options,
  document: unknown,
): Promise<Options & { proofValue: string }> {
  const data = concatBytes(...jcsHashes(publicKeyOf(key), options, document))
  return { ...options, proofValue: toMultibase(await signWithKms(agent, key, data)) }
}
