import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { tmpdir } from 'node:os'
import path from 'node:path'

// Debian and Ubuntu keep the server's programs off PATH.
const DEBIAN_VERSIONS = '/usr/lib/postgresql'
const SETTINGS = ['listen_addresses=127.0.0.1', 'unix_socket_directories=', 'max_connections=200']

/** @returns {Promise<number>} */
export function freePort() {
  return new Promise((resolve) => {
    const server = createServer().listen(0, '127.0.0.1', () => {
      const { port } = server.address()
      server.close(() => resolve(port))
    })
  })
}

function programFolder(programs = ['initdb', 'postgres']) {
  const versions = existsSync(DEBIAN_VERSIONS) ? readdirSync(DEBIAN_VERSIONS).sort((a, b) => b - a) : []
  const folder = [
    ...process.env.PATH.split(path.delimiter),
    ...versions.map((version) => path.join(DEBIAN_VERSIONS, version, 'bin')),
  ].find((each) => programs.every((program) => existsSync(path.join(each, program))))
  if (folder) return folder
  throw new Error(
    'The tests need a PostgreSQL server. Install one, for example with `apt-get install postgresql` or ' +
      '`brew install postgresql`, or put the folder that has `initdb` and `postgres` on PATH.',
  )
}

export function runPostgresProgram(name, args) {
  execFileSync(path.join(programFolder([name]), name), args)
}

/** PostgreSQL refuses to run as root. */
function serverUser() {
  if (process.getuid?.() !== 0) return {}
  const id = (flag) => Number(execFileSync('id', [flag, 'nobody']))
  return { uid: id('-u'), gid: id('-g') }
}

/** Gives the function that stops the server, once it accepts connections. */
async function runServer(program, args, options) {
  const server = spawn(program, args, { ...options, stdio: ['ignore', 'ignore', 'pipe'] })
  const ended = once(server, 'close')
  const shutDown = () => server.kill('SIGINT')
  process.once('exit', shutDown)
  await new Promise((resolve, reject) => {
    let log = ''
    server.stderr.on('data', function untilReady(text) {
      if (!/ready to accept (read.only )?connections/.test((log += text))) return
      server.stderr.off('data', untilReady).resume()
      resolve()
    })
    ended.then(() => reject(new Error(`PostgreSQL did not start: ${log}`)), reject)
  })
  return async () => {
    process.off('exit', shutDown)
    shutDown()
    await ended
  }
}

/** Starts a real PostgreSQL on loopback. `pause` and `resume` stop and start it again on the same data. */
export async function startPostgres() {
  const [programs, user, port] = [programFolder(), serverUser(), await freePort()]
  const cwd = mkdtempSync(path.join(tmpdir(), 'did-status-postgres-'))
  writeFileSync(path.join(cwd, 'password'), 'password')
  if (user.uid) for (const name of ['.', 'password']) chownSync(path.join(cwd, name), user.uid, user.gid)

  // The log is read in English.
  const options = { cwd, ...user, env: { ...process.env, LC_ALL: '', LC_MESSAGES: 'C' } }
  const account = ['--username=postgres', '--auth=password', '--pwfile=password']
  execFileSync(path.join(programs, 'initdb'), ['data', '--encoding=UTF8', '--no-sync', ...account], options)
  const args = ['-D', 'data', '-p', `${port}`, ...SETTINGS.flatMap((setting) => ['-c', setting])]
  const start = () => runServer(path.join(programs, 'postgres'), args, options)

  let stop = await start()
  return {
    url: `postgres://postgres:password@127.0.0.1:${port}`,
    pause: () => stop(),
    async resume({ asStandby = false } = {}) {
      if (asStandby) writeFileSync(path.join(cwd, 'data', 'standby.signal'), '')
      if (asStandby && user.uid) chownSync(path.join(cwd, 'data', 'standby.signal'), user.uid, user.gid)
      stop = await start()
    },
    async stop() {
      await stop()
      rmSync(cwd, { recursive: true, force: true })
    },
  }
}
