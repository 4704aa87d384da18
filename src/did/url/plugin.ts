import type { IAgentPlugin } from '@veramo/core-types'
import { settingsFrom, type SharedOptions } from '../../base/options.js'
import { pluginMethods } from '../../base/plugin-methods.js'
import { didUrlSchema } from '../../base/plugin-schemas.js'
import { SignerResolver } from '../../proofs/signer-resolver.js'
import { Dereferencer } from './dereference.js'
import type { IDIDUrl } from './methods.js'
import { resolveRepresentation } from './representation.js'
import { verifyDidJwt } from './verify-jwt.js'

/**
 * Dereferences DID URLs and verifies JWTs, through whichever resolver the agent has.
 *
 * @example createAgent({ plugins: [new DIDResolverPlugin(getResolvers()), new DIDUrlPlugin()] })
 */
export class DIDUrlPlugin implements IAgentPlugin {
  readonly schema = didUrlSchema
  readonly methods: IDIDUrl

  constructor(options?: SharedOptions) {
    const settings = settingsFrom(options)
    const dereferencer = new Dereferencer(settings)
    const signers = new SignerResolver()
    this.methods = pluginMethods<IDIDUrl>(this.schema, {
      didDereference: (args, { agent }) => dereferencer.dereference(agent, args),
      didResolveRepresentation: (args, { agent }) => resolveRepresentation(agent, args),
      didVerifyJwt: (args, { agent }) => verifyDidJwt(signers.begin(agent, settings), args, settings),
    })
  }
}
