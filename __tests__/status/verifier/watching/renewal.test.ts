import { describe, expect, it } from 'vitest'
import { createIssuer } from '../../../support/agents.js'
import { bitstringEntry, nowSeconds, outsider } from '../../../support/outsider.js'
import { gate, REVOKED, scene, SUSPENDED, wallet } from './scene.js'
import { virtualTime } from './virtual-time.js'

function expectGaps(list, least, most, count = 3) {
  expect(list.gaps().length).toBeGreaterThanOrEqual(count)
  expect(list.gaps().filter((gap) => gap < least || gap > most + 0.01)).toEqual([])
}

it('renews each list by its own ttl, at varying times, with one request for all its credentials', async () => {
  const { time, newList } = await scene()
  const [short, long] = [newList({ ttl: 100 }), newList({ ttl: 300 })]
  const { watch, errors, events } = wallet()
  await watch([0, 1, 2, 3, 4].flatMap((index) => [short.credential(index), long.credential(index)]))
  expect([short.requests.length, long.requests.length]).toEqual([1, 1])
  await time.pass(1000)
  expectGaps(short, 80, 90, 11)
  expectGaps(long, 240, 270)
  expect(new Set(short.gaps().map((gap) => gap.toFixed(3))).size).toBeGreaterThan(1)
  expect([errors, events]).toEqual([[], []])
})

it.each([
  ['in memory', () => ({})],
  ['with a persistent cache', () => ({ cache: new Map() })],
  ['with maxAgeSeconds', () => ({ maxAgeSeconds: 30 })],
])('leaves verifyCredential no request to make, %s', async (_name, options) => {
  const { time, newList } = await scene()
  const list = newList()
  const { watch, agent, verifier } = wallet(options())
  await watch([list.credential(0)])
  const presented = list.credential(1)
  async function requestsAtPresentations() {
    let count = 0
    for (let step = 0; step < 120; step++) {
      await time.pass(3)
      const before = list.requests.length
      expect((await agent.verifyCredential({ credential: presented })).verified).toBe(true)
      count += list.requests.length - before
    }
    return count
  }
  expect(await requestsAtPresentations()).toBe(0)
  await verifier.stopWatching()
  expect(await requestsAtPresentations()).toBeGreaterThanOrEqual(3)
})

it('does not make a presentation wait for a renewal that is under way', async () => {
  const { time, newList } = await scene()
  const list = newList()
  const { watch, agent } = wallet()
  await watch([list.credential(0)])
  await time.pass(75)
  list.gate = gate()
  time.jump(16)
  await time.wake()
  await time.until(() => list.requests.length === 2)
  expect((await agent.verifyCredential({ credential: list.credential(1) })).verified).toBe(true)
  list.gate.open()
})

it('renews with If-None-Match, and lets a CDN answer with a young copy', async () => {
  const { time, newList } = await scene()
  const list = newList()
  await wallet().watch([list.credential(0)])
  await time.pass(200)
  expect(list.requests.map(({ status, headers }) => [status, headers['cache-control']])).toEqual([
    [200, undefined],
    [304, 'max-age=50'],
    [304, 'max-age=50'],
  ])
})

it.each([
  ['no ttl', {}, {}, undefined, 240, 270],
  ['only Cache-Control', {}, {}, 'max-age=50', 40, 45],
  ['no-store', {}, {}, 'no-store', 48, 54],
  ['a ttl of one second', { ttl: 1 }, {}, undefined, 0.8, 0.9],
  ['a tiny ttl', { ttl: 0.01 }, {}, undefined, 48, 54],
  ['a huge ttl', { ttl: 2 ** 40 }, { maxCacheSeconds: 200 }, undefined, 160, 180],
  ['maxAgeSeconds', { ttl: 100 }, { maxAgeSeconds: 20 }, undefined, 16, 18],
  ['maxAgeSeconds: 0', { ttl: 1000 }, { maxAgeSeconds: 0 }, undefined, 48, 54],
  ['maxCacheSeconds: 0', { ttl: 1000 }, { maxCacheSeconds: 0 }, undefined, 48, 54],
])('paces a list with %s', async (_name, claims, options, cacheControl, least, most) => {
  const { time, newList } = await scene()
  const list = newList(claims)
  if (cacheControl) list.answer = () => ({ headers: { 'cache-control': cacheControl } })
  const { watch, errors, changes } = wallet(options)
  await watch([0, 1, 2].map((index) => list.credential(index)))
  list.set(1, REVOKED)
  await time.pass(4 * most)
  expectGaps(list, least - 0.001, most)
  expect([errors, changes()]).toEqual([[], ['valid>revoked']])
})

it('paces a list with a ttl of 0 by intervalSeconds', async () => {
  const { time, newList, issuer } = await scene()
  const list = newList()
  list.body = issuer.bitstringList(list.uri, { subject: { ttl: 0 } })
  const credentials = [0, 1].map((at) => issuer.credential({ vc: { credentialStatus: bitstringEntry(list.uri, at) } }))
  await wallet().watch(credentials, { intervalSeconds: 10 })
  await time.pass(40)
  expectGaps(list, 8, 9)
})

it('waits out a ttl that no timer could hold', async () => {
  const { time, newList } = await scene()
  const list = newList({ ttl: 2 ** 32 })
  await wallet({ maxCacheSeconds: Infinity }).watch([list.credential(0)])
  await time.pass(600)
  expect(list.requests).toHaveLength(1)
})

describe('a list that expires before its ttl ends', () => {
  it('is renewed before that', async () => {
    const { time, newList } = await scene()
    const list = newList({ ttl: 1000 })
    list.answer = () => ({ body: list.sign({ exp: nowSeconds() + 100 }) })
    await wallet().watch([list.credential(0)])
    await time.pass(300)
    expectGaps(list, 79, 90)
  })

  it('costs few requests, and is reported, if its issuer lets it run out', async () => {
    const { time, newList } = await scene()
    const list = newList({ ttl: 1000, exp: nowSeconds() + 100 })
    const { watch, errors, events } = wallet()
    await watch([list.credential(0)])
    await time.pass(300)
    expect(list.requests.length).toBeLessThan(22)
    expect([errors, events]).toMatchObject([[{ message: expect.stringContaining('expired') }], []])
  })
})

describe('behind a CDN', () => {
  it('counts Age towards the ttl', async () => {
    const { time, newList } = await scene()
    const list = newList()
    list.answer = () => ({ headers: { age: '40' } })
    await wallet().watch([list.credential(0)])
    await time.pass(200)
    expectGaps(list, 40, 50)
  })

  it('asks twice in a ttl if the CDN holds its copy to the end', async () => {
    const { time, newList } = await scene()
    const list = newList()
    let held = { at: -Infinity }
    list.answer = () => {
      if (time.seconds() - held.at >= 100) held = { at: time.seconds(), body: list.body }
      return { body: held.body, headers: { age: String(Math.floor(time.seconds() - held.at)) } }
    }
    const { watch, changes } = wallet()
    await watch([list.credential(0)])
    list.set(0, REVOKED)
    await time.pass(103)
    expect(changes()).toEqual(['valid>revoked'])
    await time.pass(397)
    expect(list.requests.length).toBeLessThanOrEqual(15)
  })

  it('does not hurry for a copy that is always older than its ttl', async () => {
    const { time, newList } = await scene()
    const list = newList()
    list.answer = () => ({ headers: { age: '5000' } })
    const { watch, errors } = wallet()
    await watch([list.credential(0), list.credential(1)])
    await time.pass(300)
    expectGaps(list, 80, 90)
    expect(errors).toEqual([])
  })
})

it('adds up several entries, and asks once for a list that two of them share', async () => {
  const { time, newList, issuer } = await scene()
  const [revocations, suspensions] = [newList(), newList()]
  const publish = (list, statusPurpose, set) =>
    (list.body = issuer.bitstringList(list.uri, { set, subject: { statusPurpose, ttl: 100_000 } }))
  publish(revocations, 'revocation', [])
  publish(suspensions, 'suspension', [])
  const credentialStatus = [
    bitstringEntry(revocations.uri, 1),
    bitstringEntry(revocations.uri, 2),
    bitstringEntry(suspensions.uri, 3, { statusPurpose: 'suspension' }),
  ]
  const { watch, changes, errors } = wallet()
  await watch([issuer.credential({ vc: { credentialStatus } }), issuer.credential()])
  publish(suspensions, 'suspension', [3])
  await time.pass(91)
  suspensions.answer = () => ({ status: 503 })
  publish(revocations, 'revocation', [2])
  await time.pass(200)
  expect(changes()).toEqual(['valid>suspended', 'suspended>revoked'])
  expectGaps(revocations, 80, 90)
  expect(errors).toMatchObject([{ code: 'STATUS_RETRIEVAL_ERROR' }])
})

it('asks once for a list that serves several issuers', async () => {
  const { time, newList, issuer } = await scene()
  const list = newList()
  const { watch, changes } = wallet({ trustedStatusIssuers: [issuer.did] })
  await watch([0, 1, 2].map((index) => list.credential(index, outsider())))
  list.set(0, REVOKED)
  list.set(2, SUSPENDED)
  await time.pass(300)
  expectGaps(list, 80, 90)
  expect(changes().toSorted()).toEqual(['valid>revoked', 'valid>suspended'])
})

it('renews the other lists while one host hangs', async () => {
  const { time, newList } = await scene()
  const [slow, quick] = [newList(), newList()]
  const { watch, events } = wallet()
  await watch([slow.credential(0), quick.credential(0)])
  slow.gate = gate()
  quick.set(0, REVOKED)
  time.jump(95)
  await time.wake()
  await time.until(() => slow.requests.length === 2)
  await time.timeOut(1000)
  await time.until(() => quick.requests.length === 2)
  await time.until(() => events.length > 0)
  slow.gate.open()
  expect(events).toMatchObject([{ state: 'revoked' }])
})

it('asks a function in methods again within five minutes, and takes its failure for no change', async () => {
  const { time, issuer } = await scene()
  let answer = () => ({ revoked: false })
  const { watch, changes, errors } = wallet({ methods: { Registry: async () => answer() } })
  const credential = issuer.credential({ vc: { credentialStatus: { type: 'Registry', id: 'urn:1' } } })
  await watch([credential])
  answer = () => Promise.reject(new Error('The registry is down.'))
  await time.pass(300)
  expect([changes(), errors]).toMatchObject([[], [{ code: 'STATUS_RETRIEVAL_ERROR', credential }]])
  answer = () => ({ revoked: true })
  await time.pass(300)
  expect(changes()).toEqual(['valid>revoked'])
})

it("watches the agent's own lists without a request", async () => {
  const time = virtualTime()
  const { issue, setStatus, manager, server } = await createIssuer()
  const credential = await issue({ type: 'BitstringStatusList' })
  const methods = { statusListGetSigned: (args) => manager.methods.statusListGetSigned(args, { agent }) }
  const { watch, changes, agent, errors } = wallet({ plugins: [{ methods }] })
  await watch([credential])
  await setStatus({ credential }, 'revoked')
  await time.pass(300)
  expect([changes(), errors, server.requests]).toEqual([['valid>revoked'], [], []])
})

describe('when the clock jumps', () => {
  it.each([
    ['forward, as after sleep', 86_400, { ttl: 3600 }],
    ['back', -200, { ttl: 3600, iat: nowSeconds() - 1000 }],
  ])('%s, it catches up within five seconds, with one request', async (_name, seconds, claims) => {
    const { time, newList } = await scene()
    const list = newList(claims)
    const { watch, changes } = wallet()
    await watch([list.credential(0), list.credential(1)])
    list.set(0, REVOKED)
    await time.pass(10)
    expect(changes()).toEqual([])
    time.jump(seconds)
    await time.pass(5)
    expect(changes()).toEqual(['valid>revoked'])
    await time.pass(60)
    expect(list.requests).toHaveLength(2)
  })
})
