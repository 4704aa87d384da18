import { timingSafeEqual } from 'node:crypto'
import type { IncomingMessage } from 'node:http'
import { platform } from '#platform'
import type { AnyAgent } from '../../base/agent.js'
import type { Settings } from '../../base/options.js'
import { Caller } from './caller.js'
import { ClientKeys } from './client-keys.js'
import { readClientToken } from './client-token.js'
import type { StatusAdminLimits, StatusAdminRouterOptions } from './options.js'
import { RateLimit } from './rate-limit.js'
import { Refusal, unauthenticated } from './refusal.js'

// No client has an empty id.
const OPERATOR = ''

/**
 * Tells who has sent a request, and counts it against their rate. Requests that fail here count against nobody: behind
 * a proxy all callers share an address, and a stranger must not be able to hold a revocation up.
 */
export class Authentication {
  readonly #secretDigest: Uint8Array
  readonly #keys: ClientKeys
  readonly #rate: RateLimit

  constructor(
    private readonly options: StatusAdminRouterOptions,
    private readonly limits: StatusAdminLimits,
    settings: Settings,
  ) {
    this.#secretDigest = platform.hash('sha256', options.operatorSecret)
    this.#keys = new ClientKeys(settings, options.onError ?? console.error)
    this.#rate = new RateLimit(limits.requestsPerMinute)
  }

  async callerOf({ headers }: IncomingMessage, agent: AnyAgent): Promise<Caller> {
    const bearer = /^Bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1]
    if (!bearer) {
      const detail = "Send Authorization: Bearer with the operator's secret or a client's JWT."
      throw new Refusal(401, detail, { 'WWW-Authenticate': 'Bearer' })
    }
    if (!timingSafeEqual(platform.hash('sha256', bearer), this.#secretDigest)) return this.#client(bearer, agent)
    this.#rate.take(OPERATOR)
    return new Caller(undefined, this.options.defaultIssuer)
  }

  async #client(bearer: string, agent: AnyAgent): Promise<Caller> {
    const { store, audience } = this.options
    if (!store || !bearer.includes('.')) throw unauthenticated("The token is not the operator's secret.")
    const token = readClientToken(bearer, audience!, this.limits.tokenSeconds)
    const client = await store.get(token.clientId)
    if (!client || !(await this.#keys.hasSigned(client, token.signed, agent))) {
      throw unauthenticated('The token is refused: iss is not a registered client, or the signature is not by its key.')
    }
    // A client that is over its rate costs no write, and a replayed token costs the client nothing.
    this.#rate.check(client.id)
    if (!(await store.useToken(token.digest, token.expiresAt))) {
      throw unauthenticated('The token is refused: its jti was used before; sign a new one for each request.')
    }
    this.#rate.take(client.id)
    return new Caller(client)
  }
}
