import { errorCodeOf, quote, wrapError } from '../../base/errors.js'
import { isLoadFailure } from '../../base/on-demand.js'
import type { ProofContext } from '../../proofs/issuer-signature.js'
import { didOf } from '../../proofs/live-document.js'
import { PROOF_ONLY, proveThroughAgent } from '../../proofs/through-agent.js'
import type { Proof } from '../../proofs/verified-document.js'
import { type Certified, namesIssuer } from '../../proofs/x509/identity.js'
import type { ListEnvelope } from './list-envelope.js'
import { unverifiable } from './status-errors.js'

/** A token list need not name its signer, except perhaps in its `kid`. */
export function claimedSignerOf(envelope: ListEnvelope): string | undefined {
  const kid = envelope.signature()?.kid
  const named = envelope.party('issuer', 'STATUS_VERIFICATION_ERROR')
  return named ?? (kid?.startsWith('did:') ? didOf(kid) : undefined)
}

const bare = (party: string): string => (party.startsWith('did:') ? didOf(party) : party)

/** Checks that one of `permitted` signed the list. A stranger's DID is never resolved. */
export async function proveListSigner(
  envelope: ListEnvelope,
  permitted: string[],
  context: ProofContext & { credentialSigner?: Certified },
): Promise<Proof> {
  const { signers, credentialSigner } = context
  const [issuer] = permitted
  const named = claimedSignerOf(envelope)
  // A credential's certificate may have other names than the one by which the caller knows the issuer.
  const isAlias =
    named !== undefined && envelope.kind !== 'embedded' && credentialSigner && namesIssuer(credentialSigner, named)
  const claimed = isAlias && !permitted.includes(named) ? issuer : named
  if (claimed !== undefined && !permitted.map(bare).includes(bare(claimed))) {
    const remedy = 'Add the signer to trustedStatusIssuers if it may speak for the issuer.'
    throw unverifiable(`It is signed by ${quote(claimed)}, not by the issuer ${quote(issuer)}. ${remedy}`)
  }
  if (envelope.kind === 'embedded') {
    if (claimed === undefined) throw unverifiable('It is not a signed credential that names its issuer.')
    return proveThroughAgent(envelope, 'issuer', context, PROOF_ONLY).catch((cause) => {
      // No provider for the proof is a fault of this list, as far as the caller is concerned.
      throw errorCodeOf(cause) === 'invalid_setup'
        ? wrapError('not_supported', 'Its proof cannot be checked', cause)
        : cause
    })
  }
  const failures: unknown[] = []
  for (const signer of claimed === undefined ? permitted : [claimed]) {
    try {
      const check = { signer, role: 'issuer', usesMetadata: true } as const
      return await signers.prove(envelope, signer === issuer ? { ...check, credentialSigner } : check, context)
    } catch (error) {
      failures.push(error)
    }
  }
  throw failures.find(isLoadFailure) ?? failures[0]
}
