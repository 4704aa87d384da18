// What a browser loads for the README's verifier, minified and gzipped.
import { esbuildChunks, gzippedKiB, loaded, viteChunks } from '../__tests__/interop/chunks.js'
import { reportCost } from './harness.js'

const FIRST_CREDENTIAL = /did\/web\/resolution\.js|status-lookup\.js|portable-zlib\.js/
const TARGET_KIB = 60

const [imports, page, veramo] = [
  await viteChunks('verifier-imports.js'),
  await viteChunks('../../bench/browser-page.js'),
  await viteChunks('../../bench/veramo-page.js'),
]
const split = loaded(await esbuildChunks('verifier-imports.js'))
const sumOf = (chunks) => chunks.reduce((sum, chunk) => sum + gzippedKiB([chunk]), 0)
const toTarget = (work, ours) => reportCost({ work, beside: 'The target', unit: 'KiB', ours, theirs: TARGET_KIB }, 1)

toTarget('Our four imports at first, with Vite', sumOf(loaded(imports)))
toTarget('The same with esbuild, as one file', gzippedKiB(split))
toTarget(`The same with esbuild, in its ${split.length} files`, sumOf(split))
reportCost({
  work: 'Our four imports after a did:web credential with a list, with Vite',
  beside: 'All their chunks',
  unit: 'KiB',
  ours: sumOf(loaded(imports, FIRST_CREDENTIAL)),
  theirs: sumOf(imports),
})
reportCost({
  work: "The README's whole verifier at first, with Vite",
  beside: "Veramo's two imports alone",
  unit: 'KiB',
  ours: sumOf(loaded(page)),
  theirs: sumOf(loaded(veramo)),
})
