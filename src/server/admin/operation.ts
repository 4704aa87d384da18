import type { IncomingHttpHeaders } from 'node:http'
import type { TAgent } from '@veramo/core-types'
import type { NetworkOptions } from '../../base/options.js'
import type { IStatusListManager } from '../../status/manager/plugin-types.js'
import type { StatusClientStore } from '../../store/status-client-store.js'
import type { Caller } from './caller.js'
import type { Limits } from './options.js'
import type { Schema } from './schemas.js'

/** What an operation works with. */
export interface Call {
  caller: Caller
  manager: TAgent<IStatusListManager>
  store?: StatusClientStore
  limits: Limits
  network: NetworkOptions
  headers: IncomingHttpHeaders
  onError(error: unknown): void
}

/** One route. The router dispatches and checks by this description, and the OpenAPI document is written from it. */
export interface Operation {
  id: string
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE'
  /** With `{name}` for each parameter. */
  path: string
  summary: string
  operatorOnly?: true
  takesIdempotencyKey?: true
  /** The members of the body or, for GET, of the query. */
  input?: Schema
  /** Default 200. */
  status?: 201 | 204
  output?: Schema
  /** `input` has the path's parameters too. Its members have the types that the schema gives them. */
  run(input: object, call: Call): Promise<unknown>
}
