import path from 'node:path'
import { build } from 'esbuild'
import { expect, it } from 'vitest'

it('keeps pkijs out of what a browser loads first', async () => {
  const { metafile } = await build({
    entryPoints: { main: path.resolve(import.meta.dirname, '../../dist/index.js') },
    ...{
      outdir: 'bundle',
      bundle: true,
      splitting: true,
      format: 'esm',
      platform: 'browser',
      write: false,
      metafile: true,
    },
  })
  const { outputs } = metafile
  const eager = new Set(['bundle/main.js'])
  for (const name of eager) {
    for (const { kind, path: chunk } of outputs[name].imports) if (kind === 'import-statement') eager.add(chunk)
  }
  const withPkijs = Object.keys(outputs).filter((name) =>
    Object.keys(outputs[name].inputs).some((input) => /pkijs|asn1js/.test(input)),
  )
  expect(withPkijs).not.toEqual([])
  expect(withPkijs.filter((name) => eager.has(name))).toEqual([])
})
