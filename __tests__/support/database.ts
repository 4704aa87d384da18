import { randomUUID } from 'node:crypto'
import { existsSync } from 'node:fs'
import { createRequire } from 'node:module'
import path from 'node:path'
import * as veramo from '@veramo/data-store'
import pg from 'pg'
import { DataSource } from 'typeorm'
import { inject } from 'vitest'
import { Entities, migrations } from '../../src/store/index.js'
import { PHONES } from '../store/phones/drivers.js'
import { releaseLater, temporaryFolder } from './cleanup.js'

/** What `serve` runs on. `sqlite` is SQLite through better-sqlite3. */
export const SERVICE_ENGINES = ['sqlite', 'postgres']
// `npm test` installs the packages of phones.
const hasPhones = process.env.CI || existsSync(path.join(import.meta.dirname, '../store/phones/node_modules'))
/** `sqlite3` is TypeORM's `sqlite` driver, by the name of its package. */
export const ASYNC_ENGINES = ['sqlite3', ...(hasPhones ? Object.keys(PHONES) : [])]
export const ENGINES = [...SERVICE_ENGINES, ...ASYNC_ENGINES]

/** The connection options of a SQLite file. */
export function sqliteFile(engine: string, database: string) {
  if (engine === 'sqlite') return { type: 'better-sqlite3', database }
  if (engine !== 'sqlite3') return { ...PHONES[engine](), database }
  return { type: 'sqlite', database, driver: createRequire(import.meta.url)('../interop/node_modules/sqlite3') }
}

/** The connection options of a new, empty database. */
export async function emptyDatabase(engine: string) {
  if (engine !== 'postgres') return sqliteFile(engine, path.join(temporaryFolder(), 'agent.sqlite'))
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
  releaseLater(async () => {
    if (!dataSource.isInitialized) return
    await dataSource.destroy().catch((error) => {
      // On React Native, the first of two DataSources closes the file for both.
      if (error !== 'cannot close: database is not open') throw error
    })
  })
  return dataSource
}

export async function openDatabase(engine = 'sqlite') {
  return dataSourceFor(await emptyDatabase(engine)).initialize()
}

/** A connection of its own to a PostgreSQL database, for holding locks and looking on. */
export async function connectTo({ url }) {
  const client = new pg.Client(url).on('error', () => undefined)
  await client.connect()
  releaseLater(() => client.end())
  return client
}
