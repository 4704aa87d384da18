import type { IDIDManagerGetArgs, IIdentifier } from '@veramo/core-types'
import type { ICredentialProvider } from '@veramo/credential-w3c'
import type { AnyAgent } from '../base/agent.js'
import type { Relationship } from '../keys/verification-method.js'
import { managedSigner } from '../proofs/managed/signer.js'
import { listedKeys } from '../proofs/signing-key.js'

interface SigningRequest {
  proofFormat: string
  keyRef?: unknown
}

/** The identifier with its shared keys and, where the records choose the key, with none but that. */
async function identifierFor(
  agent: AnyAgent,
  did: string,
  provider: ICredentialProvider,
  { proofFormat, keyRef }: SigningRequest,
  relationship: Relationship,
): Promise<IIdentifier> {
  const signer = await managedSigner(agent, did)
  const { identifier, keys, recorded } = signer
  if (!recorded && identifier.keys.length > 0) return identifier
  const { document, disclosable } = recorded ?? {}
  const ranked = document ? listedKeys(signer, { document, disclosable }, relationship).map(({ key }) => key) : keys
  const chosen = ranked.find((key) => provider.getProofFormatsSupportedForKey(key).includes(proofFormat))
  return { ...identifier, keys: chosen && !keyRef ? [chosen] : keys }
}

/** Veramo's providers sign with a key of the identifier that they get, so they get one that follows rotations. */
export function signingContext(
  context: { agent: AnyAgent },
  provider: ICredentialProvider,
  request: SigningRequest,
  relationship: Relationship,
): { agent: AnyAgent } {
  const { agent } = context
  if (!('didManagerGet' in agent)) return context
  const didManagerGet = ({ did }: IDIDManagerGetArgs): Promise<IIdentifier> =>
    identifierFor(agent, did, provider, request, relationship)
  const get = (target: AnyAgent, name: string | symbol): unknown => {
    const member: unknown = name === 'didManagerGet' ? didManagerGet : Reflect.get(target, name)
    return typeof member === 'function' ? member.bind(target) : member
  }
  return { ...context, agent: new Proxy(agent, { get }) }
}
