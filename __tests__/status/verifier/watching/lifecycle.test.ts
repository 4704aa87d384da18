import { execFile } from 'node:child_process'
import path from 'node:path'
import { promisify } from 'node:util'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { foreignIssuer } from '../../../support/hosted-lists.js'
import { codeBlocks } from '../../../support/manual.js'
import { gate, REVOKED, scene, wallet } from './scene.js'

describe('starting again', () => {
  it('replaces the options, and leaves one watcher', async () => {
    const { time, newList } = await scene()
    const [old, list] = [newList(), newList()]
    list.set(0, REVOKED)
    const { watch, changes } = wallet()
    await watch([old.credential(0)])
    const credentials = [list.credential(0)]
    const rounds = [watch(credentials), watch(credentials)]
    await rounds[0]
    expect(changes()).toEqual(['>revoked'])
    await time.pass(200)
    expect([changes().length, old.requests.length, list.requests.length]).toEqual([1, 1, 3])
  })

  it('after a stop repeats no event, even without a cache', async () => {
    const { time, newList } = await scene()
    const list = newList()
    list.set(0, REVOKED)
    const credentials = [list.credential(0), list.credential(1)]
    const { watch, changes, verifier } = wallet()
    await watch(credentials)
    void verifier.stopWatching()
    await watch(credentials)
    list.set(1, REVOKED)
    await time.pass(100)
    expect(changes()).toEqual(['>revoked', 'valid>revoked'])
  })

  it('with another agent moves the events there', async () => {
    const { time, newList } = await scene()
    const list = newList()
    const credentials = [list.credential(0)]
    const [first, second] = [wallet(), wallet()]
    await first.watch(credentials)
    await first.verifier.startWatching(second.agent, { credentials: () => credentials })
    list.set(0, REVOKED)
    await time.pass(100)
    expect([first.changes(), second.changes()]).toEqual([[], ['valid>revoked']])
  })

  it('from a listener does not wait for that listener', async () => {
    const { newList } = await scene()
    const list = newList()
    list.set(0, REVOKED)
    const credentials = [list.credential(0)]
    const { watch, changes } = wallet({ onChange: () => watch(credentials) })
    await watch(credentials)
    expect(changes()).toEqual(['>revoked'])
  })
})

describe('stopping', () => {
  it('is harmless before a start, and straight after one', async () => {
    const { time, newList } = await scene()
    const list = newList()
    const { watch, verifier, errors } = wallet()
    await verifier.stopWatching()
    const round = watch([list.credential(0)])
    await Promise.all([verifier.stopWatching(), verifier.stopWatching(), round])
    await time.pass(300)
    expect([list.requests, errors, time.timers.size]).toEqual([[], [], 0])
  })

  it('waits for a request that is under way, and then nothing follows', async () => {
    const { time, newList } = await scene()
    const [slow, next] = [newList(), newList()]
    slow.set(0, REVOKED)
    slow.gate = gate()
    const credentials = [slow.credential(0), next.credential(0)]
    const { watch, verifier, changes, errors } = wallet()
    const round = watch(credentials)
    await time.until(() => slow.requests.length > 0)
    const stopped = vi.fn()
    const stops = [verifier.stopWatching().then(stopped), verifier.stopWatching().then(stopped)]
    await time.until(() => true)
    expect(stopped).not.toHaveBeenCalled()
    slow.gate.open()
    await Promise.all([...stops, round])
    await time.pass(300)
    expect([changes(), errors, slow.requests.length, next.requests, time.timers.size]).toEqual([[], [], 1, [], 0])
    await watch(credentials)
    expect(changes()).toEqual(['>revoked'])
  })

  it('from a listener ends the round, and that event is recorded', async () => {
    const { time, newList } = await scene()
    const [list, cache] = [newList(), new Map()]
    for (const index of [0, 1]) list.set(index, REVOKED)
    const credentials = [list.credential(0), list.credential(1)]
    const { watch, verifier, events } = wallet({ cache, onChange: () => verifier.stopWatching() })
    await watch(credentials)
    await time.pass(300)
    const restarted = wallet({ cache })
    await restarted.watch(credentials)
    expect([events, restarted.events]).toMatchObject(credentials.map((credential) => [{ credential }]))
  })

  it('does not wait for a function in credentials that hangs', async () => {
    const { time } = await scene()
    const credentials = vi.fn(gate)
    const { watch, verifier, errors } = wallet()
    const round = watch(credentials)
    await time.until(() => credentials.mock.calls.length > 0)
    await Promise.all([verifier.stopWatching(), round])
    expect([errors, time.timers.size]).toEqual([[], 0])
  })
})

describe('onError', () => {
  it('is the console by default, which is not shown the credential', async () => {
    const { newList } = await scene()
    const logged = vi.spyOn(console, 'error').mockImplementation(() => undefined)
    onTestFinished(() => logged.mockRestore())
    await wallet().watch([newList().credential(9999)], { onError: undefined })
    expect(logged.mock.calls).toEqual([[expect.stringContaining('RANGE_ERROR')]])
  })

  it.each([() => JSON.parse('{'), () => Promise.reject(new Error('No log.')), gate])('may fail', async (onError) => {
    const { newList } = await scene()
    const list = newList()
    list.set(0, REVOKED)
    const { watch, changes } = wallet()
    await watch(['junk', list.credential(9999), list.credential(0)], { onError })
    expect(changes()).toEqual(['>revoked'])
  })
})

describe('a bad argument', () => {
  const credentials = () => []

  it.each([
    [undefined, /credentials is not a function; pass/],
    [null, /credentials is not a function; pass/],
    [{ credentials: [] }, /such as \(\) => list/],
    [{ credential: credentials }, /write credentials/],
    [{ credentials, onerror: () => undefined }, /write onError/],
    [{ credentials, onError: 'log' }, /pass a function/],
    ...[0.9, NaN, '60', 86_401].map((intervalSeconds) => [{ credentials, intervalSeconds }, /from 1 to 86400/]),
  ])('is refused: %j', async (options, message) => {
    const { verifier, agent } = wallet()
    await expect(verifier.startWatching(agent, options)).rejects.toMatchObject({
      code: 'invalid_argument',
      message: expect.stringMatching(message),
    })
    for (const intervalSeconds of [1, 86_400]) await verifier.startWatching(agent, { credentials, intervalSeconds })
  })

  it('leaves the watcher as it was', async () => {
    const { time, newList } = await scene()
    const list = newList()
    const { verifier, watch, changes } = wallet()
    await watch([list.credential(0)])
    await expect(verifier.startWatching({ credentials })).rejects.toThrow(/call startWatching\(agent, /)
    list.set(0, REVOKED)
    await time.pass(100)
    expect(changes()).toEqual(['valid>revoked'])
  })
})

it("runs the manual's example, whose process ends without a stop", async () => {
  const { issuer, uri, serve, w3cCredential } = await foreignIssuer()
  serve(issuer.bitstringList(uri, { set: [1] }))
  const [example] = codeBlocks('docs/watching.md', 'js')
  const code = example.replace('new StatusVerifier(', '$&{ network: { allowPrivate: true } }')
  const args = ['--input-type=module', '--eval', code, 'watch.mjs', w3cCredential(0), w3cCredential(1)]
  const cwd = path.resolve(import.meta.dirname, '../../../..')
  // With --eval, the name of a script is an ordinary argument, which puts the others where the example expects them.
  const { stdout, stderr } = await promisify(execFile)(process.execPath, args, { cwd })
  expect([stdout, stderr]).toEqual(['Credential 2: unknown -> revoked\nAll are checked.\n', ''])
})
