import type { IVerifyCredentialArgs, IVerifyPresentationArgs, VerifierAgentContext } from '@veramo/core-types'
import type { ICredentialProvider } from '@veramo/credential-w3c'
import type { AnyAgent } from '../base/agent.js'
import type { Role } from '../proofs/envelopes/envelope.js'
import { proveForeign } from '../proofs/foreign/prove.js'
import type { ForeignProvider } from '../proofs/foreign/provider.js'
import type { RemoteContexts } from '../proofs/json-ld/remote-contexts.js'
import type { Prover } from './document-checks.js'
import { credentialOf, presentationOf } from './jose/formats.js'
import type { VerifyArgs } from './types.js'

const DEFAULTS = {
  // Without this, Veramo's providers pass `undefined` to the resolver, which schema validation refuses.
  resolutionOptions: {},
  // Veramo's JSON-LD provider refuses a presentation of credentials with a status otherwise. We check those afterwards.
  checkStatus: async () => ({ verified: true }),
}

/** Someone else's provider, with the arguments of one call. */
export function foreignProvider(
  provider: ICredentialProvider,
  role: Role,
  // With `unsignedPresentation`, Veramo's JSON-LD provider would not look at the proof at all.
  { unsignedPresentation, ...args }: VerifyArgs,
  ownAgent: AnyAgent,
  remoteContexts: RemoteContexts,
): ForeignProvider {
  return {
    remoteContexts: args.fetchRemoteContexts ? remoteContexts : undefined,
    verify(secured, { agent = ownAgent, ...options } = {}) {
      const [request, context] = [{ ...DEFAULTS, ...args, ...options }, { agent } as VerifierAgentContext]
      return role === 'issuer'
        ? provider.verifyCredential({ ...request, credential: secured } as IVerifyCredentialArgs, context)
        : provider.verifyPresentation({ ...request, presentation: secured } as IVerifyPresentationArgs, context)
    },
  }
}

export function foreignProver(provider: ICredentialProvider, remoteContexts: RemoteContexts, nesting: number): Prover {
  return {
    async prove(envelope, role, verification) {
      const { args, agent, budget } = verification
      const foreign = foreignProvider(provider, role, args, agent, remoteContexts)
      const proof = await budget.inTime(() => proveForeign(envelope, role, foreign, verification))
      if (envelope.kind === 'embedded') return proof
      return { ...proof, body: role === 'issuer' ? credentialOf(envelope) : presentationOf(envelope, nesting) }
    },
  }
}
