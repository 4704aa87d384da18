import path from 'node:path'
import { build } from 'esbuild'

/** Bundles for browsers with no polyfills, so that any `node:` import fails it. Lazy imports become chunks. */
export function bundleForBrowser(entry, more = {}) {
  return build({
    entryPoints: { main: path.resolve(import.meta.dirname, entry) },
    outdir: '/',
    bundle: true,
    splitting: true,
    minify: true,
    format: 'esm',
    platform: 'browser',
    write: false,
    metafile: true,
    ...more,
  })
}
