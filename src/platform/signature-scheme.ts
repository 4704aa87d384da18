import type { SignatureAlgorithm, SignatureScheme } from './types.js'

const SCHEMES: Record<SignatureAlgorithm, SignatureScheme> = {
  EdDSA: { hash: 'sha512' },
  ES256: { hash: 'sha256' },
  ES256K: { hash: 'sha256' },
  ES384: { hash: 'sha384' },
  ES512: { hash: 'sha512' },
  RS256: { hash: 'sha256' },
  PS256: { hash: 'sha256', saltLength: 32 },
}

export function schemeOf(algorithm: SignatureAlgorithm | SignatureScheme): SignatureScheme {
  return typeof algorithm === 'string' ? SCHEMES[algorithm] : algorithm
}
