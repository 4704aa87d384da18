import type { IAgent, IPluginMethodMap, TAgent } from '@veramo/core-types'
import { DidStatusError } from './errors.js'

/** Any agent. What it must offer is checked when it is needed, so that the error can name the missing plugin. */
export type AnyAgent = Pick<IAgent, 'execute' | 'availableMethods'>

/** Narrows an agent to a plugin's interface if it has the named method of it. */
export function offering<T extends IPluginMethodMap>(agent: AnyAgent, method: keyof T & string): TAgent<T> | undefined {
  return typeof Reflect.get(agent, method) === 'function' ? (agent as TAgent<T>) : undefined
}

export function requiring<T extends IPluginMethodMap>(
  agent: AnyAgent,
  method: keyof T & string,
  plugin: string,
): TAgent<T> {
  const capable = offering<T>(agent, method)
  if (capable) return capable
  throw new DidStatusError('invalid_setup', `The agent has no method ${method}; add ${plugin} to its plugins.`)
}
