import { DidStatusError } from '../base/errors.js'
import { signedPartOf } from './jws.js'
import { isSdJwt } from './sd-jwt/read.js'
import type { SecuredDocument } from './secured-document.js'
import { partyIn, requiredPartyIn } from './signed-claims.js'
import { claimedIdentity } from './x509/trust-anchors.js'

async function subjectOf(chain: Uint8Array[]): Promise<string> {
  const { subject } = await claimedIdentity(chain)
  if (subject) return subject
  throw new DidStatusError('invalid_credential', 'The SD-JWT has no iss, and its certificate has no subject.')
}

/** Who claims to have issued a credential. An SD-JWT VC may leave that to the subject of its certificate. */
export function claimedIssuerOf(document: SecuredDocument): string | Promise<string> {
  const named = partyIn(document.claims, 'issuer', 'invalid_credential')
  if (named !== undefined) return named
  const chain = document.kind === 'compact' && isSdJwt(document) && signedPartOf(document.jwt).certificates
  return chain ? subjectOf(chain) : requiredPartyIn(document.claims, 'issuer', 'invalid_credential')
}

/** The `x5c` of a credential whose signature holds. A DID's keys come from its document, whatever the header has. */
export function certificateChainOf(document: SecuredDocument, issuer: string): string[] | undefined {
  if (document.kind !== 'compact' || issuer.startsWith('did:')) return undefined
  return document.jwt.header.x5c as string[] | undefined
}
