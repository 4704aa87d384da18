import { DidStatusError, quote } from '../../base/errors.js'
import { withoutUndefined } from '../../base/json.js'
import { integerIn, optionalText, requiredText } from '../../status/manager/arguments.js'
import type { StatusClient, StatusClientStore } from '../../store/status-client-store.js'
import type { Call, Operation } from './operation.js'
import { clientFrom, type Registration } from './registration.js'
import { CLIENT_MEMBERS, integer, listOf, named, object, text } from './schemas.js'

function storeOf({ store }: Call): StatusClientStore {
  if (store) return store
  throw new DidStatusError('not_found', 'This API keeps no clients; give StatusAdminRouter a store and an audience.')
}

function noSuchClient(id: string): never {
  throw new DidStatusError('not_found', `There is no client ${quote(id)}.`)
}

export const CLIENT_OPERATIONS: Operation[] = [
  {
    id: 'registerClient',
    method: 'POST',
    path: '/clients',
    summary: 'Register a client with a publicKey, a jwksUrl or a did',
    operatorOnly: true,
    input: object({ id: text('The `iss` of its tokens. By default its `did`.'), ...CLIENT_MEMBERS }, ['issuers']),
    status: 201,
    output: named('Client'),
    async run(input: Registration, call: Call): Promise<StatusClient> {
      const client = clientFrom(input, call.network)
      if (await storeOf(call).add(client)) return client
      throw new DidStatusError('conflict', `The client ${quote(client.id)} exists; choose another id, or use PUT.`)
    },
  },
  {
    id: 'listClients',
    method: 'GET',
    path: '/clients',
    summary: 'List the clients, a page at a time',
    operatorOnly: true,
    input: object({ limit: integer('Default 100, at most 1,000.'), cursor: text() }),
    output: object({ clients: listOf(named('Client')), cursor: text('Present if there are more.') }, ['clients']),
    async run(input: { limit?: number; cursor?: string }, call: Call): Promise<{ clients: StatusClient[] }> {
      const limit = integerIn(input.limit ?? 100, 'limit', 1, 1000)
      const found = await storeOf(call).list({ after: optionalText(input.cursor, 'cursor'), limit: limit + 1 })
      const clients = found.slice(0, limit)
      return withoutUndefined({ clients, cursor: found.length > limit ? clients.at(-1)?.id : undefined })
    },
  },
  {
    id: 'getClient',
    method: 'GET',
    path: '/clients/{clientId}',
    summary: 'Read a client',
    operatorOnly: true,
    output: named('Client'),
    run: async ({ clientId }: { clientId: string }, call) =>
      (await storeOf(call).get(requiredText(clientId, 'clientId'))) ?? noSuchClient(clientId),
  },
  {
    id: 'replaceClient',
    method: 'PUT',
    path: '/clients/{clientId}',
    summary: "Replace a client's key and grants",
    operatorOnly: true,
    input: object(CLIENT_MEMBERS, ['issuers']),
    output: named('Client'),
    async run({ clientId, ...input }: Registration & { clientId: string }, call: Call): Promise<StatusClient> {
      const client = clientFrom({ ...input, id: clientId }, call.network)
      return (await storeOf(call).replace(client)) ? client : noSuchClient(clientId)
    },
  },
  {
    id: 'removeClient',
    method: 'DELETE',
    path: '/clients/{clientId}',
    summary: 'Remove a client. Its lists stay published',
    operatorOnly: true,
    status: 204,
    async run({ clientId }: { clientId: string }, call: Call): Promise<void> {
      if (!(await storeOf(call).remove(requiredText(clientId, 'clientId')))) noSuchClient(clientId)
    },
  },
]
