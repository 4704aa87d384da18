import { textOf } from '../../base/json.js'
import type { VerificationContext } from '../context.js'
import type { EmbeddedEnvelope } from '../envelopes/embedded.js'
import { INVALID, type Role } from '../envelopes/envelope.js'
import { checkSpelling } from '../json-ld/spelling.js'
import type { SecuredDocument } from '../secured-document.js'
import type { Proof } from '../verified-document.js'
import { eip712Adapter } from './eip712.js'
import { proveForeignJwt } from './jwt.js'
import { linkedDataAdapter } from './linked-data.js'
import { keyNamedBy, requestStatedBy, signerKeyIn } from './named-key.js'
import { knownKindOf, type ProofKind } from './proof-types.js'
import { accepted, type ForeignCheck, type ForeignProvider, type ProofAdapter } from './provider.js'

const ADAPTERS: Record<ProofKind, ProofAdapter> = { eip712: eip712Adapter, linkedData: linkedDataAdapter }

/** That the proof was made with the key which it names, and covers every member, is taken on trust. */
async function proveUnknownKind({ claims, proofs }: EmbeddedEnvelope, check: ForeignCheck): Promise<Proof> {
  const { provider, role, signer } = check
  checkSpelling(claims, INVALID[role])
  for (const proof of proofs) {
    const kid = keyNamedBy(proof)
    const involvesDid = signer.startsWith('did:') || textOf(kid).startsWith('did:')
    if (kid !== undefined && involvesDid) await signerKeyIn(proof, check)
  }
  return { signer, request: requestStatedBy(proofs), details: accepted(await provider.verify(claims), INVALID[role]) }
}

/** Has someone else's provider verify a document, and makes up for what that provider leaves unchecked. */
export function proveForeign(
  envelope: SecuredDocument,
  role: Role,
  provider: ForeignProvider,
  context: VerificationContext,
): Promise<Proof> {
  const check = { provider, role, signer: envelope.requiredParty(role), context }
  if (envelope.kind === 'compact') return proveForeignJwt(envelope, check)
  envelope.refuseNestedDocument(INVALID[role])
  const kind = knownKindOf(envelope)
  return (kind ? ADAPTERS[kind].prove : proveUnknownKind)(envelope, check)
}
