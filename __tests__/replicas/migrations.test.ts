import { setTimeout as sleep } from 'node:timers/promises'
import { describe, expect, it } from 'vitest'
import { connect } from '../../src/store/database/connect.js'
import { withStartupLock } from '../../src/store/database/startup-lock.js'
import { Entities, migrations, StatusClientStore } from '../../src/store/index.js'
import { dataSourceFor, emptyDatabase, ENGINES, SERVICE_ENGINES } from '../support/database.js'

const CLIENT = { id: 'a', issuers: [], keyRefs: [], did: 'did:example:a' }

describe.each(ENGINES)('on %s', (engine) => {
  it('the client tables are added to a database of the first format, as the entities describe them', async () => {
    const database = { ...(await emptyDatabase(engine)), entities: Entities }
    await (await dataSourceFor({ ...database, migrations: migrations.slice(0, 1) }).initialize()).destroy()
    const dataSource = dataSourceFor({ ...database, migrations })
    const store = new StatusClientStore(dataSource)
    expect([await store.add(CLIENT), await store.get('a')]).toEqual([true, CLIENT])
    expect((await dataSource.driver.createSchemaBuilder().log()).upQueries).toEqual([])
  })
})

describe.each([...SERVICE_ENGINES, 'sqlite3'])('processes on %s', (engine) => {
  it('take the start-up lock one at a time, also after a failure', async () => {
    const database = await emptyDatabase(engine)
    const events = []
    const task = async () => {
      events.push('in')
      await sleep(100)
      events.push('out')
      throw new Error('failed')
    }
    const dataSources = [await connect(dataSourceFor(database)), await connect(dataSourceFor(database))]
    await Promise.all(dataSources.map((each) => expect(withStartupLock(each, task)).rejects.toThrow('failed')))
    expect(events).toEqual(['in', 'out', 'in', 'out'])
  })

  it('run each migration once', async () => {
    const database = await emptyDatabase(engine)
    let runs = 0
    // It collides with nothing, so only a lock keeps it from running twice.
    class Slow1797724900000 {
      up = () => sleep(200, runs++)
      down() {}
    }
    await dataSourceFor({ ...database, migrations }).initialize()
    const options = { ...database, migrations: [...migrations, Slow1797724900000] }
    const stores = Array.from({ length: 4 }, () => new StatusClientStore(dataSourceFor(options)))
    expect((await Promise.all(stores.map((store) => store.add(CLIENT)))).filter(Boolean)).toHaveLength(1)
    expect(runs).toBe(1)
  })
})

describe('stores that open one PostgreSQL together', () => {
  it.each([
    [1, 1],
    [4, 2],
  ])("get Veramo's tables and ours: %i with a pool of %i", async (length, poolSize) => {
    const options = { ...(await emptyDatabase('postgres')), poolSize }
    const stores = Array.from({ length }, () => new StatusClientStore(dataSourceFor(options)))
    expect((await Promise.all(stores.map((store) => store.add(CLIENT)))).filter(Boolean)).toHaveLength(1)
  })
})
