import { DidDht } from '@web5/dids'
import dnsPacket from 'dns-packet'
import { describe, expect, it } from 'vitest'
import { agentOnGateway, resolverOn, service, startGateway, suffix } from '../did/dht/support.js'

const LONG_URL = `https://example.com/${'é'.repeat(150)}`

/** @web5/dids gives each JWK its thumbprint as `kid`, where the specification asks for the method's id. */
const withoutKids = (document) =>
  JSON.parse(JSON.stringify(document, (name, value) => (name === 'kid' ? undefined : value)))

describe('did:dht beside other implementations', () => {
  it('writes packets that dns-packet decodes, and that are smaller than its own', async () => {
    const { create, store, resolve } = await agentOnGateway()
    const gateways = ['one.gateway.example', 'https://two.gateway.example']
    // Not published, because that would contact these gateways.
    const { did } = await create({ publish: false, gateways, services: [service('long', LONG_URL)], types: [1, 2] })
    expect((await resolve(did)).didResolutionMetadata.error).toBe('notFound')
    const packet = Buffer.from((await store.get(did)).data.payload, 'base64url').subarray(72)
    const decoded = dnsPacket.decode(packet)
    expect(dnsPacket.decode.bytes).toBe(packet.length)
    expect(decoded).toMatchObject({ type: 'response', flag_aa: true })
    const root = `_did.${suffix(did)}`
    const text = (data) => (Array.isArray(data) ? data.map(String).join('') : data)
    expect(decoded.answers.map(({ name, type, ttl, data }) => [name, type, ttl, text(data)])).toEqual([
      [root, 'NS', 7200, 'one.gateway.example'],
      [root, 'NS', 7200, 'two.gateway.example'],
      ['_k0._did', 'TXT', 7200, expect.stringMatching(/^t=0;k=[\w-]{43}$/)],
      ['_s0._did', 'TXT', 7200, `id=long;t=LinkedDomains;se=${LONG_URL}`],
      ['_typ._did', 'TXT', 7200, 'id=1,2'],
      [root, 'TXT', 7200, 'v=0;vm=k0;auth=k0;asm=k0;inv=k0;del=k0;svc=s0'],
    ])
    expect(packet.length).toBeLessThan(dnsPacket.encode(decoded).length - 100)
  })

  it('publishes and updates a DID that @web5/dids resolves as we do', async () => {
    const { agent, create, gateway, resolve } = await agentOnGateway()
    // No P-256 key: @web5/dids cannot read the registry's key type 2.
    const keys = [{ type: 'Secp256k1', id: 'sig' }, { type: 'X25519' }]
    const { did } = await create({ keys, controller: 'did:example:a', alsoKnownAs: ['did:example:b'], types: [7] })
    const { versionId } = await agent.didManagerAddService({ did, service: service('long', [LONG_URL, 'urn:b']) })
    const theirs = await DidDht.resolve(did, { gatewayUri: gateway.origin })
    expect(theirs.didDocumentMetadata).toMatchObject({ versionId, types: [7] })
    expect(theirs.didDocument.verificationMethod).toHaveLength(3)
    expect(withoutKids(theirs.didDocument)).toEqual(withoutKids((await resolve(did)).didDocument))
  })

  it('leaves @web5/dids a valid minimal document of a rotated, disclosable DID', async () => {
    const { agent, create, gateway, resolve } = await agentOnGateway()
    const first = await create({ disclosable: true, services: [service('private')] })
    const { did } = await agent.didDhtRotate({ did: first.did })
    const { didDocument } = await DidDht.resolve(did, { gatewayUri: gateway.origin })
    expect(didDocument.assertionMethod).toEqual([`${did}#0`])
    expect(withoutKids(didDocument)).toEqual(withoutKids((await resolve(did)).didDocument))
    expect(didDocument.service).toBeUndefined()
  })

  it('resolves a DID that @web5/dids publishes', async () => {
    const gateway = await startGateway()
    const services = [
      { id: 'dwn', type: 'DecentralizedWebNode', serviceEndpoint: ['https://example.com/?a=b'], enc: '#0' },
    ]
    const theirs = await DidDht.create({ options: { gatewayUri: gateway.origin, services } })
    const { didDocument } = await resolverOn([gateway])(theirs.uri)
    expect(withoutKids(didDocument)).toEqual(withoutKids(theirs.document))
  })
})
