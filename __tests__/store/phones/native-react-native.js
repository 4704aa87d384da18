// Stand-ins for the native module of react-native-sqlite-storage 6, after its SQLite.m and SQLitePlugin.java.
import { execute, later, open } from './native-sqlite.js'

const CURSOR_WINDOW_BYTES = 2 * 1024 * 1024

const objectsOf = ({ columns, rows }) =>
  rows.map((row) => Object.fromEntries(columns.map((name, position) => [name, row[position]])))

function onIos(connection) {
  return (sql, values) => {
    const result = execute(connection, sql, values)
    return { rows: objectsOf(result), rowsAffected: result.changes, insertId: result.insertId }
  }
}

/** Android's own SQLite API, with the limits of the SQLite in Android 10. */
function onAndroid(connection) {
  // Transactions nest without savepoints: only the outermost commits, and only if none inside it was rolled back.
  let depth = 0
  let isSpoilt = false
  function end(isSuccessful) {
    if (depth === 0) throw new Error('Cannot perform this operation because there is no current transaction.')
    isSpoilt ||= !isSuccessful
    if (--depth === 0) connection.exec(isSpoilt ? 'ROLLBACK' : 'COMMIT')
  }
  function begin() {
    if (depth === 0) {
      connection.exec('BEGIN EXCLUSIVE')
      isSpoilt = false
    }
    depth++
  }
  function select(sql, values) {
    const result = execute(
      connection,
      sql,
      values.map((value) => String(value ?? '')),
    )
    if (result.rows.some((row) => Buffer.byteLength(row.join('')) > CURSOR_WINDOW_BYTES)) {
      throw new Error('Row too big to fit into CursorWindow requiredPos=0, totalRows=1')
    }
    return result.rows.length > 0 ? { rows: objectsOf(result) } : {}
  }
  const control = { begin, commit: () => end(true), rollback: () => end(false) }

  return (sql, values) => {
    if (values.length > 999) throw new Error('too many SQL variables (code 1 SQLITE_ERROR)')
    if (/\b(RETURNING|ON CONFLICT)\b/.test(sql)) throw new Error('syntax error (code 1 SQLITE_ERROR)')
    const verb = /\S+/.exec(sql)[0].toLowerCase()
    if (control[verb]) {
      control[verb]()
      return { rowsAffected: 0 }
    }
    if (!['insert', 'update', 'delete'].includes(verb)) return select(sql, values)
    const { changes, insertId } = execute(connection, sql, values)
    return verb === 'insert' ? { rowsAffected: Math.min(changes, 1), insertId } : { rowsAffected: changes }
  }
}

export function reactNativeModule(system) {
  const databases = new Map()
  function resultOf(name, { sql, params }) {
    try {
      return { type: 'success', result: databases.get(name).run(sql, params) }
    } catch ({ message }) {
      return { type: 'error', result: { message } }
    }
  }
  const methods = {
    open({ name }) {
      if (databases.has(name)) return
      const connection = open(name)
      databases.set(name, { connection, run: (system === 'android' ? onAndroid : onIos)(connection) })
    },
    close({ path }) {
      databases.get(path).connection.close()
      databases.delete(path)
    },
    backgroundExecuteSqlBatch: ({ dbargs, executes }) => executes.map((each) => resultOf(dbargs.dbname, each)),
  }
  const bridged = (method) => (options, succeed, fail) => later(() => method(options)).then(succeed, fail)
  return Object.fromEntries(Object.entries(methods).map(([name, method]) => [name, bridged(method)]))
}
