import { DataStore, DataStoreORM } from '@veramo/data-store'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { DataIntegrityCredentialProvider } from '../../../../src/index.js'
import { createIssuer } from '../../../support/agents.js'
import { openDatabase } from '../../../support/database.js'
import { outsider, tampered } from '../../../support/outsider.js'
import { gate, REVOKED, scene, wallet } from './scene.js'
import { virtualTime } from './virtual-time.js'

describe('the current credentials', () => {
  it.each([
    [undefined, 60],
    [5, 5],
  ])('are asked for again with intervalSeconds %s, even if there were none', async (intervalSeconds, seconds) => {
    const { time, newList } = await scene()
    const [list, held] = [newList(), []]
    list.set(0, REVOKED)
    const { watch, changes } = wallet()
    await watch(async () => held, { intervalSeconds })
    held.push(list.credential(0))
    await time.pass(seconds - 1)
    expect(changes()).toEqual([])
    await time.pass(1)
    expect(changes()).toEqual(['>revoked'])
  })

  it('are asked for before a renewal, so a removed one causes no request or event', async () => {
    const { time, newList } = await scene()
    const [shared, own] = [newList(), newList()]
    const held = [shared.credential(0), shared.credential(1), own.credential(0)]
    const { watch, events } = wallet()
    await watch(held, { intervalSeconds: 3600 })
    held.length = 1
    for (const list of [shared, own]) for (const index of [0, 1]) list.set(index, REVOKED)
    await time.pass(300)
    expect([events.map(({ credential }) => credential), own.requests.length]).toEqual([held, 1])
  })

  it('keep their state while they are away', async () => {
    const { time, newList } = await scene()
    const list = newList()
    list.set(0, REVOKED)
    const credentials = [list.credential(0), list.credential(1)]
    const { watch, changes } = wallet()
    await watch(credentials)
    await watch([])
    list.set(1, REVOKED)
    await time.pass(200)
    await watch(credentials)
    expect(changes()).toEqual(['>revoked', 'valid>revoked'])
  })

  it.each([
    ['throws', () => JSON.parse('{'), 'store_error'],
    ['rejects', () => Promise.reject('locked'), 'store_error'],
    ['gives no list', () => ({ credentials: [] }), 'invalid_argument'],
  ])('stay watched while the function %s', async (_name, fail, code) => {
    const { time, newList } = await scene()
    const list = newList()
    let give = () => [list.credential(0, undefined, { nbf: 0 })]
    const { watch, changes, errors } = wallet()
    await watch(() => give())
    give = fail
    list.set(0, REVOKED)
    list.set(1, REVOKED)
    await time.pass(200)
    expect([changes(), errors]).toMatchObject([['valid>revoked'], [{ code }]])
    give = () => [list.credential(1, undefined, { nbf: 0 })]
    await time.pass(60)
    expect(changes()).toEqual(['valid>revoked', '>revoked'])
  })

  it('stay watched while the function hangs, which is given up', async () => {
    const { time, newList } = await scene()
    const list = newList()
    const credentials = [list.credential(0)]
    let give = () => credentials
    const { watch, events, errors } = wallet()
    await watch(() => give())
    give = gate
    list.set(0, REVOKED)
    time.jump(95)
    await time.wake()
    await time.timeOut(1000)
    await time.until(() => events.length > 0)
    await time.timeOut(60_000)
    await time.settle()
    expect(errors).toMatchObject([{ code: 'limit_exceeded' }])
  })

  it.each([
    [10_000, ['>revoked'], []],
    [10_001, [], [{ code: 'limit_exceeded' }]],
  ])('are watched up to the 10,000th, of %i', async (count, expected, reported) => {
    const { newList } = await scene()
    const list = newList()
    list.set(1, REVOKED)
    const { watch, changes, errors } = wallet()
    await watch([...Array(count - 1).fill(list.credential(0)), list.credential(1)])
    expect([changes(), errors]).toMatchObject([expected, reported])
  })
})

describe('the form of a credential', () => {
  it('may be a row of the data store, whose credential is then in the event', async () => {
    const time = virtualTime()
    const { issue, setStatus } = await createIssuer()
    const dataSource = await openDatabase('sqlite')
    const { agent, watch, events, errors } = wallet({
      plugins: [new DataStore(dataSource), new DataStoreORM(dataSource)],
    })
    const credential = await issue({ type: 'BitstringStatusList' })
    for (const verifiableCredential of [credential, await issue()])
      await agent.dataStoreSaveVerifiableCredential({ verifiableCredential })
    await watch(() => agent.dataStoreORMGetVerifiableCredentials())
    await setStatus({ credential }, 'revoked')
    await time.pass(300)
    expect([events, errors]).toMatchObject([[{ credential, previousState: 'valid', state: 'revoked' }], []])
  })

  it('does not make two of it: a JWT, the same again, and the object around it', async () => {
    const { time, newList } = await scene()
    const list = newList()
    const jwt = list.credential(0)
    const { watch, events } = wallet()
    await watch([jwt, jwt, { proof: { jwt } }])
    list.set(0, REVOKED)
    await time.pass(100)
    await watch([{ proof: { jwt } }])
    expect(events).toMatchObject([{ credential: jwt }])
  })

  it('may have an embedded proof, with its members in any order', async () => {
    const time = virtualTime()
    const { issue, setStatus } = await createIssuer({ providers: [new DataIntegrityCredentialProvider()] })
    const credential = await issue({ type: 'BitstringStatusList' }, { proofFormat: 'eddsa-jcs-2022' })
    const reordered = Object.fromEntries(Object.entries(credential).reverse())
    const forged = { ...credential, credentialSubject: { role: 'captain' } }
    const { watch, events, errors } = wallet({ providers: [new DataIntegrityCredentialProvider()] })
    await watch([forged, credential, reordered, JSON.stringify(credential)])
    await setStatus({ credential }, 'revoked')
    await time.pass(300)
    expect([events, errors]).toMatchObject([[{ credential, previousState: 'valid' }], [{ credential: forged }]])
  })
})

describe('a bad credential', () => {
  it('is reported once, fetches nothing, and does not disturb the one that it imitates', async () => {
    const { time, newList, issuer } = await scene()
    const [list, decoy] = [newList(), newList()]
    const genuine = list.credential(0, issuer, { jti: 'urn:1' })
    const bad = [
      tampered(genuine, ({ status }) => (status.status_list.uri = decoy.uri)),
      tampered(genuine, ({ status }) => (status.status_list.idx = 1)),
      list.credential(9999),
      issuer.presentation([genuine]),
      { issuer: issuer.did, status: { status_list: { uri: decoy.uri, idx: 0 } } },
      'junk',
      null,
      7,
    ]
    list.set(0, REVOKED)
    const cache = new Map()
    const { watch, events, errors } = wallet({ cache })
    await watch([...bad, genuine])
    await time.pass(600)
    expect(events).toMatchObject([{ credential: genuine, state: 'revoked' }])
    expect(errors).toHaveLength(bad.length)
    expect(errors.map(({ credential }) => credential)).toEqual(expect.arrayContaining(bad))
    expect(decoy.requests).toEqual([])
    const restarted = wallet({ cache })
    await restarted.watch([...bad, genuine])
    expect(restarted.events).toEqual([])
  })

  it("of another issuer, with the same id and list, is not given that list's word", async () => {
    const { time, newList, issuer } = await scene()
    const list = newList()
    const [foreign, genuine] = [outsider(), issuer].map((signer) => list.credential(0, signer, { jti: 'urn:1' }))
    const { watch, events, errors } = wallet()
    await watch([foreign, genuine])
    list.set(0, REVOKED)
    await time.pass(100)
    expect([events, errors]).toMatchObject([
      [{ credential: genuine, previousState: 'valid' }],
      [{ code: 'STATUS_VERIFICATION_ERROR' }],
    ])
  })

  it('of an issuer that is not trusted has no list fetched', async () => {
    const { newList, issuer } = await scene()
    const [list, foreign] = [newList(), newList()]
    const { watch, errors } = wallet({ trustedIssuers: [issuer.did] })
    await watch([list.credential(0), foreign.credential(0, outsider())])
    expect([list.requests.length, foreign.requests, errors]).toMatchObject([1, [], [{ code: 'untrusted_issuer' }]])
  })
})

describe('with 50 credentials', () => {
  /** `trustedIssuers` is asked each time that a credential's signature has been verified. */
  async function fifty(onSignature) {
    const { time, newList } = await scene()
    const list = newList()
    const app = wallet({ trustedIssuers: () => (onSignature(time), true) })
    await app.watch(Array.from({ length: 50 }, (_, index) => list.credential(index)))
    return { ...app, time, list }
  }

  it('each signature has its own turn of the event loop, also where setImmediate is a microtask', async () => {
    vi.stubGlobal('setImmediate', queueMicrotask)
    onTestFinished(() => void vi.unstubAllGlobals())
    const turns = []
    await fifty((time) => turns.push(time.turns()))
    expect([turns.length, new Set(turns).size]).toEqual([50, 50])
  })

  it('later rounds verify no signature again until a day is nearly over', async () => {
    let signatures = 0
    const { time, list, changes } = await fifty(() => signatures++)
    list.set(49, REVOKED)
    await time.pass(600)
    expect([signatures, changes()]).toEqual([50, ['valid>revoked']])
    time.jump(86_400)
    await time.pass(600)
    expect(signatures).toBe(100)
  })
})
