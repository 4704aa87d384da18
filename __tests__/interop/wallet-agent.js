// A verify-only agent, as a wallet would bundle it.
import { createAgent } from '@veramo/core'
import { Resolver } from 'did-resolver'
import { getResolvers, JoseCredentialProvider, StatusAwareCredentialPlugin, StatusVerifier } from '../../dist/index.js'

globalThis.createWallet = (options) => {
  const resolver = new Resolver(getResolvers(options))
  // Veramo's DIDResolverPlugin would do as well, but it brings ethers with it.
  const resolverPlugin = { methods: { resolveDid: ({ didUrl, options }) => resolver.resolve(didUrl, options) } }
  return createAgent({
    plugins: [
      resolverPlugin,
      new StatusVerifier(options),
      new StatusAwareCredentialPlugin([new JoseCredentialProvider()]),
    ],
  })
}
