import { beforeAll, describe, expect, it } from 'vitest'
import { didToUrl, didWebFromUrl } from '../../../src/index.js'
import { newController, startGateway } from '../../did/dht/support.js'
import { Log, newKey, V03, V10 } from '../../did/webvh/log-builder.js'
import { hostFiles } from '../../support/http.js'
import { outsider } from '../../support/outsider.js'

export function didScenarios(launch) {
  describe('DIDs', () => {
    let phone, host, relay, verifier
    beforeAll(async () => {
      ;[phone, host, relay] = await Promise.all([launch(), hostFiles(), startGateway()])
      for (const name of ['issuer.example', 'xn--bcher-kva.example'])
        phone.network.hosts.set(`https://${name}`, host.port)
      phone.network.hosts.set('https://relay.example', relay.port)
      verifier = await phone.createVerifier({ dht: { gateways: ['Relay.Example'] } })
    })
    const idOrError = async (didUrl) => {
      const { didDocument, didResolutionMetadata } = await verifier.resolveDid({ didUrl })
      return didDocument?.id ?? didResolutionMetadata.error
    }

    it('resolves did:key, did:jwk and did:dht', async () => {
      const dht = newController()
      relay.hold(dht.did, dht.version(1))
      for (const did of [`did:key:${newKey().multikey}`, outsider().did, dht.did])
        expect(await idOrError(did)).toBe(did)
    })

    const HOSTS = [
      'issuer.example',
      'Issuer.EXAMPLE',
      'b%C3%BCcher.example',
      'B%C3%9CCHER.example',
      'xn--bcher-kva.example',
    ]
    it.each(HOSTS)('resolves did:web, did:webvh and did:tdw at %s', async (domain) => {
      const logs = [V10, V03].map((method, at) => new Log(method, { address: `${domain}:${at}` }).add())
      logs.forEach((log, at) => host.put(`/${at}/did.jsonl`, log.text))
      host.put('/.well-known/did.json', JSON.stringify({ id: `did:web:${domain}` }))
      for (const did of [`did:web:${domain}`, ...logs.map((log) => log.did)]) expect(await idOrError(did)).toBe(did)
    })

    it.each(['0x7f.1', '127.1', '2130706433', '%EF%BC%91%EF%BC%92%EF%BC%97.1', 'LOCALHOST', 'a%EF%BC%8Fb.example'])(
      'refuses did:web:%s without a request',
      async (domain) => {
        const before = phone.network.requested.length
        expect(await idOrError(`did:web:${domain}`)).toBe('invalidDid')
        expect(phone.network.requested.slice(before)).toEqual([])
      },
    )

    it('maps between URLs and DIDs as Node does', async () => {
      for (const url of [
        'HTTPS://Bücher.example:443/a/../b/did.json',
        'example.com:8443/users/a@b',
        'example.com/a:1',
      ]) {
        const did = await phone.call('callExport', 'didWebFromUrl', url)
        expect(did).toBe(didWebFromUrl(url))
        expect(await phone.call('callExport', 'didToUrl', did)).toBe(didToUrl(did))
      }
    })

    const utf16 = (text) => Buffer.from(text, 'utf16le')
    it.each([
      ['UTF-8 with a mark', (text) => Buffer.from(`\ufeff${text}`), Buffer.of(0xc3, 0x28)],
      ['UTF-16LE with a mark', (text) => utf16(`\ufeff${text}`), utf16('\ud800')],
      ['UTF-16BE', (text) => utf16(text).swap16(), utf16('\udc00').swap16()],
    ])('reads a document in %s, unless it is damaged', async (name, encode, damage) => {
      const [whole, damaged] = ['whole', 'damaged'].map((part) => `${name.replaceAll(' ', '')}-${part}`)
      const textOf = (folder) => JSON.stringify({ id: `did:web:issuer.example:${folder}`, name: 'Åsa 🛩' })
      host.put(`/${whole}/did.json`, encode(textOf(whole)))
      const cut = encode(textOf(damaged).slice(0, -2)).length
      const bytes = encode(textOf(damaged))
      host.put(`/${damaged}/did.json`, Buffer.concat([bytes.subarray(0, cut), damage, bytes.subarray(cut)]))
      const { didDocument } = await verifier.resolveDid({ didUrl: `did:web:issuer.example:${whole}` })
      expect(didDocument).toMatchObject({ name: 'Åsa 🛩' })
      expect(await idOrError(`did:web:issuer.example:${damaged}`)).toBe('invalidDidDocument')
    })

    it("reads a DID URL's query as the standard does", async () => {
      const id = 'did:web:issuer.example:query'
      const service = [{ id: '#files', type: 'relativeRef', serviceEndpoint: 'https://files.example/' }]
      host.put('/query/did.json', JSON.stringify({ id, service }))
      const didUrl = `${id}?service=files&relativeRef=/a?b=c&other=100%`
      expect(JSON.stringify(await verifier.didDereference({ didUrl }))).toContain('"https://files.example/a?b=c"')
    })
  })
}
