import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { releaseLater, temporaryFolder } from '../../support/cleanup.js'
import { startRegistry } from './registry.js'

const installed = (file) => path.resolve(import.meta.dirname, '../node_modules', file)
const script = (file) => [process.execPath, installed(file)]

/** Yarn 4 is left with its default, Plug'n'Play, so Node has to be started through it. */
const MANAGERS = {
  npm: { command: ['npm'], add: 'install', exec: ['exec', '--no', '--'] },
  'pnpm 10': { command: script('pnpm-10/bin/pnpm.cjs'), add: 'add', exec: ['exec'] },
  'pnpm 12': { command: [installed(`@pnpm/exe.${process.platform}-${process.arch}/pnpm`)], add: 'add', exec: ['exec'] },
  'Yarn 1': { command: script('yarn/bin/yarn.js'), add: 'add', exec: ['--silent', 'run'] },
  'Yarn 4': { command: script('@yarnpkg/cli-dist/bin/yarn.js'), add: 'add', exec: ['run'], wrapsNode: true },
}
export const PACKAGE_MANAGERS = Object.keys(MANAGERS)

/** An environment in which each package manager has empty caches, runs no script and contacts only our registry. */
export async function createEnvironment() {
  const registry = await startRegistry()
  const HOME = temporaryFolder()
  const npmrc = { registry, 'ignore-scripts': true, audit: false, fund: false, 'update-notifier': false }
  const lines = Object.entries(npmrc).map(([name, value]) => `${name}=${value}\n`)
  writeFileSync(path.join(HOME, '.npmrc'), lines.join(''))
  writeFileSync(
    path.join(HOME, '.yarnrc'),
    `registry "${registry}"\nignore-scripts true\ndisable-self-update-check true\n`,
  )
  return {
    PATH: process.env.PATH,
    HOME,
    NO_COLOR: '1',
    pnpm_config_registry: registry,
    pnpm_config_ignore_scripts: 'true',
    pnpm_config_update_notifier: 'false',
    YARN_NPM_REGISTRY_SERVER: registry,
    YARN_UNSAFE_HTTP_WHITELIST: '127.0.0.1',
    YARN_ENABLE_SCRIPTS: 'false',
    YARN_ENABLE_TELEMETRY: 'false',
    YARN_TS_ENABLE_AUTO_TYPES: 'false',
  }
}

/** A user's empty project, and the package manager that they work with. */
export function createProject(environment, managerName = 'npm') {
  const manager = MANAGERS[managerName]
  const cwd = path.join(temporaryFolder(), 'app')
  mkdirSync(cwd)
  const write = (file, text) => writeFileSync(path.join(cwd, file), text)
  const read = (file) => readFileSync(path.join(cwd, file), 'utf8')
  write('package.json', JSON.stringify({ name: 'app', private: true, type: 'module' }))

  function start([command, ...args], env = {}) {
    // A group of its own, because a package manager does not pass a signal on to what it runs.
    const child = spawn(command, args, { cwd, env: { ...environment, ...env }, detached: true })
    const output = { stdout: '', stderr: '' }
    for (const name of ['stdout', 'stderr']) child[name].on('data', (text) => (output[name] += text))
    let running = true
    const ended = once(child, 'close').finally(() => (running = false))
    const failure = () => new Error(`${args.join(' ')} ended with ${child.exitCode}: ${output.stdout}${output.stderr}`)
    async function stop() {
      if (running) process.kill(-child.pid!)
      await ended
    }
    releaseLater(stop)
    return {
      stop,
      async finished() {
        if ((await ended)[0] !== 0) throw failure()
        return output.stdout
      },
      async printed(pattern: RegExp) {
        while (!pattern.test(output.stdout + output.stderr)) {
          if (!running) throw failure()
          await Promise.race([ended, sleep(50)])
        }
        return pattern.exec(output.stdout + output.stderr)!
      },
    }
  }

  const manage = (...args) => start([...manager.command, ...args]).finished()
  return {
    cwd,
    read,
    write,
    extendManifest: (members) =>
      write('package.json', JSON.stringify({ ...JSON.parse(read('package.json')), ...members })),
    /** Runs an install line of the manual, in the words of this project's package manager. */
    install(line: string) {
      const [command, verb, ...args] = line.match(/[^\s\\]+/g)!
      if (!['npm install', 'yarn add'].includes(`${command} ${verb}`))
        throw new Error(`This is no install line: ${line}`)
      return manage(manager.add, ...args)
    },
    node: (args, env?) =>
      start([...(manager.wrapsNode ? [...manager.command, 'node'] : [process.execPath]), ...args], env),
    bin: (args, env?) => start([...manager.command, ...manager.exec, ...args], env),
  }
}
