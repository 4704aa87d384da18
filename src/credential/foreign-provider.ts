import type {
  IVerifyCredentialArgs,
  IVerifyPresentationArgs,
  IVerifyResult,
  VerifierAgentContext,
} from '@veramo/core-types'
import type { ICredentialProvider } from '@veramo/credential-w3c'
import { DidStatusError, type ErrorCode, quote } from '../base/errors.js'
import type { JsonObject } from '../base/json.js'
import { verifyDidSignature } from '../proofs/did-signature.js'
import { type DecodedJwt, type Signed, signedPartOf } from '../proofs/jws.js'
import type { SecuredDocument } from '../proofs/secured-document.js'
import { requiredPartyIn } from '../proofs/signed-claims.js'
import { credentialOf, presentationOf } from './jose/formats.js'
import { checkSpelling } from './plain-spelling.js'
import { checkValidity } from './policies.js'
import type { Verification, VerifiedCredential, VerifiedPresentation } from './strict-provider.js'

// Veramo's providers, and other people's, leave checks out that a status depends on. The hook makes up for them here.

// Without this, Veramo's providers pass `undefined` to the resolver, which schema validation refuses.
const DEFAULTS = { resolutionOptions: {} }

/** A provider's own refusal, to be handed on as it is. */
export class ProviderRefusal extends Error {
  constructor(readonly result: IVerifyResult) {
    super(result.error?.message)
  }
}

/** What a provider is shown: never the JSON around a JWT, which it might trust. */
export function signedFormOf(document: SecuredDocument): string | JsonObject {
  return document.kind === 'compact' ? document.compact : document.claims
}

function accepted(result: IVerifyResult, fallback: ErrorCode): JsonObject {
  if (result?.verified === true) return result
  const { message = 'The proof does not verify.', errorCode = fallback } = result?.error ?? {}
  throw new ProviderRefusal({ verified: false, error: { message: String(message), errorCode: String(errorCode) } })
}

/** Veramo also takes ES256K-R, which is ES256K with a recovery byte behind it. */
function signatureOf(jwt: DecodedJwt): Signed {
  if (jwt.header.alg !== 'ES256K-R') return signedPartOf(jwt)
  return signedPartOf({ ...jwt, header: { ...jwt.header, alg: 'ES256K' }, signature: jwt.signature.subarray(0, 64) })
}

async function checkSigner(
  document: SecuredDocument,
  role: 'issuer' | 'holder',
  verification: Verification,
): Promise<string> {
  const code = role === 'issuer' ? 'invalid_credential' : 'invalid_presentation'
  const { args, resolve, tolerance } = verification
  const signer = requiredPartyIn(document.claims, role, code)
  if (document.kind === 'compact' && signer.startsWith('did:')) {
    const relationship = role === 'issuer' ? 'assertionMethod' : 'authentication'
    await verifyDidSignature(signatureOf(document.jwt), { signer, relationship, resolve, tolerance })
  } else if (document.kind === 'compact' && document.claims.iss !== signer) {
    // Without iss, did-jwt takes the key from client_id.
    throw new DidStatusError('invalid_signature', `The JWT names ${quote(signer)} as ${role}, but not in iss.`)
  }
  checkValidity(document.claims, args, document.kind === 'compact' ? 'invalid_jwt' : code, tolerance)
  return signer
}

export async function checkForeignCredential(
  provider: ICredentialProvider,
  document: SecuredDocument,
  verification: Verification,
): Promise<VerifiedCredential> {
  const { args, agent } = verification
  const request = { ...DEFAULTS, ...args, credential: signedFormOf(document) } as IVerifyCredentialArgs
  const result = accepted(
    await provider.verifyCredential(request, { agent } as VerifierAgentContext),
    'invalid_credential',
  )
  const issuer = await checkSigner(document, 'issuer', verification)
  if (document.kind === 'compact') return { ...result, issuer, verifiableCredential: credentialOf(document) }
  checkSpelling(document.claims, 'credentialStatus', 'invalid_credential')
  return { ...result, issuer, verifiableCredential: document.claims }
}

export async function checkForeignPresentation(
  provider: ICredentialProvider,
  document: SecuredDocument,
  verification: Verification,
  nesting: number,
): Promise<VerifiedPresentation> {
  const { args, agent } = verification
  const request = { ...DEFAULTS, ...args, presentation: signedFormOf(document) } as IVerifyPresentationArgs
  const result = accepted(
    await provider.verifyPresentation(request, { agent } as VerifierAgentContext),
    'invalid_presentation',
  )
  const holder = await checkSigner(document, 'holder', verification)
  if (document.kind === 'embedded') checkSpelling(document.claims, 'verifiableCredential', 'invalid_presentation')
  const verifiablePresentation = document.kind === 'compact' ? presentationOf(document, nesting) : document.claims
  return { ...result, holder, verifiablePresentation }
}
