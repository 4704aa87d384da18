import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, symlinkSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { createInterface } from 'node:readline'
import { build } from 'esbuild'
import { releaseLater, temporaryFolder } from '../support/cleanup.js'
import { BUN, DENO, NEWEST_NODE, WORKERD } from './binaries.js'

const ROOT = path.resolve(import.meta.dirname, '../..')
const QUIET = { DO_NOT_TRACK: '1', DENO_NO_UPDATE_CHECK: '1', BUN_ENABLE_CRASH_REPORTING: '0', NO_COLOR: '1' }
const DENO_PERMISSIONS = ['--allow-net', '--allow-read', '--allow-env', '--allow-sys']

export const WRANGLER_CONDITIONS = ['workerd', 'worker', 'browser']

export const COMMANDS = {
  'this Node': [process.execPath],
  'the newest Node': [NEWEST_NODE],
  Bun: [BUN, '--no-install'],
  Deno: [DENO, 'run', '--cached-only', '--no-lock', '--node-modules-dir=manual', ...DENO_PERMISSIONS],
}

/** The folder of an app that has our built package in its node_modules, and trusts one more root certificate. */
export function createApp(rootPem: string) {
  const folder = temporaryFolder()
  const app = path.join(folder, 'app')
  for (const file of ['package.json', 'plugin.schema.json', 'dist']) {
    cpSync(path.join(ROOT, file), path.join(app, 'node_modules/veramo-did-status', file), { recursive: true })
  }
  symlinkSync(path.join(ROOT, 'node_modules'), path.join(folder, 'node_modules'))
  for (const file of ['verifier.js', 'program.js', 'worker.js']) {
    cpSync(path.join(import.meta.dirname, file), path.join(app, file))
  }
  writeFileSync(path.join(app, 'package.json'), '{ "type": "module" }')
  writeFileSync(path.join(app, 'root.pem'), rootPem)
  return app
}

/** Bundles a file of the app by the given conditions, and gives the name of the bundle. */
export async function bundle(app: string, entry: string, conditions: string[]) {
  const name = [...conditions, 'bundled', entry].join('-')
  await build({
    entryPoints: [path.join(app, entry)],
    outfile: path.join(app, name),
    bundle: true,
    format: 'esm',
    conditions,
    // Without the `browser` fields, Veramo's dependencies need Node's modules.
    ...(conditions.includes('browser')
      ? { platform: 'browser', external: ['node:*'] }
      : { platform: 'neutral', mainFields: ['module', 'main'], external: ['node:*', '@veramo/*'] }),
  })
  return name
}

function start([program, ...args]: string[], cwd: string, more = {}) {
  const trust = path.join(cwd, 'root.pem')
  const env = { ...QUIET, HOME: cwd, NODE_EXTRA_CA_CERTS: trust, DENO_CERT: trust, ...more }
  const child = spawn(program, args, { cwd, env, stdio: ['pipe', 'pipe', 'pipe', 'pipe'] })
  let log = ''
  child.stderr.on('data', (chunk) => (log += chunk))
  const closed = once(child, 'close')
  releaseLater(() => (child.kill('SIGKILL'), closed))
  const unlessEnded = <T>(answer: Promise<T>) =>
    Promise.race([answer, closed.then(() => Promise.reject(new Error(`${program} has ended.\n${log}`)))])
  return { child, unlessEnded }
}

/** Starts program.js or a bundle of it, and gives the function that asks it for a verdict. */
export function startProgram(app: string, command: string[], { file = 'program.js', env = {} } = {}) {
  const { child, unlessEnded } = start([...command, file], app, env)
  const waiting = []
  createInterface({ input: child.stdout }).on('line', (line) => {
    const { id, verdict } = JSON.parse(line)
    waiting[id](verdict)
  })
  return (call) =>
    unlessEnded(
      new Promise<string>((resolve) => {
        child.stdin.write(`${JSON.stringify({ id: waiting.push(resolve) - 1, call })}\n`)
      }),
    )
}

export const LOOPBACK_NETWORK =
  'network = (allow = ["127.0.0.0/8"], tlsOptions = (trustedCertificates = [embed "root.pem"]))'

let configurations = 0

/** The same for a bundle of worker.js. `outbound` defines the service behind `fetch`, in place of workerd's default. */
export async function startWorker(app: string, file: string, { date, flags = [], outbound = undefined }) {
  const configuration = `workerd-${configurations++}.capnp`
  writeFileSync(
    path.join(app, configuration),
    `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [
        (name = "main", worker = (
          modules = [(name = "worker.js", esModule = embed "${file}")],
          compatibilityDate = "${date}",
          compatibilityFlags = ${JSON.stringify(flags)},
        )),
        ${outbound ? `(name = "internet", ${outbound})` : ''}
      ],
      sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "main")],
    );`,
  )
  const { child, unlessEnded } = start([WORKERD, 'serve', configuration, '--control-fd=3'], app)
  const [listening] = await unlessEnded(once(createInterface({ input: child.stdio[3] }), 'line'))
  const url = `http://127.0.0.1:${JSON.parse(listening).port}/`
  return async (call) => (await unlessEnded(fetch(url, { method: 'POST', body: JSON.stringify(call) }))).text()
}
