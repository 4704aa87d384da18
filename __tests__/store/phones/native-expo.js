// Stand-ins for the ExpoSQLite native module, after its Kotlin and C++ sources in expo-sqlite 59 and 13.
import { execute, later, open } from './native-sqlite.js'

function rejecting(name, call) {
  return later(call).catch(({ message }) => {
    throw new Error(`Call to function '${name}' has been rejected.\n→ Caused by: Error code 1: ${message}`)
  })
}

export function expoModule() {
  // Whoever opens a path that is open gets the same connection.
  const connections = new Map()

  class NativeDatabase {
    constructor(path) {
      if (!connections.has(path)) connections.set(path, { connection: open(path), users: 0 })
      Object.assign(this, { path, shared: connections.get(path) })
      this.shared.users++
    }
    initAsync = () => later(() => undefined)
    prepareAsync = (statement, sql) => later(() => (statement.sql = sql))
    execAsync = (sql) => rejecting('NativeDatabase.execAsync', () => void this.shared.connection.exec(sql))
    closeAsync = () =>
      later(() => {
        if (--this.shared.users > 0) return
        this.shared.connection.close()
        connections.delete(this.path)
      })
  }

  class NativeStatement {
    runAsync = ({ shared }, values, blobs) =>
      rejecting('NativeStatement.runAsync', () => {
        this.result = execute(shared.connection, this.sql, Object.values({ ...values, ...blobs }))
        const { insertId, changes, rows } = this.result
        return { lastInsertRowId: insertId, changes, firstRowValues: rows[0] ?? [] }
      })
    getColumnNamesAsync = () => later(() => this.result.columns)
    getAllAsync = () => later(() => this.result.rows.slice(1))
    finalizeAsync = () => later(() => undefined)
  }

  const ensureDatabasePathExistsAsync = () => later(() => undefined)
  return { NativeDatabase, NativeStatement, ensureDatabasePathExistsAsync, defaultDatabaseDirectory: '/' }
}

export function legacyExpoModule() {
  const connections = new Map()
  // One native thread takes the calls in order.
  let last = Promise.resolve()
  const inTurn = (call) => (last = last.then(() => later(call)))
  function resultOf(name, [sql, values]) {
    if (!connections.has(name)) connections.set(name, open(name))
    try {
      const { insertId, changes, columns, rows } = execute(connections.get(name), sql, values)
      return [null, insertId, changes, columns, rows]
    } catch ({ message }) {
      return [`Error code 1: ${message}`]
    }
  }
  return {
    exec: (name, queries) => inTurn(() => queries.map((query) => resultOf(name, query))),
    close: (name) =>
      inTurn(() => {
        connections.get(name)?.close()
        connections.delete(name)
      }),
  }
}
