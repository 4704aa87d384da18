import { beforeAll, describe, expect, it } from 'vitest'
import manifest from '../../package.json' with { type: 'json' }
import { codeBlocks } from '../support/manual.js'
import { createEnvironment, createProject, PACKAGE_MANAGERS } from './existing-app/project.js'

const INSTALLING = 'docs/installing.md'
const [INSTALL_ALONE] = codeBlocks(INSTALLING, 'sh')
const [INSTALL_FOR_README] = codeBlocks('README.md', 'sh')
const [INSTALL_TYPESCRIPT, COMPILE] = codeBlocks(INSTALLING, 'sh', 'TypeScript')[0].split('\n')
const README_CODE = codeBlocks('README.md', 'js').join('\n')
const ENTRY_POINTS = Object.keys(manifest.exports)
  .filter((subpath) => !subpath.endsWith('.json'))
  .map((subpath) => subpath.replace('.', manifest.name))

const SHARED = Object.keys(manifest.dependencies).filter((name) => /^(@veramo\/|typeorm$)/.test(name))
const VERAMO_7_0_0 = Object.fromEntries(SHARED.map((name) => [name, '7.0.0']))
const APPS = {
  'Veramo 7.0.0 and TypeORM 0.3.20': { ...VERAMO_7_0_0, typeorm: '0.3.20' },
  'TypeORM 0.3.27 and other majors of our dependencies': {
    '@veramo/core': '7.0.1',
    '@veramo/data-store': '7.0.1',
    '@veramo/key-manager': '7.0.1',
    typeorm: '0.3.27',
    'reflect-metadata': '0.2',
    'better-sqlite3': '11.10.0',
    'did-resolver': '6.0.0',
    express: '4',
    jsonld: '8.3.3',
    pg: '8.11.3',
  },
}

let environment
beforeAll(async () => void (environment = await createEnvironment()))

function evaluate(project, code) {
  project.write('evaluated.mjs', code)
  return project.node(['evaluated.mjs']).finished()
}

const compile = (project) => project.bin(COMPILE.split(' ').slice(1)).finished()

async function healthOfService(project) {
  const service = project.bin([manifest.name, 'serve', '--json', '--port', '0', '--dht-gateway', 'none'])
  const [line] = await service.printed(/.*"listening".*\n/)
  const { status } = await (await fetch(`${JSON.parse(line).address}/health`)).json()
  await service.stop()
  return status
}

/** Those of the packages for which the app and we would load different files. */
async function secondCopies(project, names) {
  const code = `
    import { createRequire } from 'node:module'
    const app = createRequire(import.meta.url)
    const ours = createRequire(app.resolve('${manifest.name}'))
    console.log(JSON.stringify(${JSON.stringify(names)}.filter((name) => app.resolve(name) !== ours.resolve(name))))`
  return JSON.parse(await evaluate(project, code))
}

it("gives a version for each package in the README's install line, so that a new major cannot break it", () => {
  const packages = INSTALL_FOR_README.match(/[^\s\\]+/g).slice(2)
  expect(packages.filter((each) => !/.@\d/.test(each))).toEqual([manifest.name])
})

describe.each(PACKAGE_MANAGERS)('with %s', { timeout: 600_000 }, (manager) => {
  const isYarn = manager.startsWith('Yarn')

  it("runs the README's example after its install line, as JavaScript and as strict TypeScript", async () => {
    const project = createProject(environment, manager)
    await project.install(INSTALL_FOR_README)
    expect(await evaluate(project, README_CODE)).toBe('true\nrevoked\n')

    await project.install(INSTALL_TYPESCRIPT)
    project.write('revoke.mts', README_CODE)
    await compile(project)
    expect(await project.node(['revoke.mjs']).finished()).toBe('true\nrevoked\n')
  })

  it('needs no other package for its entry points and for serve', async () => {
    const project = createProject(environment, manager)
    await project.install(INSTALL_ALONE)
    if (manager === 'Yarn 4') await project.install(codeBlocks(INSTALLING, 'sh', 'Yarn')[0])
    const imports = ENTRY_POINTS.map((entry) => `console.log(Object.keys(await import('${entry}')).length > 0)`)
    expect(await evaluate(project, imports.join('\n'))).toBe('true\n'.repeat(ENTRY_POINTS.length))
    expect(await healthOfService(project)).toBe('ok')
  })

  it.each(Object.entries(APPS))('shares the copies of an app that pins %s', async (_, versions) => {
    const project = createProject(environment, manager)
    const shared = SHARED.filter((name) => name in versions)
    // Yarn 4 needs this only for Veramo's own copy of TypeORM.
    const repeated = manager === 'Yarn 1' ? shared : ['typeorm']
    if (isYarn)
      project.extendManifest({ resolutions: Object.fromEntries(repeated.map((name) => [name, versions[name]])) })
    // Under Plug'n'Play, a stock app already has to name these.
    const undeclared = manager === 'Yarn 4' && { '@noble/hashes': '1', 'better-sqlite3': '9' }
    const stock = Object.entries({ ...undeclared, ...versions })
    await project.install(`npm install -E typescript@5 @types/node@20 ${stock.map((each) => each.join('@')).join(' ')}`)

    await project.install(INSTALL_ALONE)

    expect(await secondCopies(project, shared)).toEqual([])
    project.write(
      'revoke.mts',
      `import * as veramo from '@veramo/data-store'
      import { KeyManager } from '@veramo/key-manager'
      import { DataSource } from 'typeorm'
      import { StatusListStore } from 'veramo-did-status/store'
      const dataSource = new DataSource({ type: 'better-sqlite3', database: ':memory:' })
      new KeyManager({ store: new veramo.KeyStore(dataSource), kms: {} })
      console.log(new StatusListStore(dataSource).constructor.name)`,
    )
    await compile(project)
    expect(await project.node(['revoke.mjs']).finished()).toBe('StatusListStore\n')
  })
})
