import type { IAgentPluginSchema, IPluginMethod, IPluginMethodMap } from '@veramo/core-types'
import { type AnyAgent, noteDirectRoute } from './agent.js'
import { argumentCheck } from './argument-names.js'
import { refuseShadowing, reportShadowing } from './shadowing.js'

/**
 * Adds to a plugin's methods what all of ours share: a misspelled argument is refused, and a shadowed credential plugin
 * is logged. A plugin that verifies also refuses to work in such an agent; one that revokes must carry on.
 */
export function pluginMethods<Methods extends IPluginMethodMap>(
  schema: IAgentPluginSchema,
  methods: Methods,
  whenShadowed: 'log' | 'refuse' = 'log',
): Methods {
  const wrapped: IPluginMethodMap = {}
  for (const [name, method] of Object.entries(methods)) {
    const checkArguments = argumentCheck(schema, name)
    wrapped[name] = async function (this: IPluginMethodMap | undefined, args, context?: { agent?: AnyAgent }) {
      checkArguments(args)
      const agent = context?.agent
      if (agent) {
        // Veramo calls a method on its own table of them, so `this` shows whether anything else stands in between.
        if (this !== wrapped && this?.[name] === own) noteDirectRoute(agent, name, own)
        if (reportShadowing(agent) && whenShadowed === 'refuse') await refuseShadowing(agent)
      }
      return await method(args, context)
    }
    const own: IPluginMethod = wrapped[name]
  }
  return wrapped as Methods
}
