import { describe, expect, it } from 'vitest'
import { DIDRecordStore } from '../../src/store/index.js'
import { ENGINES, openDatabase } from '../support/database.js'

const record = (id: string, more = {}) => ({ id, method: 'webvh', revision: 1, data: { log: ["it's"] }, ...more })

describe.each(ENGINES)('DIDRecordStore on %s', (engine) => {
  it('finds records by id, location and method', async () => {
    const store = new DIDRecordStore(await openDatabase(engine))
    await store.save(record('b', { location: 'here' }), record('a'), record('c', { method: 'dht' }))
    expect(await store.get('a')).toEqual(record('a'))
    expect(await store.getByLocation('here')).toEqual(record('b', { location: 'here' }))
    expect(await store.getByLocation('\0')).toBeUndefined()
    expect(await store.list('webvh', { limit: 1 })).toEqual([record('a')])
    expect(await store.list('webvh', { after: 'a', limit: 5 })).toMatchObject([{ id: 'b' }])
    await store.delete('a')
    expect(await store.get('a')).toBeUndefined()
  })

  it('lets one of many concurrent writers of a revision win', async () => {
    const store = new DIDRecordStore(await openDatabase(engine))
    for (const revision of [1, 2]) {
      const saved = await Promise.all([1, 2, 3, 4].map((data) => store.save(record('a', { revision, data }))))
      expect(saved.filter(Boolean)).toHaveLength(1)
      expect((await store.get('a'))!.data).toBe(saved.indexOf(true) + 1)
    }
  })

  it('writes nothing when one location is taken', async () => {
    const store = new DIDRecordStore(await openDatabase(engine))
    expect(await store.save(record('a', { location: 'here' }))).toBe(true)
    expect(await store.save(record('b'), record('c', { location: 'here' }))).toBe(false)
    expect(await store.get('b')).toBeUndefined()
  })

  it('moves a record only to a location that is free', async () => {
    const store = new DIDRecordStore(await openDatabase(engine))
    await store.save(record('a', { location: 'here' }), record('b', { location: 'there' }))
    expect(await store.save(record('b', { revision: 2, location: 'here' }))).toBe(false)
    expect(await store.save(record('b', { revision: 2, location: 'there' }))).toBe(true)
    expect(await store.save(record('b', { revision: 3, location: 'elsewhere' }))).toBe(true)
  })
})
