import { createHash } from 'node:crypto'
import canonicalize from 'canonicalize'
import { describe, expect, it } from 'vitest'
import { identityDocument } from '../../../src/did/dht/codec/content.js'
import { hostFiles } from '../../support/http.js'
import { agentOnGateway, newController, resolverOn, service, startGateway } from './support.js'

const refused = (text) => ({
  didDocument: null,
  didResolutionMetadata: { error: 'invalidDidDocument', message: expect.stringContaining(text) },
})
const hashOf = ({ document, salt }) =>
  createHash('sha256').update(Buffer.from(salt, 'base64url')).update(canonicalize(document)).digest('base64url')

async function disclosable(setting = true, more = {}) {
  const setup = await agentOnGateway(more)
  const services = [service('secret-inbox', { uri: 'https://exämple.com/a,b;c', accept: ['x'.repeat(3000)] })]
  const { did } = await setup.create({ disclosable: setting, services, keys: [{ type: 'Secp256r1', id: 'sig' }] })
  return { ...setup, did, disclosure: await setup.agent.didDhtDisclose({ did }) }
}

describe('disclosable did:dht documents', () => {
  it('publishes the documented commitment and nothing of the document', async () => {
    const { did, disclosure, gateway, resolve } = await disclosable()
    expect(gateway.latest(did).toString('latin1')).toContain(`v=0;h=${hashOf(disclosure)}`)
    expect(gateway.latest(did).toString('latin1')).not.toMatch(/secret-inbox|_k1/)
    const result = await resolve(did)
    expect(result.didDocument).toEqual(identityDocument(did))
    expect(result.didDocumentMetadata).toMatchObject({ disclosed: false, commitment: { hash: hashOf(disclosure) } })
    expect(result.didResolutionMetadata.warnings).toEqual([expect.stringContaining('a fuller one')])
  })

  it('gives the full document to a caller who has the disclosure, and not to the next', async () => {
    const { did, disclosure, gateway } = await disclosable()
    const resolve = resolverOn([gateway])
    const result = await resolve(did, { disclosure })
    expect(result.didDocument.service[0].serviceEndpoint.uri).toBe('https://exämple.com/a,b;c')
    expect(result).toMatchObject({ didDocument: disclosure.document, didDocumentMetadata: { disclosed: true } })
    expect(result.didResolutionMetadata.warnings).toBeUndefined()
    expect((await resolve(did)).didDocument.service).toBeUndefined()
    const knowing = resolverOn([gateway], {
      dht: { disclosures: async (asked) => (asked === did ? disclosure : undefined) },
    })
    expect((await knowing(did)).didDocument).toEqual(disclosure.document)
  })

  it('reads a disclosure as people save it', async () => {
    const { did, disclosure, resolve } = await disclosable()
    const text = `\ufeff${JSON.stringify(disclosure, null, 2).replaceAll('\n', '\r\n')}\r\n`
    for (const saved of [text, Buffer.from(text), Buffer.from(text, 'utf16le')]) {
      expect((await resolve(did, { disclosure: saved })).didDocument).toEqual(disclosure.document)
    }
  })

  it('refuses one that is altered, malformed or for another DID', async () => {
    const { did, disclosure, resolve } = await disclosable()
    const { document, salt } = disclosure
    const deep = JSON.parse('['.repeat(100) + ']'.repeat(100))
    for (const [given, fault] of [
      [{ salt, document: { ...document, service: [] } }, 'does not match'],
      [{ document, salt: 'A'.repeat(43) }, 'does not match'],
      [{ document, salt: salt.slice(0, 40) }, '32 bytes'],
      [{ salt, document: { ...document, id: newController().did } }, 'is for'],
      [{ salt, document: { ...document, deep } }, 'limits.nesting'],
      [document, '{ document, salt }'],
      ['x'.repeat(2 ** 20 + 1), 'limits.didDocumentBytes'],
    ]) {
      expect(await resolve(did, { disclosure: given })).toMatchObject(refused(fault))
    }
  })

  it('refuses a committed document that drops the identity key', async () => {
    const [gateway, { did, version }] = [await startGateway(), newController()]
    const disclosure = { document: { ...identityDocument(did), assertionMethod: [] }, salt: 'A'.repeat(43) }
    gateway.hold(did, version(1, { commitment: { hash: hashOf(disclosure) } }))
    expect(await resolverOn([gateway])(did, { disclosure })).toMatchObject(refused('assertionMethod'))
  })

  it('outdates a disclosure when the document changes, and only then', async () => {
    const { agent, did, disclosure, resolve, update } = await disclosable()
    await update(did, { types: [1] })
    expect((await resolve(did, { disclosure })).didDocumentMetadata).toMatchObject({ disclosed: true, types: ['1'] })
    await agent.didManagerRemoveService({ did, id: '#secret-inbox' })
    const next = await agent.didDhtDisclose({ did })
    expect(next.salt).not.toBe(disclosure.salt)
    expect(await resolve(did, { disclosure })).toMatchObject(refused('outdated'))
    expect((await resolve(did, { disclosure: next })).didDocument).toEqual(next.document)

    await update(did, { disclosable: false })
    expect((await resolve(did)).didDocument).toEqual(next.document)
    expect(await resolve(did, { disclosure: next })).toMatchObject(refused('outdated'))
    await expect(agent.didDhtDisclose({ did })).rejects.toThrow('nothing to disclose')
    await agent.didDhtDeactivate({ did })
    expect((await resolve(did, { disclosure })).didDocument).toStrictEqual({ id: did })
  })

  it('looks again when the disclosure is newer than its cache', async () => {
    const [gateway, { did, version }] = [await startGateway(), newController()]
    const resolve = resolverOn([gateway])
    gateway.hold(did, version(1))
    await resolve(did)
    const disclosure = { document: identityDocument(did), salt: 'A'.repeat(43) }
    gateway.hold(did, version(2, { commitment: { hash: hashOf(disclosure) } }))
    expect((await resolve(did, { disclosure })).didDocumentMetadata).toMatchObject({ versionId: '2', disclosed: true })
  })

  it('fetches it from its URL, says if it cannot, and refuses an outdated copy', async () => {
    const host = await hostFiles()
    const { agent, did, disclosure, resolve } = await disclosable({ url: `${host.origin}/me.json?v=1` })
    const missing = await resolve(did)
    expect(missing.didDocumentMetadata.disclosed).toBe(false)
    expect(missing.didResolutionMetadata.warnings).toEqual([expect.stringContaining('HTTP 404')])

    host.put('/me.json?v=1', JSON.stringify(disclosure))
    host.requests.length = 0
    await agent.resolveDid({ didUrl: did })
    expect((await agent.resolveDid({ didUrl: did })).didDocument).toEqual(disclosure.document)
    expect(host.requests).toHaveLength(1)

    await agent.didManagerAddService({ did, service: service('more') })
    expect(await agent.resolveDid({ didUrl: did })).toMatchObject(refused('outdated'))
    const next = await agent.didDhtDisclose({ did })
    expect((await resolve(did, { disclosure: next })).didDocument).toEqual(next.document)
  })

  it('holds the document to the limit that resolvers apply', async () => {
    const limits = { didDocumentBytes: 5000 }
    const { agent, did } = await disclosable(true, { limits })
    const large = service('more', 'x'.repeat(2000))
    await expect(agent.didManagerAddService({ did, service: large })).rejects.toThrow('limits.didDocumentBytes')
  })
})
