import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import yaml from 'yaml'
import { releaseLater, temporaryFolder } from '../support/cleanup.js'
import { listen } from '../support/http.js'

const ROOT = path.resolve(import.meta.dirname, '../..')
const PEERS = path.join(import.meta.dirname, 'node_modules')

export const SECRETS = { VERAMO_ENCRYPTION_KEY: '33'.repeat(32), VERAMO_API_KEY: '0123456789abcdef'.repeat(2) }
export const textOf = (file) => readFileSync(path.resolve(ROOT, file), 'utf8')

export async function freePort() {
  const { port, close } = await listen(() => {})
  await close()
  return port
}

/**
 * A user's project with the CLI and this package installed. The CLI is copied, because it looks for packages from its
 * real path; its own dependencies are one folder further up.
 */
export function createProject(config) {
  const outer = temporaryFolder()
  const cwd = path.join(outer, 'project')
  const cli = path.join(cwd, 'node_modules/@veramo/cli')
  mkdirSync(cli, { recursive: true })
  symlinkSync(PEERS, path.join(outer, 'node_modules'), 'junction')
  symlinkSync(ROOT, path.join(cwd, 'node_modules/veramo-did-status'), 'junction')
  cpSync(path.join(PEERS, '@veramo/cli'), cli, { recursive: true })
  const configure = (next) => writeFileSync(path.join(cwd, 'agent.yml'), yaml.stringify(next))
  configure(config)

  function start(args, env = SECRETS) {
    const inherited = Object.entries(process.env).filter(([name]) => !(name in SECRETS))
    const child = spawn(process.execPath, [path.join(cli, 'bin/veramo.js'), ...args], {
      cwd,
      env: { ...Object.fromEntries(inherited), ...env },
    })
    const output = { stdout: '', stderr: '' }
    for (const name of ['stdout', 'stderr'])
      child[name].setEncoding('utf8').on('data', (text) => (output[name] += text))
    const ended = once(child, 'close').then(([code]) => ({ code, ...output }))
    const stop = () => (child.kill(), ended)
    releaseLater(stop)

    async function printed(text) {
      while (!(text instanceof RegExp ? text.test(output.stdout) : output.stdout.includes(text))) {
        const early = await Promise.race([once(child.stdout, 'data').then(() => undefined), ended])
        if (early) throw new Error(`The CLI ended before it printed "${text}": ${early.stdout}${early.stderr}`)
      }
    }
    return { stdin: child.stdin, printed, ended, stop }
  }

  const run = (args, env = SECRETS) => start(args, env).ended

  async function execute(method, args) {
    const { stdout, stderr } = await run(['execute', '-m', method, '-a', JSON.stringify(args)])
    // It exits with 0 whatever happens.
    if (!/^[{[]/.test(stdout)) throw new Error(`${method} failed: ${stdout}${stderr}`)
    return JSON.parse(stdout)
  }

  async function serve() {
    const server = start(['server'])
    await server.printed('Cloud Agent ready')
    return server
  }

  return { cwd, configure, start, run, execute, serve }
}
