import type { AnyAgent } from './agent.js'

// Veramo tells a plugin nothing when it joins an agent. But its constructor subscribes each plugin to an EventEmitter,
// which announces every later subscription as `newListener`, and `onEvent` is then given the agent.

/** The `eventTypes` of a plugin whose `onEvent` is called while the agent is being built: the second sets off the first. */
export const JOINING_EVENTS = ['newListener', 'veramo-did-status:joined']

const awaited = new WeakSet<AnyAgent>()

/** Runs `prepare` before the agent's first call, by when it has all its plugins. It leaves `execute` as it found it. */
export function beforeFirstCall(agent: AnyAgent, prepare: (agent: AnyAgent) => void): void {
  if (awaited.has(agent)) return
  awaited.add(agent)
  if (Object.hasOwn(agent, 'execute')) return prepare(agent)
  const first: AnyAgent['execute'] = function (this: AnyAgent | undefined, method, args) {
    // The application may have put a wrapper of its own around this one.
    if (agent.execute === first) Reflect.deleteProperty(agent, 'execute')
    prepare(agent)
    return (Object.getPrototypeOf(agent) as AnyAgent).execute.call(this ?? agent, method, args) as never
  }
  Object.defineProperty(agent, 'execute', { value: first, configurable: true, writable: true })
}
