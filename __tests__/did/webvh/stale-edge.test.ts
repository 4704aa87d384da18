import { describe, expect, it, vi } from 'vitest'
import { platform } from '#platform'
import { stopClock } from '../../support/clock.js'
import { Log, METHODS, newKey, timeOf, V04, V10, witnessParameter } from './log-builder.js'
import { hostOf } from './resolving.js'

const STALE = [expect.stringMatching(/stale copy/)]
const copyOf = ({ did, text, witnessFile }) => ({ did, text, witnessFile: [...witnessFile] })

/** The version and the warnings, or the error and its message. */
async function outcome(host, didUrl = undefined) {
  const { didDocumentMetadata, didResolutionMetadata } = await host.resolve(didUrl)
  const { error, message, warnings = [] } = didResolutionMetadata
  return error ? `${error}: ${message}` : [didDocumentMetadata.versionNumber, warnings]
}

/** A resolver that has verified the log after `change`, and a host that has gone back to the log before it. */
async function behind(log, change = {}, options = {}) {
  const earlier = copyOf(log)
  const host = hostOf(log.add(change), options)
  expect(await outcome(host, log.document.id)).toEqual([log.entries.length, []])
  host.log = earlier
  return host
}

describe('an earlier part of a log that was verified recently', () => {
  it.each(METHODS)('gives way to the newer %s log, with a warning and no signature checked', async (method) => {
    const log = new Log(method)
    const host = await behind(log)
    const verify = vi.spyOn(platform, 'verify')
    expect(await outcome(host)).toEqual([2, STALE])
    expect(verify).not.toHaveBeenCalled()
    verify.mockRestore()
    host.log = log
    expect(await outcome(host)).toEqual([2, []])
    log.add()
    expect(await outcome(host)).toEqual([3, []])
  })

  it('is refused five minutes after the host last served the newer log, however often it is asked', async () => {
    const [advance, log] = [stopClock(), new Log()]
    const host = await behind(log, {}, { cacheSeconds: 60 })
    for (const seconds of [60, 60, 60, 60, 30, 29]) {
      advance(seconds)
      expect(await outcome(host)).toEqual([2, STALE])
    }
    advance(1)
    expect(await outcome(host)).toMatch(/^invalidDid.*is shorter/)

    const earlier = host.log
    host.log = log
    await host.resolve()
    host.log = earlier
    advance(299)
    expect(await outcome(host)).toEqual([2, STALE])
    advance(1)
    expect(await outcome(host)).toMatch(/is shorter/)
  })

  it('is not made recent by a clock that is set back', async () => {
    const advance = stopClock()
    const host = await behind(new Log())
    advance(-3600)
    expect(await outcome(host)).toMatch(/is shorter/)
  })

  it('is cached with its warning', async () => {
    const advance = stopClock()
    const host = await behind(new Log(), {}, { cacheSeconds: 60 })
    advance(60)
    for (let round = 0; round < 2; round++) expect(await outcome(host)).toEqual([2, STALE])
    expect(host.requests).toHaveLength(2)
  })

  it('does not cover a shorter fork, a bad entry, a cut-off entry or an empty file', async () => {
    const key = newKey()
    const log = new Log(V10, { key }).add()
    const host = await behind(log)
    const earlier = host.log
    const refusals = [
      [new Log(V10, { key }).add({ document: { fork: true } }).text, /is shorter/],
      [new Log(V10, { key }).add({ signer: newKey() }).text, /Entry 2/],
      [log.text.slice(0, -20), /Entry 3/],
      ['\n', /is empty/],
    ]
    for (const [text, cause] of refusals) {
      host.log = { ...earlier, text }
      expect(await outcome(host)).toMatch(cause)
    }
    host.log = { ...earlier, text: earlier.text.trim() }
    expect(await outcome(host)).toEqual([3, STALE])
  })

  it('does not bring a deactivated DID back', async () => {
    const host = await behind(new Log(), { parameters: { deactivated: true } })
    expect(await host.resolve()).toMatchObject({
      didDocument: null,
      didDocumentMetadata: { deactivated: true },
      didResolutionMetadata: { warnings: STALE },
    })
  })

  it('answers version queries from the newer log', async () => {
    const log = new Log()
    const host = await behind(log)
    const ask = (query) => outcome(host, `${log.did}?${query}`)
    expect(await ask(`versionId=${log.versionId}`)).toEqual([2, STALE])
    expect(await ask(`versionTime=${timeOf(9)}`)).toEqual([2, STALE])
    expect(await ask('versionNumber=1')).toEqual([1, STALE])
    expect(await ask('versionNumber=3')).toMatch(/^notFound/)
  })

  it('keeps a move, at the old address and at the new one', async () => {
    const log = new Log(V10, { parameters: { portable: true } })
    const [earlier, moved] = [copyOf(log), log.did.replace('example.com', 'example.org')]
    const host = hostOf(log.add({ document: { id: moved, alsoKnownAs: [log.did] } }))
    for (const did of [log.did, moved]) await host.resolve(did)
    host.log = earlier
    expect((await host.resolve()).didDocumentMetadata.canonicalId).toBe(moved)
    expect(await outcome(host, moved)).toEqual([2, STALE])
    expect(await outcome(host, `${moved}:elsewhere`)).toMatch(/No entry of the DID log has the id/)
  })

  it('is known under the name that the DID had before an upgrade, but under no other', async () => {
    const log = new Log(V04)
    const upgrade = { parameters: { method: V10 }, document: { id: log.did.replace('tdw', 'webvh') } }
    expect(await outcome(await behind(log, upgrade))).toEqual([2, STALE])
    const host = await behind(new Log(), {}, { cacheSeconds: 60 })
    expect(await outcome(host, host.log.did.replace('webvh', 'tdw'))).toMatch(/No entry of the DID log has the id/)
  })
})

describe('a witnessed log behind a cache', () => {
  const witness = newKey()
  const approved = { witnesses: [witness] }
  const witnessed = (method = V10) =>
    new Log(method, { parameters: { witness: witnessParameter(method, 1, [witness]) }, ...approved })

  /** Stops the host's did-witness.json at what it holds now. */
  function freezeWitnessFile(host, headers: Record<string, string> = { 'cache-control': 'max-age=60' }) {
    const body = JSON.stringify(host.log.witnessFile)
    host.answers['did-witness.json'] = () => new Response(body, { headers })
  }

  it('may be stale beside a did-witness.json that has only the newest proofs', async () => {
    const log = witnessed()
    const host = await behind(log, approved)
    host.log.witnessFile = log.witnessFile.slice(-1)
    expect(await outcome(host)).toEqual([2, STALE])
  })

  it('may be a stale did:tdw log with the proofs that the newer one has pruned', async () => {
    const log = witnessed(V04)
    const earlier = copyOf(log)
    const host = await behind(
      log.tamper(({ proof }) => proof.pop()),
      approved,
    )
    host.log = earlier
    expect(await outcome(host)).toEqual([2, STALE])
  })

  it.each([{ 'cache-control': 'max-age=60' }, { age: '5' }])(
    'stays at the last approved version for five minutes while did-witness.json is stale: %o',
    async (headers) => {
      const [advance, host] = [stopClock(), hostOf(witnessed())]
      await host.resolve()
      host.log.add(approved)
      freezeWitnessFile(host, headers)
      host.log.add(approved)
      for (const seconds of [100, 100, 99]) {
        advance(seconds)
        expect(await outcome(host)).toEqual([2, STALE])
      }
      expect(await outcome(host, `${host.log.did}?versionNumber=3`)).toMatch(/^notFound/)
      advance(1)
      expect(await outcome(host)).toMatch(/^invalidDid.*Entry 3 .*threshold/)
      freezeWitnessFile(host)
      expect(await outcome(host)).toEqual([3, []])
    },
  )

  it('is refused if no cache may hold the file, if nothing was verified before, or if an entry is bad', async () => {
    const host = hostOf(witnessed())
    await host.resolve()
    host.log.add()
    freezeWitnessFile(host, { 'cache-control': 'no-store' })
    expect(await outcome(host)).toMatch(/Entry 2 .*threshold/)
    freezeWitnessFile(host)
    expect(await outcome(host)).toEqual([1, STALE])

    const stranger = hostOf(host.log)
    freezeWitnessFile(stranger)
    expect(await outcome(stranger)).toMatch(/Entry 2 .*threshold/)
    host.log.add({ signer: newKey() })
    expect(await outcome(host)).toMatch(/^invalidDid.*Entry 3/)
  })

  it('is refused if the entry without approval is a fork', async () => {
    const first = { key: newKey(), parameters: { witness: witnessParameter(V10, 1, [witness]) }, ...approved }
    const host = hostOf(new Log(V10, first).add(approved))
    await host.resolve()
    host.log = new Log(V10, first).add({ document: { fork: true } }).add()
    freezeWitnessFile(host)
    expect(await outcome(host)).toMatch(/^invalidDid.*Entry 2 .*threshold/)
  })
})
