import pg from 'pg'
import { vi } from 'vitest'
import { POSTGRES_DIALECT } from '../../src/store/database/postgres/dialect.js'
import { releaseLater } from './cleanup.js'

/**
 * Stops `Date.now` for this test, and gives a function that moves it on. Fake timers would break TypeORM. The time that
 * this process reads from PostgreSQL stops too.
 */
export function stopClock() {
  let now = Date.now()
  const { query } = pg.Client.prototype
  const spies = [
    vi.spyOn(Date, 'now').mockImplementation(() => now),
    vi.spyOn(pg.Client.prototype, 'query').mockImplementation(function (sql, ...rest) {
      const stopped = typeof sql === 'string' ? sql.replaceAll(POSTGRES_DIALECT.clock, `${now}::bigint`) : sql
      return query.call(this, stopped, ...rest)
    }),
  ]
  releaseLater(() => spies.forEach((spy) => spy.mockRestore()))
  return (seconds: number) => void (now += seconds * 1000)
}
