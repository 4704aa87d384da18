import { DidStatusError, quote } from '../../base/errors.js'
import { proveDidSignature } from '../did-signature.js'
import { INVALID } from '../envelopes/envelope.js'
import type { JwtEnvelope } from '../envelopes/jwt.js'
import type { Proof } from '../verified-document.js'
import { accepted, type ForeignCheck } from './provider.js'

/** A JWT's signature covers all of it, so only the key is in question. A DID's is checked a second time. */
export async function proveForeignJwt(
  envelope: JwtEnvelope,
  { provider, role, signer, context }: ForeignCheck,
): Promise<Proof> {
  const details = accepted(await provider.verify(envelope.compact), INVALID[role])
  if (signer.startsWith('did:'))
    return { ...(await proveDidSignature(envelope.signature(), signer, role, context)), details }
  // Without iss, did-jwt takes the key from client_id.
  if (envelope.claims.iss === signer) return { signer, details }
  throw new DidStatusError('invalid_signature', `The JWT names ${quote(signer)} as ${role}, but not in iss.`)
}
