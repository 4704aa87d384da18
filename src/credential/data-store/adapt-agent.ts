import type { IAgent, IPluginMethodMap } from '@veramo/core-types'
import type { AnyAgent } from '../../base/agent.js'
import { isObject } from '../../base/json.js'
import { onDemand } from '../../base/on-demand.js'

// Of two plugins with one method the last wins, and it cannot call the other. So the methods of whichever data store
// an agent has are wrapped where they stand, in the agent's public table of them.

/** Veramo's schemas of these two refuse a status array and VC 2.0. */
export const ANY_DATA_MODEL = { VerifiableCredential: { type: 'object' }, VerifiablePresentation: { type: 'object' } }

const METHODS = [
  'dataStoreSaveVerifiableCredential',
  'dataStoreSaveVerifiablePresentation',
  'dataStoreSaveMessage',
  'dataStoreGetVerifiableCredential',
  'dataStoreGetVerifiablePresentation',
  'dataStoreGetMessage',
  'dataStoreORMGetVerifiableCredentials',
  'dataStoreORMGetVerifiableCredentialsByClaims',
  'dataStoreORMGetVerifiablePresentations',
  'dataStoreORMGetMessages',
] as const

export type DataStoreMethod = (typeof METHODS)[number]

const loadWraps = onDemand('the data store', () => import('./wraps.js'))
const adapted = new WeakSet<IPluginMethodMap>()

/** Lets the agent's data store keep documents of every format. A second call does nothing. */
export function adaptDataStore(agent: AnyAgent): void {
  const { methods } = agent as { methods?: IPluginMethodMap }
  if (!methods || adapted.has(methods)) return
  adapted.add(methods)
  for (const name of METHODS) {
    const method = methods[name]?.bind(methods)
    if (method) methods[name] = async (args, context) => (await loadWraps()).WRAPS[name](method)(args, context)
  }
  // Plugins share one table of schemas too, which is the agent's own copy.
  const schemas: unknown = (agent as Partial<IAgent>).getSchema?.()?.components?.schemas
  if (isObject(schemas)) Object.assign(schemas, ANY_DATA_MODEL)
}
