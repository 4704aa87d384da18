import { existsSync } from 'node:fs'
import path from 'node:path'
import type BetterSqlite3 from 'better-sqlite3'
import { DidStatusError, errorCodeOf, messageOf, quote } from '../base/errors.js'
import { importPeer } from '../base/optional-peer.js'
import { placeAtomically } from '../server/write-atomically.js'
import { BACKUP_FLAGS } from './commands.js'
import { CommandError, EXIT, usageError } from './exit-codes.js'
import { readFlags } from './flags.js'
import { printJson, printLines } from './output.js'
import { databaseFrom } from './serve/config.js'

function unreadable(file: string, reason: string): CommandError {
  const detail = `${quote(file)} ${reason}; give the service's SQLite file as --database.`
  return new CommandError(EXIT.input, 'invalid_argument', detail)
}

function openSource(Sqlite: typeof BetterSqlite3, file: string): BetterSqlite3.Database {
  if (!existsSync(file)) throw unreadable(file, 'does not exist')
  let source: BetterSqlite3.Database | undefined
  try {
    source = new Sqlite(file, { fileMustExist: true, timeout: 30_000 })
    source.prepare('SELECT 1 FROM status_list LIMIT 0').all()
    return source
  } catch (error) {
    source?.close()
    throw unreadable(file, `is not a database with status lists (${messageOf(error)})`)
  }
}

/** Gives the number of lists in a copy, which must be whole. */
function inspect(Sqlite: typeof BetterSqlite3, file: string): number {
  const copy = new Sqlite(file, { readonly: true })
  try {
    const verdict = copy.pragma('quick_check', { simple: true })
    if (verdict !== 'ok') throw new Error(`the copy is damaged (${verdict})`)
    return copy.prepare('SELECT COUNT(*) FROM status_list').pluck().get() as number
  } finally {
    copy.close()
  }
}

export async function main(args: string[]): Promise<number> {
  const { values, operands } = readFlags(args, BACKUP_FLAGS)
  if (operands.length !== 1 || !operands[0] || operands[0] === '-') {
    throw usageError('backup takes one argument: the name of the file to write.')
  }
  const { file: database } = await databaseFrom(values.database)
  if (database === undefined) {
    throw new DidStatusError('invalid_setup', 'DATABASE_URL names a PostgreSQL database; back that up with pg_dump.')
  }
  const file = path.resolve(operands[0])
  // It could be the database, its journal, a secret, or the last good backup.
  if (existsSync(file) || file.startsWith(`${database}-`)) {
    throw usageError(`${quote(file)} ${existsSync(file) ? 'exists' : "is SQLite's to use"}; choose another name.`)
  }

  const { default: Sqlite } = await importPeer<{ default: typeof BetterSqlite3 }>('better-sqlite3', 'backup')
  const source = openSource(Sqlite, database)
  let lists = 0
  try {
    await placeAtomically(file, { mode: 0o600 }, async (_handle, temporary) => {
      // One read transaction, which sees what is still in the write-ahead log, and holds no writer up.
      source.prepare('VACUUM INTO ?').run(temporary)
      lists = inspect(Sqlite, temporary)
    })
  } catch (cause) {
    const detail = `No backup was written to ${quote(file)}: ${messageOf(cause)}.`
    throw new DidStatusError(errorCodeOf(cause) ?? 'store_error', detail, { cause })
  } finally {
    source.close()
  }
  if (values.json) printJson({ file, database, lists })
  else
    printLines(process.stdout, [
      `Wrote ${file}, with ${lists} ${lists === 1 ? 'list' : 'lists'}.`,
      'It does not have the key secret; store that separately.',
    ])
  return EXIT.ok
}
