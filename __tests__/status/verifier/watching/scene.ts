import { createHash } from 'node:crypto'
import { JoseCredentialProvider, StatusAwareCredentialPlugin, StatusVerifier } from '../../../../src/index.js'
import { releaseLater } from '../../../support/cleanup.js'
import { listen, LOOPBACK } from '../../../support/http.js'
import { agentWith, resolverPlugin } from '../../../support/identity.js'
import { nowSeconds, outsider } from '../../../support/outsider.js'
import { virtualTime } from './virtual-time.js'

export const [VALID, REVOKED, SUSPENDED] = [0, 1, 2]

/** An agent with a listener. `changes()` gives what it has heard, as `former>new`. */
export function wallet({ onChange = () => undefined, plugins = [], providers = [], ...options } = {}) {
  const verifier = new StatusVerifier({ ...LOOPBACK, ...options })
  const [events, errors] = [[], []]
  const listener = {
    eventTypes: ['credentialStatusChanged'],
    onEvent({ data }) {
      events.push(data)
      return onChange(data)
    },
  }
  const credentialPlugin = new StatusAwareCredentialPlugin([new JoseCredentialProvider(LOOPBACK), ...providers])
  const agent = agentWith(resolverPlugin(), verifier, credentialPlugin, listener, plugins)
  releaseLater(() => verifier.stopWatching())
  const watch = (credentials, more = {}) =>
    verifier.startWatching(agent, {
      credentials: Array.isArray(credentials) ? () => credentials : credentials,
      onError: (error, credential) => errors.push({ code: error.code, message: error.message, credential }),
      ...more,
    })
  const changes = () => events.map(({ previousState = '', state }) => `${previousState}>${state}`)
  return { verifier, agent, events, errors, watch, changes }
}

/** Virtual time, and an issuer whose host honours `If-None-Match`. */
export async function scene(issuer = outsider()) {
  const time = virtualTime()
  const lists = new Map()
  const host = await listen(async (request, response) => {
    const list = lists.get(request.url)
    const logged = { at: time.seconds(), headers: request.headers }
    list.requests.push(logged)
    await list.gate
    if (list.answer === 'drop') return request.socket.destroy()
    const { status = 200, body = list.body, headers } = list.answer?.(request) ?? {}
    const etag = `"${createHash('sha256').update(body).digest('hex')}"`
    logged.status = status === 200 && request.headers['if-none-match'] === etag ? 304 : status
    response.writeHead(logged.status, { etag, connection: 'close', ...headers }).end(body)
  })

  /** A token list with these claims. Set `answer` to make its server misbehave, and `gate` to make it wait. */
  function newList(claims = { ttl: 100 }) {
    const path = `/${lists.size}`
    const [uri, values] = [host.origin + path, Array(64).fill(VALID)]
    const list = {
      uri,
      requests: [],
      sign: (more = {}, signer = issuer) => signer.tokenList(uri, { values, iat: nowSeconds(), ...claims, ...more }),
      set(index, value) {
        values[index] = value
        list.body = list.sign()
      },
      credential: (idx, signer = issuer, more = {}) =>
        signer.credential({ status: { status_list: { uri, idx } }, ...more }),
      /** The seconds from each request to the next. */
      gaps: () => list.requests.slice(1).map(({ at }, before) => at - list.requests[before].at),
    }
    list.body = list.sign()
    lists.set(path, list)
    return list
  }
  return { time, issuer, host, newList }
}

/** A promise with the function that resolves it. */
export function gate() {
  let open
  return Object.assign(new Promise((resolve) => (open = resolve)), { open })
}
