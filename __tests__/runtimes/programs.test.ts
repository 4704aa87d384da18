import { beforeAll, describe, expect, it } from 'vitest'
import { ALIAS, issuerAt, proxyTo, ROOT } from './hosts.js'
import { bundle, COMMANDS, createApp, startProgram, WRANGLER_CONDITIONS } from './launch.js'
import { DEFAULTS, PRIVATE, scenario } from './scenario.js'

let app
beforeAll(() => void (app = createApp(ROOT.pem)))

it.each([
  ['a page, as in jsdom or Electron', 'globalThis.document = {}'],
  ['React Native', "Object.defineProperty(globalThis, 'navigator', { value: { product: 'ReactNative' } })"],
])('a bundle for browsers fetches where there is %s', async (_name, preparation) => {
  const command = [process.execPath, '--import', `data:text/javascript,${preparation}`]
  const verify = startProgram(app, command, { file: await bundle(app, 'program.js', ['browser']) })
  expect(await verify({ credential: (await issuerAt()).credential(1) })).toBe('revoked')
})

for (const [name, command] of Object.entries(COMMANDS)) {
  describe.skipIf(!command[0])(`on ${name}`, () => {
    const runtime = {}
    beforeAll(() => void (runtime.open = runtime.stock = startProgram(app, command)))

    scenario(runtime, /has no public address/)

    it.skipIf(!ALIAS)('uses a proxy only when told to, and keeps the guard and TLS through it', async () => {
      const { credential, port, seen } = await issuerAt(ALIAS.name, { certifiedFor: ALIAS.name })
      const { url, asked } = await proxyTo(port)
      const env = { HTTP_PROXY: url, HTTPS_PROXY: url, ALL_PROXY: url, NODE_USE_ENV_PROXY: '1' }
      const verify = startProgram(app, command, { env })
      const verdictWith = (network, uri = undefined) => verify({ credential: credential(1, uri), options: { network } })

      for (const proxy of [false, true, url]) expect(await verdictWith({ proxy })).toMatch(/has no public address/)
      expect(seen.connections).toBe(0)
      expect(await verdictWith({ allowPrivate: true })).toBe('revoked')
      expect(asked).toEqual([])

      expect(await verdictWith({ allowPrivate: true, proxy: true })).toBe('revoked')
      expect(await verdictWith({ allowPrivate: true, proxy: url }, `https://localhost:${port}/list`)).toMatch(
        /altnames/,
      )
      expect(asked).toEqual([`${ALIAS.name}:${port}`, `localhost:${port}`])
      expect(seen.requests).toHaveLength(2)
    })

    it.each([[['browser']], [[]], [WRANGLER_CONDITIONS]])(
      'fetches only through network.fetch when bundled by the conditions %j',
      async (conditions) => {
        const verify = startProgram(app, command, { file: await bundle(app, 'program.js', conditions) })
        const { credential, seen, port } = await issuerAt()
        const refusal = /cannot check addresses.*network\.fetch/
        expect(await verify({ credential: credential(1), ...PRIVATE })).toMatch(refusal)
        if (ALIAS) {
          const byName = credential(1, `https://${ALIAS.name}:${port}/list`)
          expect(await verify({ credential: byName, ...DEFAULTS })).toMatch(refusal)
        }
        expect(seen.connections).toBe(0)
        expect(await verify({ credential: credential(1), ...PRIVATE, hasOwnFetch: true })).toBe('revoked')
      },
    )
  })
}
