import { expect, it } from 'vitest'
import { fromRecords } from '../../../src/did/dht/codec/from-records.js'
import { readPacket } from '../../../src/did/dht/codec/read-packet.js'
import { toRecords } from '../../../src/did/dht/codec/to-records.js'
import { writePacket } from '../../../src/did/dht/codec/write-packet.js'
import { fetchFrom } from '../../support/http.js'
import { describeVectors, readVector } from '../../support/vectors.js'
import { resolverOn, suffix } from './support.js'

const sorted = (records) => records.map(({ name, type, data }) => `${name} ${type} ${data}`).sort()

function specVector(number) {
  const { didDocument, dnsRecords, gateways, types, previousDid } = readVector(`did-dht/spec/vector-${number}.json`)
  const content = {
    document: didDocument,
    types,
    gateways: gateways.length ? gateways : undefined,
    previous: previousDid,
  }
  const records = dnsRecords.map(({ name, type, rdata }) => ({
    name: name.slice(0, -1),
    type,
    data: type === 'NS' ? rdata[0].slice(0, -1) : rdata.join(''),
  }))
  return { content, records }
}

describeVectors("the specification's did:dht vectors", () => {
  it.each([1, 2, 3])('writes the records of vector %i', (number) => {
    const { content, records } = specVector(number)
    expect(sorted(readPacket(writePacket(toRecords(content))))).toEqual(sorted(records))
  })

  it.each([1, 2, 3])('reads the document of vector %i', async (number) => {
    const { content, records } = specVector(number)
    expect(await fromRecords(content.document.id, readPacket(writePacket(records)))).toEqual(content)
  })

  it('compresses vector 3, which would not fit otherwise', () => {
    expect(writePacket(toRecords(specVector(3).content))).toHaveLength(891)
  })
})

describeVectors('payloads signed by @web5/dids', () => {
  async function resolveVector(name, change = (payload) => payload) {
    const vector = readVector(`did-dht/generated-web5-dids-1.2.0/${name}.json`)
    const payload = change(Buffer.from(vector.payloadHex, 'hex'))
    const fetch = fetchFrom({ [`https://relay.example/${suffix(vector.did)}`]: payload }, 'application/octet-stream')
    return { vector, result: await resolverOn(['https://relay.example'], { network: { fetch } })(vector.did) }
  }

  const READABLE = ['minimal', 'secp256k1', 'long-service', 'service-url-with-query', 'services-aka-controller-types']
  it.each(READABLE)('resolves %s to what was published, with the kid that the specification gives', async (name) => {
    const { vector, result } = await resolveVector(name)
    for (const method of vector.publishedDocument.verificationMethod) method.publicKeyJwk.kid = method.id.split('#')[1]
    expect(result.didDocument).toEqual(vector.publishedDocument)
    expect(result.didDocumentMetadata.versionId).toBe(String(vector.seq))
    expect(result.didDocumentMetadata.types).toEqual(vector.peerResolution.didDocumentMetadata.types?.map(String))
  })

  it('names the key type that is written as undefined', async () => {
    const { result } = await resolveVector('p256')
    expect(result.didResolutionMetadata).toEqual({
      error: 'invalidDidDocument',
      message: expect.stringMatching(/_k1\._did.*t=undefined.*2 \(P-256\)/),
    })
  })

  it('refuses a payload with one bit changed', async () => {
    const { result } = await resolveVector('minimal', (payload) =>
      payload.map((byte, at) => (at === 71 ? byte ^ 1 : byte)),
    )
    expect(result).toMatchObject({
      didDocument: null,
      didResolutionMetadata: { message: expect.stringContaining('signature') },
    })
  })
})
