import { DER } from '@noble/curves/abstract/der.js'
import { concatBytes, numberToBytesBE } from '@noble/curves/utils.js'
import { AlgorithmIdentifier, type Certificate, RSASSAPSSParams } from 'pkijs'
import { platform } from '#platform'
import { quote } from '../../base/errors.js'
import type { PublicKey } from '../../keys/public-key.js'
import type { HashAlgorithm, PublicJwk, SignatureScheme } from '../../platform/types.js'
import { ED25519, keyOf, refusal } from './certificate.js'

type CertificateScheme = SignatureScheme & { kty: PublicJwk['kty'] }

const RSA_PSS = '1.2.840.113549.1.1.10'
const MGF1 = '1.2.840.113549.1.1.8'

const SCHEMES = new Map<string, CertificateScheme>([
  [ED25519, { kty: 'OKP', hash: 'sha512' }],
  ['1.2.840.10045.4.3.2', { kty: 'EC', hash: 'sha256' }],
  ['1.2.840.10045.4.3.3', { kty: 'EC', hash: 'sha384' }],
  ['1.2.840.10045.4.3.4', { kty: 'EC', hash: 'sha512' }],
  ['1.2.840.113549.1.1.11', { kty: 'RSA', hash: 'sha256' }],
  ['1.2.840.113549.1.1.12', { kty: 'RSA', hash: 'sha384' }],
  ['1.2.840.113549.1.1.13', { kty: 'RSA', hash: 'sha512' }],
])

const HASHES = new Map<string, HashAlgorithm>([
  ['2.16.840.1.101.3.4.2.1', 'sha256'],
  ['2.16.840.1.101.3.4.2.2', 'sha384'],
  ['2.16.840.1.101.3.4.2.3', 'sha512'],
])

/** RFC 4055, section 3.1. */
function pssSchemeOf(certificate: Certificate): CertificateScheme | undefined {
  const parameters = new RSASSAPSSParams({ schema: certificate.signature.algorithmParams })
  const { hashAlgorithm, maskGenAlgorithm: mask, saltLength, trailerField } = parameters
  const hash = HASHES.get(hashAlgorithm.algorithmId)
  if (!hash) return undefined
  const maskHash = mask.algorithmId === MGF1 && new AlgorithmIdentifier({ schema: mask.algorithmParams }).algorithmId
  // To OpenSSL a negative salt length means any.
  if (maskHash === hashAlgorithm.algorithmId && saltLength >= 0 && trailerField === 1) {
    return { kty: 'RSA', hash, saltLength }
  }
  throw refusal(
    certificate,
    'has unusual RSA-PSS parameters; it needs MGF1 with the same hash, a salt length and trailer 1.',
  )
}

/** Reads the copy of the algorithm that the signature covers. */
function schemeOf(certificate: Certificate): CertificateScheme {
  const { algorithmId } = certificate.signature
  const scheme = algorithmId === RSA_PSS ? pssSchemeOf(certificate) : SCHEMES.get(algorithmId)
  if (scheme) return scheme
  throw refusal(certificate, `is signed with ${quote(algorithmId)}; it needs Ed25519 or SHA-256 and up.`)
}

/** X.509 writes an ECDSA signature in DER, and the platform takes `r‖s`. */
function fromDer(signature: Uint8Array, key: PublicKey): Uint8Array | undefined {
  // A compressed point is one coordinate after one byte.
  const length = key.bytes.length - 1
  try {
    const { r, s } = DER.toSig(signature, length + 1)
    return concatBytes(numberToBytesBE(r, length), numberToBytesBE(s, length))
  } catch {
    return undefined
  }
}

/** Throws if the certificate's algorithm or the authority's key is one that we refuse. */
export async function isSignedBy(certificate: Certificate, authority: Certificate): Promise<boolean> {
  const { signature, signatureAlgorithm, signatureValue, tbsView } = certificate
  if (signature.algorithmId !== signatureAlgorithm.algorithmId) return false
  const key = keyOf(authority)
  const scheme = schemeOf(certificate)
  const isKeyForPssOnly = authority.subjectPublicKeyInfo.algorithm.algorithmId === RSA_PSS
  if (scheme.kty !== key.jwk.kty || (isKeyForPssOnly && signature.algorithmId !== RSA_PSS)) return false
  const bytes = signatureValue.valueBlock.valueHexView
  const value = scheme.kty === 'EC' ? fromDer(bytes, key) : bytes
  return value !== undefined && platform.verify(scheme, key.jwk, tbsView, value)
}
