import { createHash } from 'node:crypto'
import { CoreEvents } from '@veramo/core-types'
import { describe, expect, it } from 'vitest'
import { authority, certify, url } from '../../../proofs/x509-authority.js'
import { bitstringEntry, nowSeconds, outsider } from '../../../support/outsider.js'
import { webIssuer } from '../../../support/web-issuer.js'
import { gate, REVOKED, scene, SUSPENDED, VALID, wallet } from './scene.js'
import { virtualTime } from './virtual-time.js'

const stateKeys = (cache) => [...cache.keys()].filter((key) => key.startsWith('veramo-did-status/1/state/'))

it('emits once for each change, with the credential and both states', async () => {
  const { time, newList } = await scene()
  const list = newList()
  const [credential, other] = [list.credential(0), list.credential(1)]
  const { watch, events, changes } = wallet()
  await watch([credential, other])
  for (const value of [SUSPENDED, VALID, REVOKED]) {
    list.set(0, value)
    await time.pass(200)
  }
  expect(changes()).toEqual(['valid>suspended', 'suspended>valid', 'valid>revoked'])
  expect(events[2]).toEqual({
    credential,
    previousState: 'valid',
    state: 'revoked',
    status: expect.objectContaining({ revoked: true, entries: [expect.objectContaining({ uri: list.uri, index: 0 })] }),
  })
})

it('watches an SD-JWT VC with x5c, and takes no list from another party under the same anchor', async () => {
  const iss = 'https://issuer.example'
  const root = await authority(undefined, 'CN=Root')
  const [signer, stranger] = await Promise.all(
    [iss, 'https://other.example'].map((name, at) => certify(root, `CN=Party ${at}`, { names: [url(name)] })),
  )
  const { time, newList } = await scene()
  const list = newList()
  const signedBy = ({ jwt }, value) => {
    const claims = JSON.parse(Buffer.from(list.sign({ values: [value] }).split('.')[1], 'base64url'))
    return jwt(claims, { typ: 'statuslist+jwt' })
  }
  const claims = { iss, vct: 'pilot', status: { status_list: { uri: list.uri, idx: 0 } } }
  const { watch, changes, errors } = wallet({ trustAnchors: root.pem })
  list.body = signedBy(signer, VALID)
  await watch([`${signer.jwt(claims, { typ: 'dc+sd-jwt' })}~`])

  list.body = signedBy(stranger, REVOKED)
  await time.pass(200)
  expect([changes(), errors.map(({ code }) => code)]).toEqual([[], ['STATUS_VERIFICATION_ERROR']])
  list.body = signedBy(signer, REVOKED)
  await time.pass(200)
  expect(changes()).toEqual(['valid>revoked'])
})

it('tells of a credential that is not valid at first sight, before the first round resolves', async () => {
  const { newList } = await scene()
  const list = newList()
  list.set(1, REVOKED)
  list.set(2, SUSPENDED)
  const { watch, changes, events } = wallet()
  await watch([0, 1, 2].map((index) => list.credential(index)))
  expect(changes()).toEqual(['>revoked', '>suspended'])
  expect(events[0]).not.toHaveProperty('previousState')
})

it.each([
  ['refresh', []],
  ['message', []],
  ['suspension', ['valid>suspended']],
])('takes a set entry of the purpose %s for %j', async (statusPurpose, expected) => {
  const { time, newList, issuer } = await scene()
  const list = newList()
  const publish = (set) => (list.body = issuer.bitstringList(list.uri, { set, subject: { statusPurpose } }))
  const statusMessage = ['pending', 'done'].map((message, value) => ({ status: `0x${value}`, message }))
  const entry = bitstringEntry(list.uri, 0, { statusPurpose, ...(statusPurpose === 'message' && { statusMessage }) })
  const { watch, changes, errors } = wallet()
  publish([])
  await watch([issuer.credential({ vc: { credentialStatus: entry } })])
  publish([0])
  await time.pass(300)
  expect([changes(), errors]).toEqual([expected, []])
})

it('tells within five seconds of a change that an ordinary check saw first, with no request of its own', async () => {
  const { time, newList } = await scene()
  const list = newList()
  const credential = list.credential(0)
  const { watch, changes, agent } = wallet()
  await watch([credential])
  await time.pass(30)
  list.set(0, SUSPENDED)
  await agent.checkCredentialStatus({ credential, statusOptions: { maxAgeSeconds: 0 } })
  await time.pass(5)
  expect(changes()).toEqual(['valid>suspended'])
  await time.pass(70)
  expect([changes().length, list.requests.length]).toEqual([1, 2])
})

describe('across restarts', () => {
  async function restartable(claims = undefined) {
    const { time, newList } = await scene()
    const [list, cache] = [newList(claims), new Map()]
    const credential = list.credential(0)
    async function session(options = {}) {
      const app = wallet({ cache, ...options })
      await app.watch([credential])
      await app.verifier.stopWatching()
      return app
    }
    return { time, list, cache, credential, session }
  }

  it('tells once of each change that happened while the app was closed', async () => {
    const { time, list, session } = await restartable()
    const heard = [(await session()).changes()]
    for (const value of [SUSPENDED, SUSPENDED, VALID, REVOKED, REVOKED]) {
      await time.pass(101)
      list.set(0, value)
      heard.push((await session()).changes())
    }
    expect(heard).toEqual([[], ['valid>suspended'], [], ['suspended>valid'], ['valid>revoked'], []])
  })

  it('sends no request within the ttl, and still renews the stored list in time', async () => {
    const { time, list, session, cache, credential } = await restartable()
    await session()
    await time.pass(95)
    await wallet({ cache }).watch([credential])
    expect(list.requests).toHaveLength(1)
    await time.pass(1)
    expect(list.requests).toHaveLength(2)
  })

  it('tells of a change that only an ordinary check saw, even offline', async () => {
    const { time, list, session, cache, credential } = await restartable({ ttl: 100, exp: nowSeconds() + 9000 })
    await session()
    await time.pass(101)
    list.set(0, SUSPENDED)
    await wallet({ cache }).agent.checkCredentialStatus({ credential })
    await time.pass(101)
    list.answer = 'drop'
    expect((await session()).changes()).toEqual(['valid>suspended'])
  })

  it('starts from a cache that has only lists and signatures, and adds one record that hides the credential', async () => {
    const { list, session, cache, credential } = await restartable()
    list.set(0, REVOKED)
    await wallet({ cache }).agent.checkCredentialStatus({ credential })
    const before = new Map(cache)
    expect((await session()).changes()).toEqual(['>revoked'])
    const [key] = stateKeys(cache)
    expect(cache).toEqual(new Map([...before, [key, expect.not.stringContaining(credential)]]))
  })

  it('reads a record of the first layout', async () => {
    const { session, cache, list, credential } = await restartable()
    const key = `veramo-did-status/1/state/${createHash('sha256').update(credential).digest('base64url')}`
    cache.set(key, `{"state":"suspended","lists":[{"uri":"${list.uri}","issuedAt":1700000000000}]}`)
    expect((await session()).changes()).toEqual(['suspended>valid'])
  })

  it.each([undefined, null, '', '{', '{"state":"gone"}', '[]'])('takes the record %j for none', async (text) => {
    const { list, session, cache } = await restartable()
    list.set(0, REVOKED)
    await session()
    cache.set(stateKeys(cache)[0], text)
    expect([(await session()).changes(), (await session()).changes()]).toEqual([['>revoked'], []])
  })

  it('repeats an event whose listener had not finished, and records it when it has', async () => {
    const { time, list, session, cache, credential } = await restartable()
    list.set(0, REVOKED)
    const finished = gate()
    const interrupted = wallet({ cache, onChange: () => finished })
    void interrupted.watch([credential])
    await time.until(() => interrupted.events.length > 0)
    await interrupted.verifier.stopWatching()
    expect((await session({ cache: new Map(cache) })).changes()).toEqual(['>revoked'])
    finished.open()
    await time.settle()
    expect((await session()).changes()).toEqual([])
  })

  it.each([
    ['an older list', -50, []],
    ['a newer list', 50, ['suspended>valid']],
  ])('with the stored list gone, takes %s that lifts a suspension for %j', async (_name, seconds, expected) => {
    const { list, session, cache } = await restartable()
    list.set(0, SUSPENDED)
    await session()
    for (const key of cache.keys()) if (key.includes('/list/')) cache.delete(key)
    list.body = list.sign({ values: [VALID], iat: nowSeconds() + seconds })
    const { changes, errors } = await session()
    expect([changes(), errors.length]).toEqual([expected, 1 - expected.length])
  })
})

describe('with a cache that fails', () => {
  function flakyCache() {
    const stored = new Map()
    const refuse = () => Promise.reject(new Error('The disk is full.'))
    const cache = {
      stored,
      isBroken: false,
      get: (key) => (cache.isBroken ? refuse() : stored.get(key)),
      set: (key, value) => (cache.isBroken ? refuse() : stored.set(key, value)),
    }
    return cache
  }

  it('still tells of each change once, and stores the state when it can', async () => {
    const { time, newList } = await scene()
    const [list, cache] = [newList(), flakyCache()]
    const credentials = [list.credential(0), list.credential(1)]
    cache.isBroken = true
    const { watch, changes, errors } = wallet({ cache })
    await watch(credentials)
    list.set(0, REVOKED)
    await time.pass(300)
    expect(changes()).toEqual(['valid>revoked'])
    expect(errors.map(({ code }) => code)).toEqual(['store_error', 'store_error'])
    cache.isBroken = false
    await time.pass(100)
    expect(stateKeys(cache.stored)).toHaveLength(2)
    const restarted = wallet({ cache })
    await restarted.watch(credentials)
    expect(restarted.changes()).toEqual([])
  })

  it('does not lose a lifted suspension to a record that it could not read', async () => {
    const { time, newList } = await scene()
    const [list, cache] = [newList(), flakyCache()]
    const credentials = [list.credential(0)]
    list.set(0, SUSPENDED)
    const [first, second] = [wallet({ cache }), wallet({ cache })]
    await first.watch(credentials)
    await first.verifier.stopWatching()
    await time.pass(101)
    list.set(0, VALID)
    cache.isBroken = true
    await second.watch(credentials)
    cache.isBroken = false
    await time.pass(100)
    expect(second.changes()).toEqual(['suspended>valid'])
  })

  it('gives up on a record that never comes', async () => {
    const { time, newList } = await scene()
    const list = newList()
    list.set(0, REVOKED)
    const cache = { get: (key) => (key.includes('/state/') ? gate() : undefined), set() {} }
    const { watch, changes, errors } = wallet({ cache })
    const round = watch([list.credential(0)])
    await time.until(() => list.requests.length > 0 && list.requests[0].status)
    await time.until(() => ![...time.timers].some(({ delay }) => delay === 60_000))
    await time.timeOut(10_000)
    await round
    expect([changes(), errors]).toMatchObject([['>revoked'], [{ code: 'store_error' }]])
  })
})

describe('a listener', () => {
  it('that rejects or throws gets each event once, and stops nothing', async () => {
    const { time, newList } = await scene()
    const list = newList()
    const veramoErrors = []
    const plugins = [
      { eventTypes: [CoreEvents.error], onEvent: async ({ data }) => void veramoErrors.push(data.message) },
    ]
    function onChange({ state }) {
      if (state === 'suspended') return Promise.reject(new Error('Rejected.'))
      throw new Error('Thrown.')
    }
    const { watch, changes, errors } = wallet({ onChange, plugins, cache: new Map() })
    await watch([list.credential(0)])
    for (const value of [SUSPENDED, REVOKED]) {
      list.set(0, value)
      await time.pass(200)
    }
    expect(changes()).toEqual(['valid>suspended', 'suspended>revoked'])
    expect([veramoErrors, errors]).toMatchObject([['Rejected.'], [{ message: expect.stringContaining('Thrown.') }]])
  })

  it('that hangs is given up, and its event is not recorded as delivered', async () => {
    const { time, newList } = await scene()
    const [list, cache] = [newList(), new Map()]
    list.set(0, REVOKED)
    const { watch, changes, errors, events } = wallet({ cache, onChange: gate })
    const round = watch([list.credential(0)])
    await time.until(() => events.length > 0)
    await time.timeOut(60_000)
    await round
    await time.pass(200)
    expect([changes(), errors, stateKeys(cache)]).toMatchObject([['>revoked'], [{ code: 'limit_exceeded' }], []])
  })
})

describe('an outage is not a change', () => {
  const OUTAGES = {
    'no answer': () => 'drop',
    'HTTP 503': () => () => ({ status: 503 }),
    'HTTP 404': () => () => ({ status: 404 }),
    "a stranger's signature": (list) => () => ({ body: list.sign({ values: [1, 0] }, outsider()) }),
    'a login page': () => () => ({ body: '<html>' }),
    'an older list': (list) => () => ({ body: list.sign({ values: [0, 0], iat: nowSeconds() - 5000 }) }),
  }

  for (const hasCache of [false, true]) {
    it.each(Object.keys(OUTAGES))(`%s, ${hasCache ? 'with' : 'without'} a copy that stands in`, async (name) => {
      const { time, newList } = await scene()
      const list = newList({ ttl: 100, exp: nowSeconds() + 9000 })
      list.set(1, SUSPENDED)
      const { watch, changes, errors } = wallet({ cache: hasCache ? new Map() : undefined })
      await watch([0, 1, 2, 3].map((index) => list.credential(index)))
      list.answer = OUTAGES[name](list)
      await time.pass(700)
      expect(changes()).toEqual(['>suspended'])
      expect(errors).toEqual([{ code: expect.stringMatching(/^STATUS_/), message: expect.any(String) }])
      const tries = new Set(list.requests.map(({ at }) => at)).size
      expect(tries).toBeGreaterThan(6)
      expect(tries).toBeLessThan(18)

      list.answer = undefined
      list.set(0, REVOKED)
      await time.pass(100)
      expect(changes()).toEqual(['>suspended', 'valid>revoked'])
      list.answer = () => ({ status: 500 })
      await time.pass(100)
      expect(errors).toHaveLength(2)
    })
  }

  it('but a revocation in an older list is one, as it is for verifyCredential', async () => {
    const { time, newList } = await scene()
    const list = newList()
    const { watch, changes } = wallet()
    await watch([list.credential(0)])
    list.body = list.sign({ values: [REVOKED], iat: nowSeconds() - 5000 })
    await time.pass(300)
    expect(changes()).toEqual(['valid>revoked'])
  })

  it('at the start either, and a second start tries again at once', async () => {
    const { newList } = await scene()
    const list = newList()
    const credentials = [list.credential(0), list.credential(1)]
    list.answer = () => ({ status: 503 })
    const { watch, changes, errors } = wallet()
    await watch(credentials)
    expect([changes(), errors.length, list.requests.length]).toEqual([[], 1, 1])
    list.answer = undefined
    list.set(1, REVOKED)
    await watch(credentials)
    expect(changes()).toEqual(['>revoked'])
  })
})

describe('when the key that signed a credential is withdrawn', () => {
  async function rotated() {
    const time = virtualTime()
    const { key, host, uri, newKey, publish } = await webIssuer()
    const next = newKey('next')
    const serve = (value) => host.put('/list', next.tokenList(uri, { values: [value], ttl: 100 }))
    const app = wallet()
    publish(key, next)
    serve(SUSPENDED)
    await app.watch([key.credential({ status: { status_list: { uri, idx: 0 } } })])
    async function later(value, ...keys) {
      publish(...keys)
      serve(SUSPENDED)
      time.jump(3600)
      await time.pass(10)
      serve(value)
      await time.pass(100)
    }
    return { ...app, time, later, key, next }
  }

  it('its revocation is still told', async () => {
    const { later, next, changes } = await rotated()
    await later(REVOKED, next)
    expect(changes()).toEqual(['>suspended', 'suspended>revoked'])
  })

  it.each([
    ['is told if it was watched before the app was closed', true, ['valid>revoked']],
    ['is not looked up if it never verified', false, []],
  ])('its revocation %s', async (_what, wasWatched, expected) => {
    const { key, host, uri, newKey, publish } = await webIssuer()
    const [cache, next] = [new Map(), newKey('next')]
    const credentials = [key.credential({ status: { status_list: { uri, idx: 0 } } })]
    host.put('/list', key.tokenList(uri, { values: [VALID] }))
    const before = wallet({ cache })
    await before.watch(wasWatched ? credentials : [])
    await before.verifier.stopWatching()

    publish(next)
    host.put('/list', next.tokenList(uri, { values: [REVOKED], iat: nowSeconds() }))
    const { watch, changes, errors } = wallet({ cache })
    await watch(credentials)
    expect([changes(), errors]).toMatchObject([expected, [{ code: 'STATUS_VERIFICATION_ERROR' }]])
    expect(host.requests.includes('/list')).toBe(wasWatched)
  })

  it('it is not called valid again until the key is back', async () => {
    const { later, key, next, changes, errors, time } = await rotated()
    await later(VALID, next)
    expect([changes(), errors]).toMatchObject([['>suspended'], [{ code: 'STATUS_VERIFICATION_ERROR' }]])
    await later(VALID, key, next)
    await time.pass(300)
    expect(changes()).toEqual(['>suspended', 'suspended>valid'])
  })

  it('that is reported within a day', async () => {
    const { later, next, errors, time } = await rotated()
    await later(SUSPENDED, next)
    expect(errors).toEqual([])
    time.jump(86_400)
    await time.pass(10)
    expect(errors).toMatchObject([{ code: 'STATUS_VERIFICATION_ERROR', credential: expect.any(String) }])
  })
})
