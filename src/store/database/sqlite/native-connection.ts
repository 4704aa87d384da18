import type { DataSource } from 'typeorm'
import type { Row, SqlValue } from '../work.js'

/**
 * The connection under one of TypeORM's asynchronous SQLite drivers. Our statements go straight to it, so that the
 * application's subscribers, which may query in their turn, do not run inside our transaction.
 */
export interface NativeConnection {
  all(sql: string, values?: readonly SqlValue[]): Promise<Row[]>
  /** Waits for what the package has queued, and TypeORM no longer waits for. */
  settle?(): Promise<unknown>
}

type Values = readonly SqlValue[]
type Callback<T> = (error: unknown, result?: T) => void

export interface Sqlite3Database {
  all(sql: string, values: Values, done: Callback<Row[]>): void
  wait(done: Callback<void>): void
  close(done: Callback<void>): void
}

export interface Sqlite3 {
  Database: new (file: string, done: Callback<void>) => Sqlite3Database
}

interface ExpoDatabase {
  getAllAsync(sql: string, values: Values): Promise<Row[]>
}

interface LegacyExpoDatabase {
  exec(queries: object[], readOnly: boolean, done: Callback<{ error?: unknown; rows: Row[] }[]>): void
  readTransaction(work: () => void, fail: (error: unknown) => void, succeed: () => void): void
}

interface ResultSet {
  rows?: { length: number; item(index: number): Row }
}

interface ReactNativeDatabase {
  executeSql(sql: string, values: Values, succeed: (result: ResultSet) => void, fail: (error: unknown) => void): void
}

/** React Native's bridge gives plain objects for errors. */
function asError(cause: unknown): Error {
  return cause instanceof Error ? cause : new Error(String((cause as Partial<Error>).message ?? cause), { cause })
}

export function promised<T>(call: (done: Callback<T>) => void): Promise<T> {
  return new Promise((resolve, reject) => call((error, result) => (error ? reject(asError(error)) : resolve(result!))))
}

function ofSqlite3(database: Sqlite3Database): NativeConnection {
  return {
    all: (sql, values = []) => promised((done) => database.all(sql, values, done)),
    settle: () => promised((done) => database.wait(done)),
  }
}

function ofExpo(database: ExpoDatabase): NativeConnection {
  return { all: (sql, values = []) => database.getAllAsync(sql, values) }
}

/** Up to expo-sqlite 13, TypeORM wraps each statement in a WebSQL transaction, and answers before that has ended. */
function ofLegacyExpo(database: LegacyExpoDatabase): NativeConnection {
  return {
    all: (sql, args = []) =>
      promised((done) =>
        database.exec([{ sql, args }], false, (error, results) =>
          done(error ?? results![0]!.error, results?.[0]!.rows),
        ),
      ),
    settle: () =>
      promised((done) =>
        database.readTransaction(
          () => undefined,
          done,
          () => done(undefined),
        ),
      ),
  }
}

function ofReactNative(database: ReactNativeDatabase): NativeConnection {
  return {
    async all(sql, values = []) {
      const { rows } = await new Promise<ResultSet>((resolve, reject) =>
        database.executeSql(sql, values, resolve, (error) => reject(asError(error))),
      )
      return Array.from({ length: rows?.length ?? 0 }, (_, index) => rows!.item(index))
    },
  }
}

export function nativeConnectionOf({ driver, options }: DataSource): NativeConnection {
  const database = Reflect.get(driver, 'databaseConnection')
  if (options.type === 'sqlite') return ofSqlite3(database)
  if (options.type === 'react-native') return ofReactNative(database)
  return 'getAllAsync' in database ? ofExpo(database) : ofLegacyExpo(database)
}
