import type { IAgent, IPluginMethod, IPluginMethodMap, TAgent } from '@veramo/core-types'
import { DidStatusError } from './errors.js'

/** Any agent. What it must offer is checked when it is needed, so that the error can name the missing plugin. */
export type AnyAgent = Pick<IAgent, 'execute' | 'availableMethods'>

/** Narrows an agent to a plugin's interface if it has the named method of it. */
export function optionalPlugin<T extends IPluginMethodMap>(
  agent: AnyAgent,
  method: keyof T & string,
): TAgent<T> | undefined {
  return typeof Reflect.get(agent, method) === 'function' ? (agent as TAgent<T>) : undefined
}

export function requirePlugin<T extends IPluginMethodMap>(
  agent: AnyAgent,
  method: keyof T & string,
  plugin: string,
): TAgent<T> {
  const capable = optionalPlugin<T>(agent, method)
  if (capable) return capable
  throw new DidStatusError('invalid_setup', `The agent has no method ${method}; add ${plugin} to its plugins.`)
}

/** The agent's schema for a method. It is the very object that the last plugin with that method brought. */
export function schemaOfMethod(agent: AnyAgent, method: string): Record<string, unknown> | undefined {
  return (agent as Partial<IAgent>).getSchema?.()?.components?.methods?.[method]
}

const directRoutes = new WeakMap<AnyAgent, Map<string, IPluginMethod>>()

/** Records that the agent has called one of our methods with no override or wrapper in between. */
export function noteDirectRoute(agent: AnyAgent, name: string, method: IPluginMethod): void {
  directRoutes.set(agent, (directRoutes.get(agent) ?? new Map()).set(name, method))
}

/** A subclass of Veramo's agent, or an agent with an `execute` of its own, wants to see every call. */
const hasStockExecute = (agent: AnyAgent): boolean =>
  !Object.hasOwn(agent, 'execute') && Object.getPrototypeOf(Object.getPrototypeOf(agent) ?? {}) === Object.prototype

/**
 * Calls an agent method on the path of every verification or request. Veramo's `execute` builds two loggers and
 * serialises the result even when nothing is logged, which costs a third of a signature check. So once the agent is
 * known to route the method straight to one of our plugins, that plugin is called directly.
 */
export function callMethod<Result>(agent: AnyAgent, name: string, args: object): Promise<Result> {
  const method = directRoutes.get(agent)?.get(name)
  return method && hasStockExecute(agent) ? method(args, { agent }) : Reflect.get(agent, name).call(agent, args)
}

/** Calls a method from the agent's public table of them, which leaves out the agent's schema validation. */
export function callUnvalidated<Result>(agent: AnyAgent, name: string, args: object): Promise<Result> {
  const method = hasStockExecute(agent) ? (agent as { methods?: IPluginMethodMap }).methods?.[name] : undefined
  return method ? method(args, { agent }) : Reflect.get(agent, name).call(agent, args)
}
