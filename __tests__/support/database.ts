import { randomUUID } from 'node:crypto'
import path from 'node:path'
import * as veramo from '@veramo/data-store'
import pg from 'pg'
import { DataSource } from 'typeorm'
import { inject } from 'vitest'
import { Entities, migrations } from '../../src/store/index.js'
import { releaseLater, temporaryFolder } from './cleanup.js'

export const ENGINES = ['sqlite', 'postgres'] as const

/** The connection options of a new, empty database. */
export async function emptyDatabase(engine: (typeof ENGINES)[number]) {
  if (engine === 'sqlite') {
    return { type: 'better-sqlite3', database: path.join(temporaryFolder(), 'agent.sqlite') } as const
  }
  const name = `test_${randomUUID().replaceAll('-', '')}`
  const client = new pg.Client(`${inject('postgresUrl')}/postgres`)
  await client.connect()
  await client.query(`CREATE DATABASE ${name}`)
  await client.end()
  return { type: 'postgres', url: `${inject('postgresUrl')}/${name}` } as const
}

/** A DataSource, not yet initialised, with Veramo's tables and ours. */
export function dataSourceFor(options) {
  const dataSource = new DataSource({
    entities: [...veramo.Entities, ...Entities],
    migrations: [...veramo.migrations, ...migrations],
    migrationsRun: true,
    ...options,
  })
  releaseLater(() => dataSource.isInitialized && dataSource.destroy())
  return dataSource
}

export async function openDatabase(engine: (typeof ENGINES)[number] = 'sqlite') {
  return dataSourceFor(await emptyDatabase(engine)).initialize()
}
