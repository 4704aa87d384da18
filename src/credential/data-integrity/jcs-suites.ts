import { concatBytes } from '@noble/hashes/utils.js'
import { platform } from '#platform'
import { asArray, isObject } from '../../base/json.js'
import type { Curve } from '../../keys/public-key.js'
import { canonicalJson, createJcsProof } from '../../proofs/jcs-proof.js'
import { DATA_INTEGRITY_PROOF, type ProofSuite, signatureIn } from './suite.js'

function jcsSuite(name: string, curve: Curve): ProofSuite {
  return {
    name,
    type: DATA_INTEGRITY_PROOF,
    curve,
    signsProofContext: true,
    async sign(document, options, { agent, key }) {
      // The proof repeats the contexts, so that a later signer can append others without breaking it. That is optional,
      // and Digital Bazaar's verifier refuses a proof that repeats an inline one.
      const contexts = document['@context']
      const repeated = asArray(contexts).some(isObject) ? options : { ...options, '@context': contexts }
      const proof = await createJcsProof(agent, key, repeated, document)
      return { ...document, proof }
    },
    async signedPart(document, proof) {
      const { proofValue, ...options } = proof
      const { signature, algorithm, hash } = signatureIn(proof, curve)
      const hashes = [options, document].map((part) => platform.hash(hash, canonicalJson(part)))
      return { algorithm, signature, data: concatBytes(...hashes) }
    },
  }
}

export const JCS_SUITES: readonly ProofSuite[] = [
  jcsSuite('eddsa-jcs-2022', 'Ed25519'),
  jcsSuite('ecdsa-jcs-2019', 'P-256'),
]
