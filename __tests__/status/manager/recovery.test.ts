import { readFileSync } from 'node:fs'
import path from 'node:path'
import { describe, expect, it } from 'vitest'
import { FilePublisher } from '../../../src/server/index.js'
import { createIssuer, createVerifier, verdictOf } from '../../support/agents.js'
import { temporaryFolder } from '../../support/cleanup.js'
import { stopClock } from '../../support/clock.js'
import { ENGINES } from '../../support/database.js'
import { inSeconds, outsider, partOf } from '../../support/outsider.js'

const TABLES = ['', '_bytes', '_signed', '_entry', '_change'].map((ending) => `status_list${ending}`)

/** Copies the tables of lists, and gives the function that puts them back under the running agent. */
async function backUp(dataSource) {
  for (const table of TABLES) await dataSource.query(`CREATE TABLE old_${table} AS SELECT * FROM ${table}`)
  return async () => {
    for (const table of TABLES) {
      await dataSource.query(`DELETE FROM ${table}`)
      await dataSource.query(`INSERT INTO ${table} SELECT * FROM old_${table}`)
    }
  }
}

async function withList(settings = {}, options = {}) {
  const issuer = await createIssuer(options)
  const { agent, did } = issuer
  await issuer.manager.stopPublishing()
  const { id: listId, uri } = await agent.statusListCreate({ issuer: did, type: 'TokenStatusList', ...settings })
  const entryAt = async (index) => (await agent.statusListGetEntries({ listId, index })).entries[0]
  return {
    ...issuer,
    listId,
    uri,
    entryAt,
    set: (index, status) => issuer.setStatus({ listId, index }, status),
    statuses: (...indexes) => Promise.all(indexes.map(async (index) => (await entryAt(index)).status)),
    copy: async (mediaType?) => (await agent.statusListGetSigned({ listId, ...(mediaType && { mediaType }) })).body,
  }
}

describe.each(ENGINES)('after a restore on %s', (engine) => {
  it.each([
    ['BitstringStatusList', undefined],
    ['StatusList2021', undefined],
    ['TokenStatusList', undefined],
    ['TokenStatusList', 'application/statuslist+cwt'],
  ])('a copy of a %s (%s) brings its revocations back, even if it has expired', async (type, mediaType) => {
    const advance = stopClock()
    const { agent, dataSource, listId, issue, setStatus, copy, entryAt } = await withList({ type }, { engine })
    const [known, spared] = [await issue({ listId }), await issue({ listId })]
    const restore = await backUp(dataSource)
    const unknown = await issue({ listId, correlationId: 'lost' })
    const [{ index }] = (await agent.statusListGetEntries({ correlationId: 'lost' })).entries
    for (const credential of [known, unknown]) await setStatus({ credential }, 'revoked')
    const list = await copy(mediaType)
    await restore()
    advance(200_000)
    const verdicts = () => Promise.all([known, unknown, spared].map((each) => verdictOf(createVerifier(), each)))
    expect(await verdicts()).toEqual(['verified', 'verified', 'verified'])

    expect(await agent.statusListRecover({ list })).toEqual({ listId, changed: 2 })
    expect(await verdicts()).toEqual(['revoked', 'revoked', 'verified'])
    expect((await entryAt(index)).history).toMatchObject([{ reason: expect.stringMatching(/^Recovered/) }])
    expect(await agent.statusListRecover({ list })).toEqual({ listId, changed: 0 })
  })

  it('a running process does not hand out the indexes that it had reserved again', async () => {
    const { agent, dataSource, listId } = await withList({}, { engine })
    const allocate = async (count) =>
      (await agent.statusListAllocate({ listId, count })).entries.map(({ index }) => index)
    await allocate(1)
    const restore = await backUp(dataSource)
    const lost = await allocate(100)
    await restore()
    expect((await allocate(100)).filter((index) => lost.includes(index)).length).toBeLessThan(8)
  })

  it('a closed list allocates no more and takes changes, also while the KMS is down', async () => {
    const { agent, did, listId, kms, set } = await withList({}, { engine })
    await agent.statusListAllocate({ issuer: did, type: 'TokenStatusList', expiresAt: inSeconds(-1) })
    kms.failing = true
    expect(await agent.statusListConfigure({ listId, state: 'closed' })).toMatchObject({
      state: 'closed',
      allocated: 1,
    })
    kms.failing = false
    await expect(agent.statusListAllocate({ listId })).rejects.toThrow(/^list_full.*is closed/)
    expect((await agent.statusListAllocate({ issuer: did, type: 'TokenStatusList' })).entries[0].listId).not.toBe(
      listId,
    )
    await expect(agent.statusListRetire({ listId })).rejects.toThrow(/^conflict.*is closed/)
    expect(await set(0, 'revoked')).toEqual({ changed: 1 })
    expect(await agent.statusListConfigure({ listId, ttlSeconds: 9 })).toMatchObject({ state: 'closed', ttlSeconds: 9 })
    await expect(agent.statusListConfigure({ listId, state: 'open' })).rejects.toThrow(/state/)
  })
})

describe('statusListRecover', () => {
  it('lifts nothing, and suspends only what has not changed since the copy was signed', async () => {
    const advance = stopClock()
    const { agent, dataSource, set, copy, statuses } = await withList()
    await set(5, 'suspended')
    const restore = await backUp(dataSource)
    advance(5)
    for (const [index, status] of [
      [1, 'suspended'],
      [2, 'suspended'],
      [3, 'suspended'],
      [4, 'revoked'],
      [5, 'valid'],
      [6, 3],
    ]) {
      await set(index, status)
    }
    const list = await copy()
    await restore()
    advance(5)
    for (const [index, status] of [
      [2, 'suspended'],
      [2, 'valid'],
      [3, 'revoked'],
      [4, 'suspended'],
      [7, 'revoked'],
    ])
      await set(index, status)
    expect((await agent.statusListRecover({ list })).changed).toBe(2)
    expect(await statuses(1, 2, 3, 4, 5, 6, 7)).toEqual([
      'suspended',
      'valid',
      'revoked',
      'revoked',
      'suspended',
      'valid',
      'revoked',
    ])
  })

  it('does not take a default of revoked for a revocation', async () => {
    const advance = stopClock()
    const { agent, dataSource, set, copy, statuses } = await withList({ defaultStatus: 'revoked' })
    const first = await copy()
    advance(5)
    for (const index of [1, 2]) await set(index, 'valid')
    const restore = await backUp(dataSource)
    advance(100)
    await set(2, 'revoked')
    const later = await copy()
    await restore()
    for (const list of [first, later]) await agent.statusListRecover({ list })
    expect(await statuses(1, 2)).toEqual(['valid', 'revoked'])
  })

  it('publishes a revocation that the backup was still holding back, and no other change', async () => {
    const { agent, dataSource, listId, issue, setStatus, copy } = await withList({ publish: 'manual' })
    const [credential, before] = [await issue({ listId }), await copy()]
    await setStatus({ credential }, 'revoked')
    const restore = await backUp(dataSource)
    await agent.statusListPublish({ listId })
    const after = await copy()
    await restore()
    for (const [list, verdict] of [
      [before, 'verified'],
      [after, 'revoked'],
    ]) {
      await agent.statusListRecover({ list })
      expect(await verdictOf(createVerifier(), credential)).toBe(verdict)
    }
  })

  it('does not revoke an entry whose lifting a manual list was holding back', async () => {
    const advance = stopClock()
    const { agent, listId, set, copy, statuses } = await withList({ publish: 'manual', defaultStatus: 'revoked' })
    await set(1, 'valid')
    advance(50_000)
    const list = await copy()
    await agent.statusListPublish({ listId })
    const warnings = [expect.stringMatching(/left alone; check the indexes \[1\]/)]
    expect([await agent.statusListRecover({ list }), await statuses(1)]).toEqual([
      { listId, changed: 0, warnings },
      ['valid'],
    ])
  })

  it('publishes a manual list, and reads a copy as people save it', async () => {
    const { agent, dataSource, listId, set, copy } = await withList({ publish: 'manual' })
    const restore = await backUp(dataSource)
    await set(1, 'revoked')
    await agent.statusListPublish({ listId })
    const list = await copy()
    await restore()
    expect((await agent.statusListRecover({ list: `\uFEFF ${list}\r\n` })).changed).toBe(1)
    expect(partOf(await copy(), 1).status_list).toEqual(partOf(list, 1).status_list)
  })

  it("refuses an edited copy, a stranger's, another tenant's and an unknown list", async () => {
    const { agent, did, dataSource, uri, set, copy, statuses } = await withList({ owner: 'shop' })
    const [restore, clean] = [await backUp(dataSource), await copy()]
    await set(1, 'revoked')
    const list = await copy()
    const { id: listId } = await agent.statusListCreate({ issuer: did, type: 'TokenStatusList' })
    const unknown = (await agent.statusListGetSigned({ listId })).body
    await restore()
    const edited = [...list.split('.').slice(0, 2), clean.split('.')[2]].join('.')
    for (const [args, message] of [
      [{ list: edited }, /^STATUS_VERIFICATION_ERROR/],
      [{ list: outsider().tokenList(uri) }, /^STATUS_VERIFICATION_ERROR.*not by the issuer/],
      [{ list, owner: 'other' }, /^not_found/],
      [{ list: unknown }, /^not_found.*statusListImport/],
      [{ list: '' }, /^invalid_argument/],
    ]) {
      await expect(agent.statusListRecover(args)).rejects.toThrow(message)
    }
    expect(await statuses(1)).toEqual(['valid'])
    expect((await agent.statusListRecover({ list, owner: 'shop' })).changed).toBe(1)
  })
})

describe.each(['a FilePublisher', 'a wrapped FilePublisher', 'a bucket that keeps only the body'])('%s', (kind) => {
  function publisherOf() {
    const directory = temporaryFolder()
    const files = new FilePublisher({ directory })
    const read = (listId) => readFileSync(path.join(directory, listId), 'utf8')
    if (kind === 'a FilePublisher') return { publisher: files, read }
    if (kind.includes('wrapped')) return { publisher: { publish: (list) => files.publish(list) }, read }
    const bucket = new Map()
    const publisher = {
      publish: async ({ listId, body }) => bucket.set(listId, body),
      getPublished: async ({ listId }) => (bucket.has(listId) ? { body: bucket.get(listId) } : undefined),
    }
    return { publisher, read: (listId) => bucket.get(listId) }
  }

  it.each(['BitstringStatusList', 'TokenStatusList'])(
    'keeps a revocation in a %s whose version has caught up',
    async (type) => {
      const { publisher, read } = publisherOf()
      const { agent, dataSource, listId, set, copy } = await withList(
        { type },
        { manager: { publishers: [publisher] } },
      )
      const restore = await backUp(dataSource)
      await set(1, 'revoked')
      const list = read(listId)
      await restore()
      for (const index of [2, 3]) {
        expect((await set(index, 'revoked')).warnings).toEqual([
          expect.stringMatching(/revocations that the database lacks \(1\)/),
        ])
      }
      expect(read(listId)).toBe(list)
      expect(await agent.statusListRecover({ list })).toEqual({ listId, changed: 1 })
      expect(read(listId)).toBe(await copy())
    },
  )

  it.each([{}, { defaultStatus: 'revoked' }])(
    'still takes a list %o in which something is lifted',
    async (settings) => {
      const { publisher, read } = publisherOf()
      const { listId, set, copy } = await withList(settings, { manager: { publishers: [publisher] } })
      expect([await set(1, 'suspended'), await set(1, 'valid')]).toEqual([{ changed: 1 }, { changed: 1 }])
      expect(read(listId)).toBe(await copy())
    },
  )
})
