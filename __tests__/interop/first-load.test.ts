import { describe, expect, it } from 'vitest'
import { esbuildChunks, gzippedKiB, loaded, viteChunks } from './chunks.js'

const ON_DEMAND = {
  'did:dht': /did\/dht\/codec\//,
  'did:webvh': /did\/webvh\/log\/|fast-json-patch/,
  CBOR: /cborg/,
  'the curves': /@noble\/curves/,
  RSA: /micro-rsa/,
  'X.509': /pkijs|asn1js/,
  signing: /signing-key\.js/,
  watching: /verifier\/watching\//,
}
const modulesIn = (chunks) => chunks.flatMap(({ modules }) => modules)

describe.each([
  ['Vite', viteChunks],
  ['esbuild', esbuildChunks],
])("the README verifier's imports, bundled by %s", async (_bundler, chunksOf) => {
  const chunks = await chunksOf('verifier-imports.js')

  it('load under 60 KiB at first', () => {
    expect(gzippedKiB(loaded(chunks))).toBeLessThan(60)
  })

  it.each(Object.entries(ON_DEMAND))('do not need %s for a did:web and a JWT list', (_feature, pattern) => {
    const needed = loaded(chunks, /did\/web\/resolution\.js|status-lookup\.js|portable-zlib\.js/)
    expect(modulesIn(needed).filter((id) => pattern.test(id))).toEqual([])
    expect(modulesIn(chunks).filter((id) => pattern.test(id))).not.toEqual([])
  })

  it("hold the schemas of their own plugins, and not the manager's", () => {
    const code = chunks.map(({ code }) => code).join('')
    expect([/prefetchStatusLists:\{description/.test(code), /statusListCreate:\{description/.test(code)]).toEqual([
      true,
      false,
    ])
  })
})
