import { KeyObject } from 'node:crypto'
import { copyFileSync } from 'node:fs'
import path from 'node:path'
import { createAgent } from '@veramo/core'
import { AgentRestClient } from '@veramo/remote-client'
import Sqlite from 'better-sqlite3'
import { authority, certify, dns } from '../../proofs/x509-authority.js'
import { codeBlocks } from '../../support/manual.js'
import { freePort } from '../../support/postgres-server.js'
import { createProject } from './project.js'

export const GUIDE = 'docs/existing-apps.md'

const VERAMO = 'core credential-jwt credential-w3c data-store did-jwt did-manager did-provider-jwk did-provider-key'
const MORE_VERAMO = 'did-provider-web did-resolver key-manager kms-local message-handler remote-server'
const STOCK_PACKAGES = [
  ...`${VERAMO} ${MORE_VERAMO}`.split(' ').map((name) => `@veramo/${name}@7`),
  ...['express@4', 'sqlite3@5', 'web-did-resolver@2'],
]

const filesOf = (blocks) => blocks.map((code) => [/^\/\/ (\S+)/.exec(code)![1], code])

/** The guide's diffs are whole files, so each gives the file both before and after the change. */
function guideFiles(stage: 'before' | 'after') {
  const otherStage = stage === 'before' ? /^\+.*\n/gm : /^-.*\n/gm
  return filesOf(codeBlocks(GUIDE, 'diff').map((diff) => diff.replace(otherStage, '').replace(/^./gm, '')))
}

/** The app of the guide with stock Veramo installed, at an HTTPS address on loopback. */
export async function createStockApp(environment, manager, typeormVersion) {
  const project = createProject(environment, manager)
  await project.install(`npm install -E typeorm@${typeormVersion} ${STOCK_PACKAGES.join(' ')}`)

  const host = `localhost:${await freePort()}`
  const alias = encodeURIComponent(host)
  const root = await authority(undefined, 'CN=Root')
  const { pem, keys } = await certify(root, 'CN=localhost', { names: [dns('localhost')] })
  project.write('root.pem', root.pem)
  project.write('cert.pem', pem)
  project.write('key.pem', KeyObject.from(keys.privateKey).export({ type: 'pkcs8', format: 'pem' }))
  const env = { NODE_EXTRA_CA_CERTS: path.join(project.cwd, 'root.pem'), KMS_SECRET_KEY: '44'.repeat(32) }

  const options = JSON.stringify({ network: { allowPrivate: true }, dht: { gateways: [] } })
  const [settings] = codeBlocks(GUIDE, 'js', 'Install')
  project.write('settings.js', settings.replace('issuer.example', host).replace('= {}', `= ${options}`))
  for (const file of ['main.js', 'verifier.js'])
    copyFileSync(path.join(import.meta.dirname, file), path.join(project.cwd, file))

  function run(code) {
    project.write('script.js', code)
    return project.node(['script.js'], env).finished()
  }

  let running
  return {
    project,
    alias,

    /** Starts the app with the guide's files of one stage, in place of the one that runs, and gives its agent. */
    async start(stage: 'before' | 'after') {
      await running?.stop()
      for (const [file, code] of guideFiles(stage)) project.write(file, code)
      running = project.node(['main.js'], env)
      const [line] = await running.printed(/^{"url".*\n/m)
      return createAgent({ plugins: [new AgentRestClient(JSON.parse(line))] })
    },

    /** Runs code of the guide on the app's agent, in a second process, and gives what it prints. */
    runWithAgent: (code) =>
      run(`
        import { agent } from './agent.js'
        import { origin } from './settings.js'
        ${code.replaceAll('issuer.example', alias)}`),

    async servedJson(file) {
      return JSON.parse(await run(`console.log(await (await fetch('https://${host}/${file}')).text())`))
    },

    async verdictsElsewhere(credentials) {
      project.write('credentials.json', JSON.stringify(credentials))
      return JSON.parse(await project.node(['verifier.js'], env).finished())
    },

    /** The definition and the rows of each table. */
    tables() {
      const database = new Sqlite(path.join(project.cwd, 'database.sqlite'), { readonly: true })
      const tables = database.prepare("SELECT name, sql FROM sqlite_master WHERE type = 'table'").all()
      const entries = tables.map(({ name, sql }) => [
        name,
        { sql, rows: database.prepare(`SELECT * FROM "${name}"`).all() },
      ])
      database.close()
      return Object.fromEntries(entries)
    },
  }
}
