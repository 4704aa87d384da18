import { spawn } from 'node:child_process'
import { once } from 'node:events'
import path from 'node:path'
import { describe, expect, it } from 'vitest'
import { resolverOn, service, startGateway } from '../../did/dht/support.js'
import { releaseLater } from '../../support/cleanup.js'
import { fetchFrom } from '../../support/http.js'
import { agentWith, resolverPlugin } from '../../support/identity.js'
import { guideIssuer } from '../guide.js'

const RELAYS = ['https://pkarr.pubky.app', 'https://pkarr.pubky.org', 'https://relay.pkarr.org']
const SECRET_KEY = '11'.repeat(32)

/** Runs the guide's issuer on a free port, and gives the port. */
async function startIssuer() {
  const code = guideIssuer().replace('listen(4000,', 'listen(0,')
  const cwd = path.resolve(import.meta.dirname, '../../..')
  const issuer = spawn(process.execPath, ['--input-type=module', '-e', code], {
    cwd,
    stdio: ['ignore', 'pipe', 'inherit'],
  })
  releaseLater(() => issuer.kill())
  const [line] = await Promise.race([once(issuer.stdout, 'data'), once(issuer, 'exit')])
  return Number(/^Listening on port (\d+)\./.exec(line)[1])
}

export function guideScenarios(launch, kind) {
  describe('the wallets guide', () => {
    it('shows a verified credential, and then its revocation, with no polyfill', async () => {
      const [port, phone] = await Promise.all([startIssuer(), launch()])
      phone.network.hosts.set('http://localhost:4000', port)
      const globals = () => phone.call('typesOf', ['TextDecoder', 'crypto', 'Buffer', 'Intl'])
      expect(await globals()).toEqual([
        kind === 'expo' ? 'function' : 'undefined',
        'undefined',
        'undefined',
        'undefined',
      ])
      const screen = expect.poll(() => phone.call('textsOnScreen'), { timeout: 60_000 })

      await phone.call('showApp')
      await screen.toEqual(['Verified', 'CHECK AGAIN'])
      await fetch(`http://127.0.0.1:${port}/revoke`, { method: 'POST' })
      await phone.call('pressButton')
      await screen.toEqual(['Not verified: revoked', 'CHECK AGAIN'])
      expect(await globals()).toEqual(['function', 'undefined', 'undefined', 'undefined'])
    })

    it('creates a did:dht and a did:webvh, and changes them after a restart', async () => {
      const relay = await startGateway()
      async function start(device?) {
        const phone = await launch(device)
        for (const origin of RELAYS) phone.network.hosts.set(origin, relay.port)
        await phone.call('runEntryFile')
        const at = await phone.call('openIdentityAgent', SECRET_KEY)
        const execute = (method, args) => phone.call('execute', at, method, args)
        const dht = await execute('didManagerGetOrCreate', { provider: 'did:dht', alias: 'me' })
        const webvh = await execute('didManagerGetOrCreate', {
          provider: 'did:webvh',
          alias: 'wallet.example:users:ada',
        })
        return { ...phone, execute, dids: [dht.did, webvh.did] }
      }
      const first = await start()
      first.stop()
      const { execute, dids } = await start(first.device)
      expect(dids).toEqual(first.dids)
      for (const did of dids) await execute('didManagerAddService', { did, service: service('inbox') })

      // Node checks what the phone has signed.
      const { files } = await execute('didWebvhGetFiles', { did: dids[1] })
      const network = { fetch: fetchFrom(Object.fromEntries(files.map(({ url, body }) => [url, body]))) }
      const resolutions = [
        await resolverOn([relay])(dids[0]),
        await agentWith(resolverPlugin({ network })).resolveDid({ didUrl: dids[1] }),
      ]
      for (const { didDocument } of resolutions) {
        expect([didDocument.service[0].serviceEndpoint].flat()).toEqual(['https://example.com/inbox'])
      }
    }, 300_000)
  })
}
