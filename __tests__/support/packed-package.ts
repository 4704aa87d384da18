import { execFile } from 'node:child_process'
import { cpSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { promisify } from 'node:util'
import manifest from '../../package.json' with { type: 'json' }
import { temporaryFolder } from './cleanup.js'

/** Makes the tarball that would be published, and gives its path. */
export async function packPackage() {
  // Packing from a copy without scripts keeps `prepare` from rebuilding dist/ under the other tests.
  const cwd = temporaryFolder()
  for (const name of [...manifest.files, 'README.md', 'LICENSE'])
    cpSync(path.resolve(import.meta.dirname, '../..', name), path.join(cwd, name), { recursive: true })
  writeFileSync(path.join(cwd, 'package.json'), JSON.stringify({ ...manifest, scripts: {} }))
  const { stdout } = await promisify(execFile)('npm', ['pack', '--json', '--offline'], { cwd })
  return path.join(cwd, JSON.parse(stdout)[0].filename)
}
