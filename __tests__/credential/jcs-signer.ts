import { createHash } from 'node:crypto'
import { base58 } from '@scure/base'
import canonicalize from 'canonicalize'
import { outsider } from '../support/outsider.js'

/** Another issuer's software, which adds whatever JCS proof a test asks of it. */
export function jcsSigner(alg = 'EdDSA', name = {}) {
  const signer = outsider(alg, name)
  const hash = (value) =>
    createHash(alg === 'ES384' ? 'sha384' : 'sha256')
      .update(canonicalize(value)!)
      .digest()

  function proofOf(document, more = {}) {
    const options = {
      type: 'DataIntegrityProof',
      cryptosuite: alg === 'EdDSA' ? 'eddsa-jcs-2022' : 'ecdsa-jcs-2019',
      verificationMethod: signer.kid,
      proofPurpose: 'assertionMethod',
      '@context': document['@context'],
      ...more,
    }
    const signature = signer.signBytes(Buffer.concat([hash(options), hash(document)]))
    return JSON.parse(JSON.stringify({ ...options, proofValue: `z${base58.encode(signature)}` }))
  }

  return { ...signer, proofOf, sign: (document, more = {}) => ({ ...document, proof: proofOf(document, more) }) }
}
