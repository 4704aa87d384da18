import { spawn } from 'node:child_process'
import { once } from 'node:events'
import path from 'node:path'
import { createInterface } from 'node:readline'
import { expect, it } from 'vitest'
import { PATIENTLY } from '../cli/command.js'
import { createIssuer } from '../support/agents.js'
import { releaseLater } from '../support/cleanup.js'
import { dataSourceFor, emptyDatabase } from '../support/database.js'

function startWriter(type, file) {
  const child = spawn(process.execPath, [path.join(import.meta.dirname, 'writer.js'), type, file])
  releaseLater(() => child.kill('SIGKILL'))
  const [pairs, dids] = [[], []]
  let stderr = ''
  child.stderr.on('data', (text) => (stderr += text))
  createInterface({ input: child.stdout }).on('line', (line) => {
    const { pair, did } = JSON.parse(line)
    if (pair) pairs.push(pair)
    else dids.push(did)
  })
  const closed = once(child, 'close')
  return {
    pairs,
    dids,
    async progress() {
      const wanted = pairs.length + 10
      await expect
        .poll(() => child.exitCode !== null || (pairs.length >= wanted && dids.length > 0), PATIENTLY)
        .toBe(true)
      expect(stderr).toBe('')
    },
    async end(signal = undefined) {
      if (signal) child.kill(signal)
      else child.stdin.end()
      expect([await closed, stderr]).toEqual([signal ? [null, signal] : [0, null], ''])
    },
  }
}

it(
  'processes on sqlite and better-sqlite3 share a new file, and lose nothing to kill -9',
  { timeout: 300_000 },
  async () => {
    const options = await emptyDatabase('sqlite3')
    const start = (type) => startWriter(type, options.database)
    const writers = ['sqlite', 'sqlite', 'better-sqlite3'].map(start)
    await Promise.all(writers.map((writer) => writer.progress()))
    await writers[0].end('SIGKILL')
    await writers[1].progress()
    await Promise.all([writers[1].end('SIGKILL'), writers[2].end('SIGKILL')])
    writers.push(start('sqlite'))
    await writers[3].progress()
    await writers[3].end()

    const dataSource = await dataSourceFor(options).initialize()
    expect(await dataSource.query('PRAGMA integrity_check')).toEqual([{ integrity_check: 'ok' }])
    expect(await dataSource.query('SELECT name FROM migrations GROUP BY name HAVING COUNT(*) > 1')).toEqual([])
    const { agent } = await createIssuer({ dataSource })
    const withKeys = (await agent.didManagerFind({})).filter(({ keys }) => keys.length === 1).map(({ did }) => did)
    expect(withKeys).toEqual(expect.arrayContaining(writers.flatMap(({ dids }) => dids)))

    const indexes = writers.flatMap(({ pairs }) => pairs.flat())
    expect(new Set(indexes).size).toBe(indexes.length)
    for (const index of indexes) {
      expect((await agent.statusListGetEntries({ listId: 'shared', index })).entries).toMatchObject([
        { status: 'revoked' },
      ])
    }
    // No transaction is there in part: each version has its two changes, and each entry is counted.
    const [{ version, allocated }] = await dataSource.query('SELECT version, allocated FROM status_list')
    const count = async (table) => (await dataSource.query(`SELECT COUNT(*) AS n FROM ${table}`))[0].n
    expect([await count('status_list_change'), await count('status_list_entry')]).toEqual([2 * version, allocated])
  },
)
