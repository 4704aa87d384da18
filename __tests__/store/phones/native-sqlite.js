import Sqlite from 'better-sqlite3'

/** Opens a file as the native modules do, which set no busy timeout. */
export const open = (file) => new Sqlite(file, { timeout: 0 })

export function execute(connection, sql, values) {
  const statement = connection.prepare(sql)
  if (!statement.reader) {
    const { changes, lastInsertRowid } = statement.run(values)
    return { columns: [], rows: [], changes, insertId: lastInsertRowid }
  }
  const columns = statement.columns().map(({ name }) => name)
  return { columns, rows: statement.raw().all(values), changes: 0, insertId: 0 }
}

/** A call to a native thread, whose answer comes in a later turn of the event loop. */
export async function later(call) {
  await new Promise(setImmediate)
  return call()
}
