import { DidStatusError, errorCodeOf, quote, wrapError } from '../../base/errors.js'
import { isObject } from '../../base/json.js'
import type { Tolerance } from '../../base/tolerance.js'
import { didOf } from '../../proofs/live-document.js'
import { partyIn } from '../../proofs/signed-claims.js'
import { type Certified, namesIssuer } from '../../proofs/x509/identity.js'
import { type ProofContext, verifyThroughAgent } from './document-proof.js'
import type { ListEnvelope } from './list-envelope.js'
import { unverifiable } from './status-errors.js'
import type { StatusVerifierOptions } from './types.js'

/** Gives everyone who may sign the lists of an issuer, the issuer first. */
export function statusIssuersFrom(
  trusted: StatusVerifierOptions['trustedStatusIssuers'] = [],
): (issuer: string) => string[] {
  const isNames = (value: unknown): boolean => Array.isArray(value) && value.every((name) => typeof name === 'string')
  if (!(isObject(trusted) ? Object.values(trusted).every(isNames) : isNames(trusted))) {
    const detail = `trustedStatusIssuers is ${quote(trusted)}; use a list of issuers, or a map from issuer to such a list.`
    throw new DidStatusError('invalid_setup', detail)
  }
  if (Array.isArray(trusted)) return (issuer) => [issuer, ...trusted]
  return (issuer) => [issuer, ...(Object.hasOwn(trusted, issuer) ? trusted[issuer]! : [])]
}

/** A token list need not name its signer, except perhaps in its `kid`. */
export function claimedSignerOf(envelope: ListEnvelope): string | undefined {
  const kid = 'signed' in envelope ? envelope.signed.kid : undefined
  const named = partyIn(envelope.claims, 'issuer', 'STATUS_VERIFICATION_ERROR')
  return named ?? (kid?.startsWith('did:') ? didOf(kid) : undefined)
}

const bare = (party: string): string => (party.startsWith('did:') ? didOf(party) : party)

/** Checks that one of `permitted` signed the list. A stranger's DID is never resolved. */
export async function verifyListSigner(
  envelope: ListEnvelope,
  permitted: string[],
  { agent, resolve, signers, credentialSigner }: ProofContext & { credentialSigner?: Certified },
  tolerance: Tolerance,
): Promise<void> {
  const [issuer] = permitted
  const named = claimedSignerOf(envelope)
  // A credential's certificate may have other names than the one by which the caller knows the issuer.
  const isAlias =
    named !== undefined && 'signed' in envelope && credentialSigner && namesIssuer(credentialSigner, named)
  const claimed = isAlias && !permitted.includes(named) ? issuer : named
  if (claimed !== undefined && !permitted.map(bare).includes(bare(claimed))) {
    const remedy = 'Add the signer to trustedStatusIssuers if it may speak for the issuer.'
    throw unverifiable(`It is signed by ${quote(claimed)}, not by the issuer ${quote(issuer)}. ${remedy}`)
  }
  if ('document' in envelope) {
    if (claimed === undefined) throw unverifiable('It is not a signed credential that names its issuer.')
    return verifyThroughAgent(envelope.document, agent, tolerance).catch((cause) => {
      // No provider for the proof is a fault of this list, as far as the caller is concerned.
      throw errorCodeOf(cause) === 'invalid_setup'
        ? wrapError('not_supported', 'Its proof cannot be checked', cause)
        : cause
    })
  }
  const failures: unknown[] = []
  for (const signer of claimed === undefined ? permitted : [claimed]) {
    try {
      const check = { signer, relationship: 'assertionMethod', resolve, tolerance, usesMetadata: true } as const
      await signers.verify(envelope.signed, signer === issuer ? { ...check, credentialSigner } : check)
      return
    } catch (error) {
      failures.push(error)
    }
  }
  throw failures[0]
}
