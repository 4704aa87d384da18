import type { IAgent, IPluginMethodMap, TAgent } from '@veramo/core-types'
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

interface StockAgent {
  methods?: Record<string, ((args: unknown, context: object) => Promise<unknown>) | undefined>
  context?: object
}

/**
 * Calls a method on the path of every verification or request. Veramo's `execute` builds two loggers and serialises the result
 * even when nothing is logged, which costs half a P-256 signature. So where it has not been replaced, the agent's
 * table of methods, with its overrides and its authorisation, is used directly.
 */
export function callPromptly<Result>(agent: AnyAgent, method: string, args: object): Promise<Result> {
  const { methods, context } = agent as StockAgent
  const isPlain =
    !Object.hasOwn(agent, 'execute') && Object.getPrototypeOf(Object.getPrototypeOf(agent)) === Object.prototype
  const direct = isPlain ? methods?.[method] : undefined
  return direct
    ? (direct(args, { ...context, agent }) as Promise<Result>)
    : Reflect.get(agent, method).call(agent, args)
}
