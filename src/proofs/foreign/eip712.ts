import type { DIDDocument } from 'did-resolver'
import type { AnyAgent } from '../../base/agent.js'
import { DidStatusError, quote } from '../../base/errors.js'
import { isObject, type JsonObject } from '../../base/json.js'
import { INVALID, onlyParty } from '../envelopes/envelope.js'
import { didOf } from '../live-document.js'
import { signerKeyIn } from './named-key.js'
import { accepted, type ProofAdapter } from './provider.js'
import { uncoveredPart } from './typed-data.js'

function checkCoverage(document: JsonObject): void {
  if (!isObject(document.proof)) throw new DidStatusError('invalid_signature', 'An EIP-712 proof must stand alone.')
  const { proofValue, eip712, eip712Domain, ...proof } = document.proof
  const { primaryType, types, messageSchema }: JsonObject = { ...(eip712Domain as object), ...(eip712 as object) }
  const schema = types || messageSchema
  const uncovered = uncoveredPart({ ...document, proof }, primaryType, isObject(schema) ? schema : {})
  if (uncovered === undefined) return
  const what = /^(?:credentialS|s)tatus\b/.test(uncovered) ? 'the status' : 'the whole document'
  const detail = `The EIP-712 proof does not bind ${what}: its types do not cover ${quote(uncovered)}.`
  throw new DidStatusError('invalid_signature', detail)
}

/** An agent that resolves one DID, to the given document. */
function resolvingOnly(agent: AnyAgent, did: string, didDocument: DIDDocument): AnyAgent {
  const resolveDid = async ({ didUrl }: { didUrl: string }): Promise<object> => ({
    didDocument: didOf(didUrl) === did ? JSON.parse(JSON.stringify(didDocument)) : null,
    didDocumentMetadata: {},
    didResolutionMetadata: didOf(didUrl) === did ? {} : { error: 'notFound' },
  })
  return new Proxy(agent, { get: (target, name) => (name === 'resolveDid' ? resolveDid : Reflect.get(target, name)) })
}

/**
 * Veramo's provider takes any key of `issuer`, or else of `holder`, whatever the key is for. It signs the members that
 * the proof's own types list, and knows nothing of challenges.
 */
export const eip712Adapter: ProofAdapter = {
  async prove({ claims, proofs }, check) {
    const { provider, role, signer, context } = check
    onlyParty([signer, claims.issuer], role, INVALID[role])
    checkCoverage(claims)
    const proof = proofs[0]!
    const { method, document } = await signerKeyIn(proof, check)
    const agent = resolvingOnly(context.agent, didOf(signer), { id: document.id, verificationMethod: [method] })
    const details = accepted(await provider.verify(claims, { agent }), INVALID[role])
    const request = { challenge: proof.challenge ?? claims.challenge, domain: proof.domain ?? claims.domain }
    return { signer, request, details }
  },
}
