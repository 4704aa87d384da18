import { onDemand } from '../base/on-demand.js'
import type { PublicJwk, SignatureScheme } from './types.js'

const loadCurves = onDemand('elliptic curve signatures', () => import('./curve-verify.js'))
const loadRsa = onDemand('RSA signatures', () => import('./rsa-verify.js'))

/** For what the runtime's own cryptography lacks, with the verdicts of node:crypto. The length has been checked. */
export async function verifyInJavaScript(
  scheme: SignatureScheme,
  jwk: PublicJwk,
  data: Uint8Array,
  signature: Uint8Array,
): Promise<boolean> {
  return jwk.kty === 'RSA'
    ? (await loadRsa()).verifyRsa(scheme, jwk, data, signature)
    : (await loadCurves()).verifyOnCurve(scheme, jwk, data, signature)
}
