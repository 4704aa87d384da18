import path from 'node:path'
import { gzipSync } from 'node:zlib'
import { build } from 'vite'
import { bundleForBrowser } from './bundle.js'

// Each bundler gives chunks of the form { name, code, modules, imports, isEntry }, where imports are the static ones.

export async function viteChunks(entry) {
  const input = path.resolve(import.meta.dirname, entry)
  const { output } = await build({
    configFile: false,
    logLevel: 'error',
    build: { write: false, rolldownOptions: { input } },
  })
  return output.map(({ fileName, code, moduleIds, imports, isEntry }) => ({
    name: fileName,
    code,
    modules: moduleIds,
    imports,
    isEntry,
  }))
}

export async function esbuildChunks(entry) {
  const { outputFiles, metafile } = await bundleForBrowser(entry)
  return Object.entries(metafile.outputs).map(([file, { inputs, imports }]) => {
    const name = path.basename(file)
    return {
      name,
      code: outputFiles.find((each) => path.basename(each.path) === name).text,
      modules: Object.keys(inputs),
      imports: imports.filter(({ kind }) => kind === 'import-statement').map((each) => path.basename(each.path)),
      isEntry: name === 'main.js',
    }
  })
}

/** What a page has loaded at its start, or once it has also needed the modules that match `needed`. */
export function loaded(chunks, needed) {
  const found = new Set(chunks.filter(({ isEntry, modules }) => isEntry || modules.some((id) => needed?.test(id))))
  for (const { imports } of found) for (const chunk of chunks) if (imports.includes(chunk.name)) found.add(chunk)
  return [...found]
}

/** As one file. */
export const gzippedKiB = (chunks) => gzipSync(chunks.map(({ code }) => code).join('')).length / 1024
