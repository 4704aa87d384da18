import type { IAgentPlugin, ResolveDidArgs } from '@veramo/core-types'
import { Resolver } from 'did-resolver'
import type { DhtResolverOptions } from '../did/dht/resolve/resolver.js'
import { getResolvers } from '../did/resolvers.js'

/** `resolveDid` alone. Loading Veramo's own plugin would make a short command take half as long again. */
export function resolverPlugin(settings: DhtResolverOptions): IAgentPlugin {
  const resolver = new Resolver(getResolvers(settings))
  return { methods: { resolveDid: ({ didUrl, options }: ResolveDidArgs) => resolver.resolve(didUrl, options) } }
}
