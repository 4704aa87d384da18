import { buffer } from 'node:stream/consumers'
import { vi } from 'vitest'
import { platform } from '#platform'
import { DIDRecordStore } from '../../../src/store/index.js'
import { releaseLater } from '../../support/cleanup.js'
import { dataSourceFor } from '../../support/database.js'
import { listen } from '../../support/http.js'
import { newController, seqOf, suffix } from './support.js'

export const [SECOND, MINUTE, HOUR] = [1000, 60_000, 3_600_000]

/**
 * A simulated clock beside real HTTP. Time stands still while a request, a query or a signature check is under way,
 * and those run one after another, so every run is the same.
 * `delays` holds the simulated time that an origin takes to answer.
 */
export function simulate() {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date', 'performance'] })
  let busy = 0
  let last: Promise<unknown> = Promise.resolve()
  function inTurn(work) {
    busy++
    const result = last.then(work).finally(() => busy--)
    last = result.catch(() => undefined)
    return result
  }
  function takeTurns(owner, name) {
    const original = owner[name]
    owner[name] = function (...args) {
      return inTurn(() => original.apply(this, args))
    }
    releaseLater(() => (owner[name] = original))
  }
  takeTurns(platform, 'verify')
  for (const name of ['get', 'list', 'save']) takeTurns(DIDRecordStore.prototype, name)
  releaseLater(() => vi.useRealTimers())

  const client = platform.createFetch(true)
  const delays = new Map<string, number>()
  async function fetch(url, init) {
    const delay = delays.get(new URL(url).origin)
    if (delay) await new Promise((resolve) => delay < Infinity && setTimeout(resolve, delay))
    return inTurn(async () => {
      const response = await client(url, init)
      const body = await response.arrayBuffer()
      return new Response(body.byteLength > 0 ? body : null, { status: response.status, headers: response.headers })
    })
  }

  /** Lets time pass until the promise settles. */
  async function until<T>(promise: Promise<T>): Promise<T> {
    let isSettled = false
    promise.finally(() => (isSettled = true)).catch(() => undefined)
    for (;;) {
      await last
      await new Promise(setImmediate)
      if (isSettled) return promise
      if (busy === 0) vi.advanceTimersToNextTimer()
    }
  }
  const pass = (milliseconds) => until(new Promise((resolve) => setTimeout(resolve, milliseconds)))
  return { network: { allowPrivate: true, fetch }, delays, until, pass }
}

const usedPorts = new Set<number>()

/** A process remembers each origin's rate limit, so no test may get the port of an earlier one. */
async function listenAnew(handler) {
  const server = await listen(handler)
  if (usedPorts.has(server.port)) return listenAnew(handler)
  usedPorts.add(server.port)
  return server
}

/**
 * A Pkarr relay with its rate limit, before a DHT that forgets after two hours. As in the real one, every request counts
 * unless it is refused, and `Retry-After` is rounded down. With `headers: false` it is like the relay's second limiter,
 * which sends none. `fault` is the status and the headers of an answer to give instead.
 */
export async function startLimitedRelay({ burst = 10, perSecond = 2, headers = true, refusesEqual = false } = {}) {
  const items = new Map<string, { body: Buffer; at: number }>()
  const relay = { puts: [] as { did: string; at: number }[], refused: 0, longestGap: 0, fault: undefined }
  const period = SECOND / perSecond
  let fullAt = 0
  const live = (key) => (Date.now() - items.get(key)?.at < 2 * HOUR ? items.get(key).body : undefined)

  function answer({ method, url }, body) {
    if (relay.fault) return relay.fault
    const [now, key] = [Date.now(), url.slice(1)]
    const wait = fullAt - (burst - 1) * period - now
    if (wait > 0) {
      relay.refused++
      return [429, headers ? { 'retry-after': Math.floor(wait / SECOND), 'x-ratelimit-remaining': 0 } : {}]
    }
    fullAt = Math.max(fullAt, now) + period
    const limit = headers ? { 'x-ratelimit-remaining': Math.floor(burst - (fullAt - now) / period) } : {}
    const held = live(key)
    if (method === 'GET')
      return [held ? 200 : 404, { ...limit, 'content-type': 'application/pkarr.org/relays#payload' }, held]
    if (held && seqOf(held) >= seqOf(body) + (refusesEqual ? 0n : 1n)) return [409, limit]
    relay.longestGap = Math.max(relay.longestGap, now - (items.get(key)?.at ?? now))
    items.set(key, { body, at: now })
    relay.puts.push({ did: `did:dht:${key}`, at: now })
    return [204, limit]
  }

  const { origin } = await listenAnew(async (request, response) => {
    const [status, fields, body] = answer(request, await buffer(request))
    response.writeHead(status, fields).end(body)
  })
  return Object.assign(relay, { origin, alive: (dids) => dids.filter((did) => live(suffix(did))).length })
}

/** A store with DIDs that have never been published, in the order in which they were signed. */
export async function storeWithDids(count: number, gateways: string[] = []) {
  const dataSource = await dataSourceFor({ type: 'better-sqlite3', database: ':memory:' }).initialize()
  const store = new DIDRecordStore(dataSource)
  const records = Array.from({ length: count }, (_item, at) => {
    const { did, version } = newController()
    const data = {
      state: { document: { id: did }, keys: [] },
      payload: version(at + 1).toString('base64url'),
      gateways,
    }
    return { id: did, method: 'dht', revision: 1, data }
  })
  await store.save(...records)
  return { dataSource, store, dids: records.map(({ id }) => id) }
}
