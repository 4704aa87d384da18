import { DidStatusError, quote } from '../../base/errors.js'
import { verifyDidSignature } from '../did-signature.js'
import { INVALID, RELATIONSHIP_OF } from '../envelopes/envelope.js'
import type { JwtEnvelope } from '../envelopes/jwt.js'
import { type DecodedJwt, type Signed, signedPartOf } from '../jws.js'
import type { Proof } from '../verified-document.js'
import { accepted, type ForeignCheck } from './provider.js'

/** Veramo also takes ES256K-R, which is ES256K with a recovery byte behind it. */
function signatureOf(jwt: DecodedJwt): Signed {
  if (jwt.header.alg !== 'ES256K-R') return signedPartOf(jwt)
  return signedPartOf({ ...jwt, header: { ...jwt.header, alg: 'ES256K' }, signature: jwt.signature.subarray(0, 64) })
}

/** A JWT's signature covers all of it, so only the key is in question. A DID's is checked a second time. */
export async function proveForeignJwt(
  { compact, jwt, claims }: JwtEnvelope,
  { provider, role, signer, context }: ForeignCheck,
): Promise<Proof> {
  const details = accepted(await provider.verify(compact), INVALID[role])
  if (signer.startsWith('did:')) {
    const { resolve, tolerance } = context
    await verifyDidSignature(signatureOf(jwt), { signer, relationship: RELATIONSHIP_OF[role], resolve, tolerance })
  } else if (claims.iss !== signer) {
    // Without iss, did-jwt takes the key from client_id.
    throw new DidStatusError('invalid_signature', `The JWT names ${quote(signer)} as ${role}, but not in iss.`)
  }
  return { signer, details }
}
