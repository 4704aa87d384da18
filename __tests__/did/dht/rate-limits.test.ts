import { describe, expect, it, vi } from 'vitest'
import { DhtDIDPlugin } from '../../../src/did/dht/index.js'
import { HOUR, MINUTE, SECOND, simulate, startLimitedRelay, storeWithDids } from './simulation.js'
import { dhtAgent, resolverOn, service } from './support.js'

/** An agent with `count` unpublished DIDs and a relay for each of `limits`, on a simulated clock. */
async function setUp(count, limits = [{}], dht = {}) {
  const relays = await Promise.all(limits.map(startLimitedRelay))
  const { dataSource, dids } = await storeWithDids(count)
  const clock = simulate()
  const gateways = relays.map(({ origin }) => origin)
  const { network } = clock
  const made = await dhtAgent({ gateways, ...dht }, { dataSource, network })
  const [onError, onRound] = [vi.fn(), vi.fn()]
  /** Starts the timer in a new plugin, as a new process would, and gives the function that stops it. */
  function start(options = {}) {
    const plugin = new DhtDIDPlugin({ store: made.store, network, dht: { gateways, ...dht } })
    const timer = plugin.startRepublishing({ onError, onRound, ...options })
    return () => clock.until(timer.stop())
  }
  async function run(milliseconds, options = {}) {
    const stop = start(options)
    await clock.pass(milliseconds)
    await stop()
  }
  /** The simulated time that a call takes. */
  async function timed(promise) {
    const began = Date.now()
    await clock.until(promise)
    return Date.now() - began
  }
  const republish = () => clock.until(made.agent.didDhtRepublish())
  return { ...made, ...clock, relays, relay: relays[0], dids, onError, onRound, start, run, timed, republish }
}

const didsOf = ({ puts }) => puts.map(({ did }) => did)

describe('republishing to a relay that takes 2 requests a second', () => {
  it.each([
    [40, { burst: 10 }],
    [40, { burst: 2 }],
    [40, { burst: 2, headers: false }],
    [40, { burst: 1, perSecond: 0.2 }],
    [1000, { burst: 10 }],
    [1000, { burst: 2 }],
  ])('keeps %i DIDs alive for two and a half hours with %o', async (count, limit) => {
    const { relay, dids, run, onError, onRound } = await setUp(count, [limit])
    await run(2.5 * HOUR - SECOND)
    expect(relay.alive(dids)).toBe(count)
    expect(relay.longestGap).toBeLessThan(35 * MINUTE)
    expect(onRound.mock.calls).toEqual(Array(5).fill([{ published: count, failed: 0, failures: [] }]))
    expect(onError).not.toHaveBeenCalled()
    if (Object.keys(limit).length === 1) expect(relay.refused).toBe(0)
  })

  it('does not slow down for a gateway that has no limit', async () => {
    const { agent, timed, relay, dids } = await setUp(40, [{ burst: 1e6, headers: false }])
    expect([await timed(agent.didDhtRepublish()), relay.alive(dids)]).toEqual([0, 40])
  })

  it('goes at putsPerSecond', async () => {
    const { agent, timed } = await setUp(41, [{ burst: 2, perSecond: 20 }], { putsPerSecond: 10 })
    expect(await timed(agent.didDhtRepublish())).toBe(4 * SECOND)
  })

  it.each([0, -1, NaN, '2', Infinity])('refuses putsPerSecond: %s', async (putsPerSecond) => {
    await expect(dhtAgent({ gateways: [], putsPerSecond })).rejects.toThrow(/^invalid_setup: dht\.putsPerSecond/)
  })

  it('paces the look-up that follows a 409 too', async () => {
    const { relay, republish } = await setUp(40, [{ burst: 2, refusesEqual: true }])
    await republish()
    expect([await republish(), relay.refused]).toEqual([{ published: 40, failed: 0, failures: [] }, 0])
  })

  it("paces a DID's own gateways", async () => {
    const home = await startLimitedRelay({ burst: 2 })
    const { store, dids } = await storeWithDids(40, [home.origin])
    const { network, until } = simulate()
    await until(new DhtDIDPlugin({ store, network, dht: { gateways: [] } }).methods.didDhtRepublish({}, {}))
    expect([home.alive(dids), home.refused]).toEqual([40, 0])
  })
})

describe('the order of republishing', () => {
  it('goes on with the longest-waiting after each restart', async () => {
    const { relay, dids, run, pass } = await setUp(100)
    for (let restarts = 0; restarts < 8; restarts++) {
      await run(20 * SECOND)
      await pass(MINUTE)
    }
    expect(didsOf(relay).slice(0, 200)).toEqual([...dids, ...dids])
  })

  it('puts an unpublished change first, and one that has just been published last', async () => {
    const { relay, dids, create, update, until, pass, republish } = await setUp(20, [{ burst: 2 }])
    await republish()
    const [changed, fresh] = [await until(create()), await until(create())]
    await until(update(changed.did, { types: [1], publish: false }))
    await pass(MINUTE)
    relay.puts.length = 0
    await republish()
    expect(didsOf(relay)).toEqual([changed.did, ...dids, fresh.did])
  })

  it('does without a store that it may write to', async () => {
    const { store, republish } = await setUp(3)
    vi.spyOn(store, 'save').mockRejectedValue(new Error('The database is read-only.'))
    expect(await republish()).toEqual({ published: 3, failed: 0, failures: [] })
  })
})

describe('beside a round of republishing', () => {
  it('a change waits for one turn or two, and a look-up gets its answer', async () => {
    const { agent, create, relay, dids, start, pass, timed, until, network } = await setUp(200, [{ burst: 2 }])
    const stop = start()
    await pass(20 * SECOND)
    const creating = create()
    expect(await timed(creating)).toBeLessThan(1.5 * SECOND)
    const { did } = await creating
    expect(await timed(agent.didManagerAddService({ did, service: service('home') }))).toBeLessThan(1.5 * SECOND)

    const resolve = resolverOn([relay], { network })
    const results = await until(Promise.all(dids.slice(0, 3).map((it) => resolve(it))))
    expect(relay.refused).toBeGreaterThan(0)
    expect(results.map(({ didDocument }) => didDocument?.id)).toEqual(dids.slice(0, 3))
    await pass(3 * MINUTE)
    expect(relay.alive(dids)).toBe(200)
    await stop()
  })

  it('a stream of changes does not starve it', async () => {
    const { create, relay, dids, start, until } = await setUp(10, [{ burst: 2 }])
    const stop = start()
    for (let created = 0; created < 30; created++) await until(create())
    expect(relay.alive(dids)).toBe(10)
    await stop()
  })
})

describe('a change that meets HTTP 429', () => {
  it('is sent again, also when 40 are made at once', async () => {
    const { agent, relay, dids, until } = await setUp(40, [{ burst: 2, headers: false }])
    await until(Promise.all(dids.map((did) => agent.didDhtRepublish({ did }))))
    expect([relay.alive(dids), relay.refused]).toEqual([40, 38])
  })

  it('fails at once if its turn would come after limits.callMs', async () => {
    const { agent, relay, dids, until, timed } = await setUp(120, [{ burst: 2 }])
    const calls = dids.map((did) => agent.didDhtRepublish({ did }))
    const all = Promise.allSettled(calls)
    await expect(until(calls.at(-1))).rejects.toThrow(/^publish_failed.*HTTP 429.*didDhtRepublish/)
    expect(relay.alive(dids)).toBe(2)
    expect(await timed(all)).toBeLessThanOrEqual(MINUTE)
    expect(relay.alive(dids)).toBeGreaterThan(85)
  })

  it.each([
    ['seconds', () => 20],
    ['a date', () => new Date(Date.now() + 20 * SECOND).toUTCString()],
  ])('waits for a Retry-After in %s', async (_form, retryAfter) => {
    const { create, relay, timed } = await setUp(0)
    relay.fault = [429, { 'retry-after': retryAfter(), date: new Date().toUTCString() }]
    setTimeout(() => (relay.fault = undefined), SECOND)
    expect(await timed(create())).toBe(20 * SECOND)
  })

  it('does not wait for a Retry-After past its deadline, and sends nothing before it', async () => {
    const { agent, create, relay, until, timed } = await setUp(0)
    relay.fault = [429, { 'retry-after': 120 }]
    expect(await timed(expect(create()).rejects.toThrow(/^publish_failed.*HTTP 429/))).toBe(0)
    relay.fault = undefined
    await expect(until(create())).rejects.toThrow(/^publish_failed.*120 s/)
    expect(await timed(agent.didDhtRepublish())).toBeGreaterThanOrEqual(120 * SECOND)
    expect(relay.puts).toHaveLength(2)
  })

  it('gives up on a relay that always says so', async () => {
    const { create, relay, timed } = await setUp(0)
    relay.fault = [429, {}]
    expect(await timed(expect(create()).rejects.toThrow(/^publish_failed.*HTTP 429/))).toBe(11 * SECOND)
  })
})

describe('one bad gateway', () => {
  it.each([
    ['hangs', ({ delays, relay }) => delays.set(relay.origin, Infinity)],
    ['always answers 429', ({ relay }) => (relay.fault = [429, {}])],
    ['always answers 503', ({ relay }) => (relay.fault = [503, {}])],
  ])('that %s holds up no other, and not the round for long', async (_fault, spoil) => {
    const setup = await setUp(200, [{}, {}])
    const { agent, relays, dids, timed } = setup
    spoil(setup)
    const [began, round] = [Date.now(), agent.didDhtRepublish()]
    expect(await timed(round)).toBeLessThan(3 * MINUTE)
    expect(await round).toEqual({ published: 200, failed: 0, failures: [] })
    expect(relays[1].alive(dids)).toBe(200)
    expect(relays[1].puts.at(-1).at - began).toBeLessThan(135 * SECOND)
  })

  it('that is too slow for a round delays no later round, and gets its own longest-waiting first', async () => {
    const { relays, dids, run, onError } = await setUp(100, [{ burst: 1, perSecond: 1 / 30 }, {}])
    await run(70 * MINUTE)
    expect(relays[1].longestGap).toBeLessThan(31 * MINUTE)
    expect(relays.map((relay) => relay.alive(dids))).toEqual([100, 100])
    expect(onError).not.toHaveBeenCalled()
  })

  it('that is the only one fails every DID, and does not hold up stop', async () => {
    const { relay, delays, republish, start, pass } = await setUp(200)
    delays.set(relay.origin, Infinity)
    expect(await republish()).toMatchObject({ published: 0, failed: 200 })
    const stop = start()
    await pass(SECOND)
    const began = Date.now()
    await stop()
    expect(Date.now() - began).toBe(SECOND)
  })
})

describe('more DIDs than can be kept alive', () => {
  const slow = [[{ burst: 2 }], { putsPerSecond: 0.02 }]

  it('are reported five minutes into a round, and in its result', async () => {
    const { run, onError, republish } = await setUp(200, ...slow)
    await run(5 * MINUTE + SECOND)
    const warning = expect.stringMatching(/has 200 did:dht records.*about 1\d\d /)
    expect(onError.mock.calls.map(([{ code, message }]) => [code, message])).toEqual([['limit_exceeded', warning]])
    expect(await republish()).toMatchObject({ published: 200, warnings: [warning] })
  })

  it('are not reported when a round is long but ends within two hours', async () => {
    const { relay, dids, run, onError } = await setUp(110, ...slow)
    await run(5 * HOUR)
    expect([relay.alive(dids), onError.mock.calls]).toEqual([110, []])
    expect(relay.longestGap).toBeLessThan(2 * HOUR)
  })
})
