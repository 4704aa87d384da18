import type { IPluginMethod } from '@veramo/core-types'
import { isObject, type JsonObject } from '../../base/json.js'
import type { DataStoreMethod } from './adapt-agent.js'
import { type Savable, savableCredential, savablePresentation, savedDocumentOf } from './stand-in.js'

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

/** What each method of a data store needs, to keep documents of every format. */
export const WRAPS: Record<DataStoreMethod, Wrap> = {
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
