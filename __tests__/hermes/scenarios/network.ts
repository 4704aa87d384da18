import { beforeAll, describe, expect, it } from 'vitest'
import { verdictOf } from '../../support/agents.js'
import { hostFiles, listen } from '../../support/http.js'
import { bitstringEntry, outsider } from '../../support/outsider.js'

const issuer = outsider()
const credentialAt = (uri) => issuer.credential({ vc: { credentialStatus: bitstringEntry(uri, 7) } })

export function networkScenarios(launch, kind) {
  describe('the network', () => {
    let phone, host
    beforeAll(async () => {
      ;[phone, host] = await Promise.all([launch(), hostFiles()])
      for (const origin of [
        'https://issuer.example',
        'https://cdn.example',
        'http://cdn.example',
        'https://localhost',
      ]) {
        phone.network.hosts.set(origin, host.port)
      }
    })

    /** The error's message or `'verified'`, and what the phone asked for. */
    async function check(uri, options = {}) {
      const [verifier, before] = [await phone.createVerifier(options), phone.network.requested.length]
      const { error } = await verifier.verifyCredential({ credential: credentialAt(uri) })
      return { outcome: error?.message ?? 'verified', requested: phone.network.requested.slice(before) }
    }

    it.each(['/plain', '/with?a=1', '/a|b^c', '/fragment#list'])(
      'asks for %s as it is, and sees no redirect',
      async (path) => {
        const uri = `https://issuer.example${path}`
        const { href, pathname, search } = new URL(uri)
        for (const spelling of [pathname, pathname.replace('^', '%5E')])
          host.put(spelling + search, issuer.bitstringList(uri))
        const { outcome, requested } = await check(uri, { limits: { redirects: 0 } })
        expect([outcome, requested.map((each) => decodeURI(each))]).toEqual(['verified', [decodeURI(href)]])
      },
    )

    it("does not let the phone's HTTP cache answer in the server's place", async () => {
      const uri = 'https://cached.example/list'
      let [list, etag] = [issuer.bitstringList(uri), '"1"']
      const statuses = []
      const server = await listen((request, response) => {
        statuses.push(request.headers['if-none-match'] === etag ? 304 : 200)
        response.writeHead(statuses.at(-1), { etag, 'cache-control': 'max-age=3600' }).end(list)
      })
      phone.network.hosts.set('https://cached.example', server.port)
      const [verifier, credential] = [await phone.createVerifier(), credentialAt(uri)]
      expect([await verdictOf(verifier, credential), await verdictOf(verifier, credential)]).toEqual([
        'verified',
        'verified',
      ])
      // The cache does answer those who let it.
      const old = await phone.call('fetchText', `${uri}?other`)
      ;[list, etag] = [issuer.bitstringList(uri, { set: [7] }), '"2"']
      expect(await phone.call('fetchText', `${uri}?other`)).toBe(old)

      expect((await check(uri)).outcome).toMatch(/revoked/)
      expect(await verdictOf(verifier, credential)).toBe('revoked')
      expect(statuses).toEqual([200, 304, 200, 200, 200])
    })

    let count = 0
    /** A list that has moved to `location`, in which `*` stands for its file. */
    function movedTo(location) {
      const [uri, file] = [`https://issuer.example/lists/old/${++count}`, `list-${count}`]
      host.put(new URL(uri).pathname, '', { status: 302, headers: { location: location.replace('*', file) } })
      host.put(`/${file}`, issuer.bitstringList(uri))
      return uri
    }

    it.each(['https://cdn.example/*', '//cdn.example/*', '/*', '../../*'])(
      'follows a redirect to %s, unless limits.redirects is 0',
      async (location) => {
        const uri = movedTo(location)
        expect((await check(uri)).outcome).toBe('verified')
        expect((await check(uri, { limits: { redirects: 0 } })).outcome).toContain('limits.redirects (0)')
      },
    )

    it.each([
      ['http://127.0.0.1:PORT/*', 'is plain HTTP'],
      ['http://cdn.example/*', 'is plain HTTP'],
      ['https://localhost/*', 'is not a public address'],
    ])('refuses a redirect to %s, unless allowPrivate is set', async (location, reason) => {
      const uri = movedTo(location.replace('PORT', host.port))
      const { outcome, requested } = await check(uri)
      expect(outcome).toContain(reason)
      // Bare React Native cannot be kept from following it.
      expect(requested).toHaveLength(kind === 'expo' ? 1 : 2)
      expect((await check(uri, { network: { allowPrivate: true } })).outcome).toBe('verified')
    })

    it.each([
      ['HTTPS://127.0.0.1/list', 'is not a public address'],
      ['https://0x7f.1/list', 'is not a public address'],
      ['https://127.1/list', 'is not a public address'],
      ['https://127.0.0.1./list', 'is not a public address'],
      ['https://%31%32%37.0.0.1/list', 'is not a public address'],
      ['https://１２７。０。０。１/list', 'is not a public address'],
      ['https://ⓛocalhost/list', 'is not a public address'],
      ['https://[::1]/list', 'is not a public address'],
      ['https://[::ffff:127.0.0.1]/list', 'is not a public address'],
      ['https:127.0.0.1/list', 'is not a public address'],
      ['https:///127.0.0.1/list', 'is not a public address'],
      ['https://127.0.0.1\\.issuer.example/list', 'is not a public address'],
      ['https://127.0.0.1\\@issuer.example/list', 'is not a public address'],
      ['https://127.0.0.1/@issuer.example/list', 'is not a public address'],
      ['HTTP://issuer.example/list', 'is plain HTTP'],
      ['HTTPS://issuer.example@127.0.0.1/list', 'holds a user name'],
      ['https://:secret@issuer.example/list', 'holds a user name'],
    ])('refuses %s without a request', async (uri, reason) => {
      expect(await check(uri)).toEqual({ outcome: expect.stringContaining(reason), requested: [] })
    })

    it.each([
      ['HTTPS://ISSUER.example/upper', '/upper'],
      ['https://issuer.example/a/../%2e/dots', '/dots'],
      ['https://issuer.example\\backslash', '/backslash'],
      ['https://issuer.example/users/a:b@c', '/users/a:b@c'],
    ])('requests %s in the form that it checked', async (uri, path) => {
      host.put(path, issuer.bitstringList(uri))
      expect(await check(uri)).toEqual({ outcome: 'verified', requested: [`https://issuer.example${path}`] })
    })

    it('refuses a body that is over the limit', async () => {
      const uri = 'https://issuer.example/large'
      const list = issuer.bitstringList(uri)
      host.put('/large', list)
      const within = (statusListDownloadBytes) => check(uri, { limits: { statusListDownloadBytes } })
      expect((await within(list.length)).outcome).toBe('verified')
      expect((await within(list.length - 1)).outcome).toContain('over the limit')
    })

    it('gives up on a server that does not answer', async () => {
      phone.network.hosts.set('https://silent.example', (await listen(() => undefined)).port)
      const { outcome } = await check('https://silent.example/list', { network: { timeoutMs: 50 } })
      expect(outcome).toContain('no complete answer within 50 ms')
    })
  })
}
