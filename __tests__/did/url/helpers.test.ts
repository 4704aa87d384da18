import { base58 } from '@scure/base'
import fc from 'fast-check'
import { expect, it } from 'vitest'
import { didToUrl, didWebFromUrl, listDocumentKeys } from '../../../src/did/index.js'
import { multihash, newKey } from '../webvh/log-builder.js'

it.each([
  ['https://Example.com', 'example.com'],
  ['example.com/.well-known/did.json', 'example.com'],
  ['https://example.com:443/a/b/', 'example.com:a:b'],
  ['http://localhost:3000/a/did.json', 'localhost%3A3000:a'],
  ['https://例.jp/~a:b', 'xn--fsq.jp:%7Ea%3Ab'],
])('didWebFromUrl(%s)', (url, address) => expect(didWebFromUrl(url)).toBe(`did:web:${address}`))

it.each(['', 'ftp://example.com', 'https://example.com/?a', 'https://a:b@example.com', 'https://example.com/a//b'])(
  'didWebFromUrl refuses %j',
  (url) => expect(() => didWebFromUrl(url)).toThrow(/^invalid_argument/),
)

it('maps a DID to its URL', () => {
  expect(didToUrl('did:web:example.com#key')).toBe('https://example.com/.well-known/did.json')
  expect(didToUrl(`did:tdw:${multihash('')}:example.com%3A3000:a`)).toBe('https://example.com:3000/a/did.jsonl')
  expect(didToUrl(`did:webvh:${multihash('')}:jp納豆.例.jp:用户`)).toBe(
    'https://xn--jp-cd2fp15c.xn--fsq.jp/%E7%94%A8%E6%88%B7/did.jsonl',
  )
  expect(() => didToUrl(newKey().did)).toThrow(/^not_supported/)
})

it('maps any path to a well-formed DID and back', () => {
  const segment = fc.string({ unit: 'grapheme', minLength: 1 }).filter((text) => !/^\.\.?$|[/\\]/.test(text))
  fc.assert(
    fc.property(fc.array(segment, { minLength: 1, maxLength: 4 }), (segments) => {
      const url = `https://example.com/${segments.map(encodeURIComponent).join('/')}/did.json`
      expect(didWebFromUrl(url)).toMatch(/^[\w.%:-]+$/)
      expect(didToUrl(didWebFromUrl(url))).toBe(url)
    }),
    { seed: 3 },
  )
})

it('lists the keys of a relationship in every shape', () => {
  const key = newKey()
  const jwk = key.publicKey.export({ format: 'jwk' })
  const bytes = Buffer.from(jwk.x, 'base64url')
  const document = {
    id: 'did:example:a',
    publicKey: [{ id: '#hex', type: 'Ed25519VerificationKey2018', publicKeyHex: bytes.toString('hex') }],
    verificationMethod: [
      { id: 'did:example:a#jwk', type: 'JsonWebKey2020', publicKeyJwk: jwk },
      { id: '#base58', type: 'Ed25519VerificationKey2018', publicKeyBase58: base58.encode(bytes) },
      { id: '#account', type: 'EcdsaSecp256k1RecoveryMethod2020', blockchainAccountId: 'eip155:1:0x0' },
    ],
    assertionMethod: [
      '#jwk',
      '#base58',
      '#account',
      '#missing',
      { id: '#own', type: 'Multikey', publicKeyMultibase: key.multikey },
    ],
    authentication: [{ type: 'Ed25519SignatureAuthentication2018', publicKey: '#hex' }],
  }
  const listed = (relationship) =>
    listDocumentKeys(document, relationship).map(({ id, publicKeyJwk }) => [id, publicKeyJwk])
  expect(listed('assertionMethod')).toEqual(['jwk', 'base58', 'own'].map((name) => [`did:example:a#${name}`, jwk]))
  expect(listed('authentication')).toEqual([['did:example:a#hex', jwk]])
  expect(listed('keyAgreement')).toEqual([])
  expect(() => listed('assertion')).toThrow(/is no relationship/)
})
