// What a browser loads for a verify-only agent, beside Veramo's core alone. Chunks that load on demand are left out.
import { gzipSync } from 'node:zlib'
import { bundleForBrowser } from '../__tests__/interop/bundle.js'
import { reportCost } from './harness.js'

async function loadedAtStart(entry) {
  const { outputFiles, metafile } = await bundleForBrowser(entry)
  const outputs = new Map(Object.entries(metafile.outputs).map(([file, output]) => [file.split('/').at(-1), output]))
  const names = new Set(['main.js'])
  for (const name of names) {
    for (const { path, kind } of outputs.get(name).imports)
      if (kind === 'import-statement') names.add(path.split('/').at(-1))
  }
  return Buffer.concat(outputFiles.filter(({ path }) => names.has(path.slice(1))).map(({ contents }) => contents))
}

const [wallet, core] = [
  await loadedAtStart('wallet-agent.js'),
  await loadedAtStart('../../node_modules/@veramo/core/build/agent.js'),
]
for (const [form, sizeOf] of [
  ['minified', ({ length }) => length],
  ['gzipped', (bytes) => gzipSync(bytes).length],
]) {
  reportCost({
    work: `Bundle a verify-only agent, ${form}`,
    beside: '`@veramo/core` alone',
    unit: 'KiB',
    ours: sizeOf(wallet) / 1024,
    theirs: sizeOf(core) / 1024,
  })
}
