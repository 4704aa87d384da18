import { execFile } from 'node:child_process'
import { createHash } from 'node:crypto'
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import path from 'node:path'
import { promisify } from 'node:util'
import { gzip } from 'node:zlib'
import semver from 'semver'
import ownManifest from '../../../package.json' with { type: 'json' }
import { listen } from '../../support/http.js'
import { packPackage } from '../../support/packed-package.js'

const LOCKED_FOLDERS = ['../../..', '..'].map((folder) => path.resolve(import.meta.dirname, folder))
// pnpm and Yarn hold back versions that are very new.
const PUBLISHED = '2020-01-01T00:00:00.000Z'

const readJson = (...file) => JSON.parse(readFileSync(path.join(...file), 'utf8'))

/** The folder of every installed version of every package in the two lock files, by name and version. */
function lockedPackages() {
  const packages = new Map<string, Map<string, string>>()
  for (const root of LOCKED_FOLDERS) {
    for (const [place, entry] of Object.entries<object>(readJson(root, 'package-lock.json').packages)) {
      const folder = path.join(root, place)
      if (!place.startsWith('node_modules/') || entry.link || !existsSync(folder)) continue
      const name = entry.name ?? place.split('node_modules/').at(-1)
      packages.set(name, new Map([[entry.version, folder], ...(packages.get(name) ?? [])]))
    }
  }
  return packages
}

/** An addon keeps its compiled binary, so that it works with install scripts off, and loses the rest of its build. */
async function repack(folder: string) {
  const namesIn = (inner) => (existsSync(path.join(folder, inner)) ? readdirSync(path.join(folder, inner)) : [])
  const binaries = namesIn('build/Release').filter((name) => name.endsWith('.node'))
  const omitted = namesIn('.').includes('binding.gyp') ? ['node_modules', 'build', 'deps'] : ['node_modules']
  const files = [
    ...namesIn('.').filter((name) => !omitted.includes(name)),
    ...binaries.map((name) => `build/Release/${name}`),
  ].map((file) => path.join(path.basename(folder), file))
  const options = { cwd: path.dirname(folder), encoding: 'buffer', maxBuffer: Infinity } as const
  const { stdout } = await promisify(execFile)('tar', ['-cf', '-', ...files], options)
  return promisify(gzip)(stdout, { level: 1 })
}

/**
 * An npm registry on loopback that has this package, packed, and the packages that our lock files name. Real package
 * managers can install from it, and no new release elsewhere changes what they get.
 */
export async function startRegistry() {
  const locked = lockedPackages()
  const ownTarball = readFileSync(await packPackage())
  const tarballs = new Map<string, Buffer>()
  const documents = new Map<string, Promise<string>>()

  function release(manifest, tarball: Buffer) {
    const file = `${manifest.name}/-/${path.basename(manifest.name)}-${manifest.version}.tgz`
    tarballs.set(file, tarball)
    const integrity = `sha512-${createHash('sha512').update(tarball).digest('base64')}`
    const shasum = createHash('sha1').update(tarball).digest('hex')
    // npm asks even for the optional peers that it will not install, such as TypeORM's other drivers.
    const peers = Object.entries(manifest.peerDependencies ?? {}).filter(([name]) => locked.has(name))
    return {
      ...manifest,
      peerDependencies: Object.fromEntries(peers),
      dist: { tarball: `${origin}/${file}`, integrity, shasum },
    }
  }

  async function describe(name: string) {
    const releases = name === ownManifest.name ? [release(ownManifest, ownTarball)] : []
    for (const folder of locked.get(name)?.values() ?? [])
      releases.push(release(readJson(folder, 'package.json'), await repack(folder)))
    const byVersion = (valueOf) => Object.fromEntries(releases.map((each) => [each.version, valueOf(each)]))
    return JSON.stringify({
      name,
      'dist-tags': { latest: semver.rsort(releases.map(({ version }) => version))[0] },
      versions: byVersion((each) => each),
      time: { modified: PUBLISHED, ...byVersion(() => PUBLISHED) },
    })
  }

  const { origin } = await listen(async (request, response) => {
    const name = decodeURIComponent(request.url!.slice(1))
    if (tarballs.has(name)) return response.end(tarballs.get(name))
    if (name !== ownManifest.name && !locked.has(name)) return response.writeHead(404).end('{}')
    if (!documents.has(name)) documents.set(name, describe(name))
    response.setHeader('content-type', 'application/json').end(await documents.get(name))
  })
  return origin
}
