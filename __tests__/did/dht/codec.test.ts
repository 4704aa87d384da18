import { ed25519, x25519 } from '@noble/curves/ed25519.js'
import { p256 } from '@noble/curves/nist.js'
import { secp256k1 } from '@noble/curves/secp256k1.js'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { identityDocument, methodOf } from '../../../src/did/dht/codec/content.js'
import { fromRecords } from '../../../src/did/dht/codec/from-records.js'
import { didOfKey, identityKeyOf } from '../../../src/did/dht/codec/identifier.js'
import { readPacket } from '../../../src/did/dht/codec/read-packet.js'
import { toRecords } from '../../../src/did/dht/codec/to-records.js'
import { writePacket } from '../../../src/did/dht/codec/write-packet.js'
import { DidStatusError } from '../../../src/index.js'
import { keyFromBytes } from '../../../src/keys/public-key.js'
import { newController, suffix } from './support.js'

const SEEDED = { seed: 4, numRuns: 200 }
const secret = (byte) => new Uint8Array(32).fill(byte)
const KEYS = Object.entries({ Ed25519: ed25519, secp256k1, 'P-256': p256, X25519: x25519 }).map(([type, curve]) =>
  keyFromBytes(type, curve.getPublicKey(secret(2))),
)
const did = didOfKey({ bytes: ed25519.getPublicKey(secret(1)) })
const ROOT = `_did.${suffix(did)}`
const txt = (name, data) => ({ name, type: 'TXT', data })
const withService = (more) => ({
  document: { ...identityDocument(did), service: [{ id: `${did}#a`, type: 'T', serviceEndpoint: ['urn:a'], ...more }] },
})
const read = async (records) => fromRecords(did, readPacket(writePacket(records)))

describe('did:dht identifiers', () => {
  it('spells each key in one way, and reads it back', () => {
    fc.assert(
      fc.property(fc.uint8Array({ minLength: 32, maxLength: 32 }), (seed) => {
        const bytes = ed25519.getPublicKey(seed)
        expect(identityKeyOf(didOfKey({ bytes })).bytes).toEqual(bytes)
      }),
      SEEDED,
    )
  })

  it.each([
    ['short', did.slice(0, -2) + 'y'],
    ['in upper case', `did:dht:${suffix(did).toUpperCase()}`],
    ['with spare bits set', did.slice(0, -1) + 'b'],
    ['of a weak key', didOfKey({ bytes: new Uint8Array(32) })],
  ])('refuses one that is %s', (_name, text) => {
    expect(() => identityKeyOf(text)).toThrow(/^invalid_did: /)
  })
})

describe('did:dht documents and records', () => {
  const value = fc.string({ unit: 'grapheme', minLength: 1, maxLength: 8 }).filter((text) => !/[;,]/.test(text))
  const contents = fc
    .record({
      keys: fc.shuffledSubarray(KEYS, { maxLength: 3 }),
      named: fc.boolean(),
      endpoints: fc.array(fc.array(value, { minLength: 1, maxLength: 2 }), { minLength: 1, maxLength: 2 }),
      sig: fc.oneof(value, fc.array(value, { minLength: 2, maxLength: 2 })),
      types: fc.uniqueArray(fc.nat(99), { minLength: 1, maxLength: 3 }),
      controller: fc.constantFrom('did:example:a', ['did:example:a', 'did:example:b']),
    })
    .map(({ keys, named, endpoints, sig, types, controller }) => {
      const document = { ...identityDocument(did), controller }
      for (const [at, key] of keys.entries()) {
        const method = methodOf(did, key, named ? { id: `n${at}`, alg: 'x', controller: 'did:example:c' } : {})
        document.verificationMethod.push(method)
        ;(document[key.type === 'X25519' ? 'keyAgreement' : 'assertionMethod'] ??= []).push(method.id)
      }
      document.service = endpoints.map((serviceEndpoint, at) => ({
        id: `${did}#s${at}`,
        type: 'T',
        serviceEndpoint,
        sig,
      }))
      return { document, types, gateways: ['gateway.example'] }
    })

  it('reads back what it writes, in any order of the records', async () => {
    const shuffled = contents.chain((content) => {
      const records = toRecords(content)
      return fc.tuple(fc.constant(content), fc.shuffledSubarray(records, { minLength: records.length }))
    })
    await fc.assert(
      fc.asyncProperty(shuffled, async ([content, records]) => void expect(await read(records)).toEqual(content)),
      SEEDED,
    )
  })

  it('keeps = in a value, and splits long text between characters', async () => {
    const content = withService({ serviceEndpoint: [`https://example.com/?a=b==&c=${'é😀'.repeat(90)}`] })
    expect(await read(toRecords(content))).toEqual(content)
  })

  it('takes 1,000 bytes and refuses 1,001, naming the size and the largest part', () => {
    const packetWith = (length) => writePacket(toRecords(withService({ serviceEndpoint: 'x'.repeat(length) })))
    const fitting = 600 + 1000 - packetWith(600).length - 1
    expect(packetWith(fitting)).toHaveLength(1000)
    expect(() => packetWith(fitting + 1)).toThrow(
      /takes 1001 bytes, 1 more.*the service "#a" \(\d+ bytes\).*disclosable/,
    )
  })

  it.each([
    [{ serviceEndpoint: 'https://example.com/a,b' }, '%2C'],
    [{ serviceEndpoint: 'https://example.com/a;t=x' }, '%3B'],
    [{ serviceEndpoint: { uri: 'https://example.com' } }, 'holds only text'],
    [{ serviceEndpoint: 'lone \ud800' }, 'holds only text'],
    [{ priority: 1 }, 'holds only text'],
    [{ accept: [] }, 'holds only text'],
    [{ se: 'urn:other' }, 'reserves'],
    [{ 'a=b': 'c' }, 'separates'],
  ])('refuses the service %j, which would be read back differently', (more, remedy) => {
    expect(() => toRecords(withService(more))).toThrow(remedy)
  })

  const records = toRecords(withService({}))
  const replacing = (name, data) => [...records.filter((it) => it.name !== name), ...(data ? [txt(name, data)] : [])]
  const otherKey = KEYS[0].jwk.x

  it.each([
    ['no root', replacing(ROOT, ''), 'root record is missing'],
    ['a later version', replacing(ROOT, 'v=1;vm=k0'), 'version "1"'],
    ['no identity key', replacing(ROOT, 'v=0;svc=s0'), 'identity key'],
    ['another identity key', replacing('_k0._did', `t=0;k=${otherKey}`), "not the DID's"],
    ['a missing key', replacing(ROOT, 'v=0;vm=k0,k1'), '"_k1._did" is missing'],
    ['an undeclared key', replacing(ROOT, 'v=0;vm=k0;asm=k1'), 'not in vm'],
    ['a second #0', [...replacing(ROOT, 'v=0;vm=k0,k1'), txt('_k1._did', `id=0;t=0;k=${otherKey}`)], 'Two keys'],
    [
      'a point off its curve',
      [...replacing(ROOT, 'v=0;vm=k0,k1'), txt('_k1._did', `t=2;k=${otherKey}`)],
      'not a point',
    ],
    ['two roots', [...records, txt(ROOT, 'deactivated')], 'twice'],
    ['a field twice', replacing('_s0._did', 'id=a;t=T;se=urn:a;se=urn:b'), 'twice'],
    ['a service with no endpoint', replacing('_s0._did', 'id=a;t=T'), 'field se'],
    ['a type that is no number', replacing('_typ._did', 'id=1,x'), 'integer'],
    ['a short commitment', replacing('_cmt._did', 'v=0;h=AAAA'), 'SHA-256'],
  ])('refuses records with %s', async (_name, changed, fault) => {
    await expect(read(changed)).rejects.toThrow(fault)
  })

  it.each([
    [
      'the key behind each name',
      records.map((it) => (it.name === ROOT ? it : { ...it, name: `${it.name}.${suffix(did)}` })),
    ],
    ['names in upper case', records.map((it) => ({ ...it, name: it.name.toUpperCase() }))],
    ['keys named by id', replacing(ROOT, 'v=0;vm=k0;auth=0;asm=0;inv=0;del=0;svc=s0;')],
    [
      'unlisted and foreign records',
      [txt('_s7._did', 'junk'), txt('www', 'junk'), txt('_did.other', 'junk'), ...records],
    ],
    ['properties that would shadow members', replacing('_s0._did', 'id=#a;t=T;se=urn:a;type=X;__proto__=a,b')],
  ])('reads records with %s', async (_name, changed) => {
    expect(await read(changed)).toStrictEqual(withService({}))
  })

  it("accepts a link to a previous DID only with that DID's signature of this key", async () => {
    const [previous, stranger] = [newController(), newController()]
    const linked = (signature) =>
      read(
        toRecords({ ...withService({}), previous: { did: previous.did, signature: signature.toString('base64url') } }),
      )
    expect((await linked(previous.sign(identityKeyOf(did).bytes))).previous.did).toBe(previous.did)
    await expect(linked(stranger.sign(identityKeyOf(did).bytes))).rejects.toThrow("lacks that DID's signature")
    await expect(linked(previous.sign(stranger.bytes))).rejects.toThrow("lacks that DID's signature")
  })
})

describe('damaged did:dht packets', () => {
  const packet = writePacket(toRecords({ ...withService({}), gateways: ['a.example', 'b.example'] }))
  const withName = (...name) =>
    Uint8Array.of(0, 0, 0x84, 0, 0, 0, 0, 1, 0, 0, 0, 0, ...name, 0, 1, 0, 1, 0, 0, 0, 0, 0, 0)

  it('refuses every truncation', () => {
    for (let length = 0; length < packet.length; length++) {
      expect(() => readPacket(packet.subarray(0, length))).toThrow('truncated')
    }
  })

  it('refuses pointers that loop and names that are too long', () => {
    expect(readPacket(withName(1, 97, 0))).toEqual([])
    expect(() => readPacket(withName(0xc0, 12))).toThrow('loops')
    expect(() => readPacket(withName(1, 97, 0xc0, 12))).toThrow('loops')
    expect(() => readPacket(withName(0xc0, 14, 0xc0, 12))).toThrow('loops')
    expect(() => readPacket(withName(...Array(260).fill(1), 0))).toThrow('longer than DNS allows')
  })

  it('gives a document or one of our errors, whatever bytes change', async () => {
    const edits = fc.array(fc.tuple(fc.nat(packet.length - 1), fc.nat(255)), { minLength: 1, maxLength: 4 })
    const property = fc.asyncProperty(edits, async (changes) => {
      const changed = packet.slice()
      for (const [at, byte] of changes) changed[at] = byte
      const outcome = await (async () => fromRecords(did, readPacket(changed)))().catch((error) => error)
      if (outcome instanceof DidStatusError) expect(outcome.code).toBe('invalid_did_document')
      else expect(outcome.document.verificationMethod[0].publicKeyJwk.x).toBe(identityKeyOf(did).jwk.x)
    })
    await fc.assert(property, { ...SEEDED, numRuns: 2000 })
  })
})
