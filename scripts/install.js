// Runs `npm ci` in each given folder whose packages are missing or older than its lock file, so that `npm start` and
// `npm test` work on a fresh clone.
import { execSync } from 'node:child_process'
import { existsSync, readFileSync } from 'node:fs'
import path from 'node:path'

const packagesIn = (file) => JSON.parse(readFileSync(file, 'utf8')).packages

function isInstalled(folder) {
  const record = path.join(folder, 'node_modules/.package-lock.json')
  if (!existsSync(record)) return false
  const installed = packagesIn(record)
  return Object.entries(packagesIn(path.join(folder, 'package-lock.json'))).every(
    ([name, { version, optional }]) =>
      !name.startsWith('node_modules/') || (installed[name] ? installed[name].version === version : optional),
  )
}

/** The interop packages are installed without their scripts. This one is native, and has to be compiled. */
function buildSqlite3(folder) {
  const sqlite3 = path.join(folder, 'node_modules/sqlite3')
  if (!existsSync(sqlite3) || existsSync(path.join(sqlite3, 'build/Release/node_sqlite3.node'))) return
  console.log(`Compiling ${sqlite3}, which can take a few minutes.`)
  execSync(`npm exec --no --prefix "${folder}" -- node-gyp rebuild --jobs max`, { cwd: sqlite3, stdio: 'inherit' })
}

const folders = process.argv.length > 2 ? process.argv.slice(2) : ['.']
for (const name of folders) {
  const folder = path.resolve(import.meta.dirname, '..', name)
  if (!isInstalled(folder)) {
    console.log(`Installing packages in ${folder}. Compiling better-sqlite3 can take a few minutes.`)
    execSync(`npm ci --include=dev --no-audit --no-fund --prefix "${folder}"`, { cwd: folder, stdio: 'inherit' })
  }
  buildSqlite3(folder)
}
