import type { IAgent, IPluginMethod, IPluginMethodMap } from '@veramo/core-types'
import type { AnyAgent } from '../../base/agent.js'
import { isObject, type JsonObject } from '../../base/json.js'
import { type Savable, savableCredential, savablePresentation, savedDocumentOf } from './stand-in.js'

// Of two plugins with one method the last wins, and it cannot call the other. So the methods of whichever data store
// an agent has are wrapped where they stand, in the agent's public table of them.

/** Veramo's schemas of these two refuse a status array and VC 2.0. */
export const ANY_DATA_MODEL = { VerifiableCredential: { type: 'object' }, VerifiablePresentation: { type: 'object' } }

/** A remote client serialises the arguments, and a local store reads them. */
function argumentsWith(args: JsonObject, name: string, { local, remote }: Savable): JsonObject {
  return Object.defineProperty({ ...args, [name]: local }, 'toJSON', { value: () => ({ ...args, [name]: remote }) })
}

/** A copy in which each of the named members is changed, if it is a list. */
function withLists(object: JsonObject, changes: Record<string, (item: unknown) => unknown>): JsonObject {
  const copy = { ...object }
  for (const [name, change] of Object.entries(changes)) {
    if (Array.isArray(object[name])) copy[name] = object[name].map(change)
  }
  return copy
}

function savableMessage(message: unknown): Savable {
  if (!isObject(message)) return { local: message, remote: message }
  const savable = withLists(message, {
    credentials: (each) => savableCredential(each),
    presentations: savablePresentation,
  })
  const formFor = (store: keyof Savable): JsonObject => {
    const pick = (each: unknown): unknown => (each as Savable)[store]
    return withLists(savable, { credentials: pick, presentations: pick })
  }
  return { local: formFor('local'), remote: formFor('remote') }
}

const savedMessageOf = (message: unknown): unknown =>
  isObject(message) ? withLists(message, { credentials: savedDocumentOf, presentations: savedDocumentOf }) : message

type Wrap = (method: IPluginMethod) => IPluginMethod

const saving =
  (name: string, savable: (document: unknown) => Savable): Wrap =>
  (method) =>
  (args, context) =>
    method(argumentsWith(args, name, savable(args[name])), context)

const reading =
  (restore: (result: unknown) => unknown): Wrap =>
  (method) =>
  async (args, context) =>
    restore(await method(args, context))

const finding = (restore: (row: JsonObject) => unknown): Wrap =>
  reading((rows) => (Array.isArray(rows) ? rows.map((row) => (isObject(row) ? restore(row) : row)) : rows))

const findingDocuments = (name: string): Wrap => finding((row) => ({ ...row, [name]: savedDocumentOf(row[name]) }))

const WRAPS: Record<string, Wrap> = {
  dataStoreSaveVerifiableCredential: saving('verifiableCredential', savableCredential),
  dataStoreSaveVerifiablePresentation: saving('verifiablePresentation', savablePresentation),
  dataStoreSaveMessage: saving('message', savableMessage),
  dataStoreGetVerifiableCredential: reading(savedDocumentOf),
  dataStoreGetVerifiablePresentation: reading(savedDocumentOf),
  dataStoreGetMessage: reading(savedMessageOf),
  dataStoreORMGetVerifiableCredentials: findingDocuments('verifiableCredential'),
  dataStoreORMGetVerifiableCredentialsByClaims: findingDocuments('verifiableCredential'),
  dataStoreORMGetVerifiablePresentations: findingDocuments('verifiablePresentation'),
  dataStoreORMGetMessages: finding(savedMessageOf),
}

const adapted = new WeakSet<IPluginMethodMap>()

/** Lets the agent's data store keep documents of every format. A second call does nothing. */
export function adaptDataStore(agent: AnyAgent): void {
  const { methods } = agent as { methods?: IPluginMethodMap }
  if (!methods || adapted.has(methods)) return
  adapted.add(methods)
  for (const [name, wrap] of Object.entries(WRAPS)) {
    const method = methods[name]
    if (method) methods[name] = wrap(method.bind(methods))
  }
  // Plugins share one table of schemas too, which is the agent's own copy.
  const schemas: unknown = (agent as Partial<IAgent>).getSchema?.()?.components?.schemas
  if (isObject(schemas)) Object.assign(schemas, ANY_DATA_MODEL)
}
