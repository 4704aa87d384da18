import type { IAgentPluginSchema } from '@veramo/core-types'
import schemas from '#plugin-schema' with { type: 'json' }

/** The generated schema of one plugin interface, from plugin.schema.json. */
export function pluginSchema(name: keyof typeof schemas): IAgentPluginSchema {
  return schemas[name]
}
