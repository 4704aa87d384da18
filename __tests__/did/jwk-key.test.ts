import { describe, expect, it } from 'vitest'
import { RELATIONSHIPS, keyOfMethod, methodsFor } from '../../src/keys/verification-method.js'
import { agentWith, identityPlugins, resolverPlugin } from '../support/identity.js'
import { outsider, toPart } from '../support/outsider.js'
import { describeVectors, readVector } from '../support/vectors.js'

const agent = agentWith(resolverPlugin(), identityPlugins())
const resolve = (didUrl) => agent.resolveDid({ didUrl })
const relationshipsOf = ({ didDocument }) => RELATIONSHIPS.filter((name) => didDocument[name])

describe('did:jwk', () => {
  it.each(['EdDSA', 'ES256K', 'ES384', 'RS256'])('resolves a key for %s with every relationship', async (algorithm) => {
    const { did, jwk } = outsider(algorithm)
    const result = await resolve(did)
    expect(result.didDocument.verificationMethod).toMatchObject([{ id: `${did}#0`, publicKeyJwk: jwk }])
    expect(relationshipsOf(result)).toEqual(RELATIONSHIPS)
  })

  it('lets use decide the relationships', async () => {
    const { jwk } = outsider('ES256')
    expect(relationshipsOf(await resolve(`did:jwk:${toPart({ ...jwk, use: 'enc' })}`))).toEqual(['keyAgreement'])
    expect(relationshipsOf(await resolve(`did:jwk:${toPart({ ...jwk, use: 'sig' })}`))).toEqual(
      RELATIONSHIPS.filter((name) => name !== 'keyAgreement'),
    )
  })

  it('keeps the DID as it was spelt', async () => {
    const did = `did:jwk:${Buffer.from(JSON.stringify({ kid: 'x', ...outsider().jwk }, null, 1)).toString('base64url')}`
    expect((await resolve(`${did}#0`)).didDocument.id).toBe(did)
  })

  it.each(['strict', 'compat'])('refuses a private key under %s, and does not repeat it', async (validation) => {
    const didUrl = `did:jwk:${toPart({ ...outsider().jwk, d: 'c2VjcmV0' })}`
    const { didResolutionMetadata, didDocument } = await agentWith(resolverPlugin({ validation })).resolveDid({
      didUrl,
    })
    expect(didDocument).toBeNull()
    expect(didResolutionMetadata).toEqual({
      error: 'invalidDid',
      message: expect.stringMatching(/private key(?!.*c2Vj)/),
    })
  })

  it.each(['a', toPart('text'), toPart({}), toPart({ kty: 'oct' }), 'e30.x'])('refuses did:jwk:%s', async (id) => {
    expect((await resolve(`did:jwk:${id}`)).didResolutionMetadata.error).toBe('invalidDid')
  })
})

describe('did:key', () => {
  it.each([
    ['Ed25519', 'z6Mk', 'Ed25519'],
    ['X25519', 'z6LS', 'X25519'],
    ['Secp256k1', 'zQ3s', 'secp256k1'],
    ['Secp256r1', 'zDna', 'P-256'],
  ])('creates and resolves a key of type %s', async (keyType, prefix, curve) => {
    const { did, keys } = await agent.didManagerCreate({ options: { keyType } })
    expect([did.slice(8, 12), keys[0].type]).toEqual([prefix, keyType])
    const result = await resolve(did)
    expect(result.didDocument.verificationMethod[0].type).toBe('Multikey')
    expect(keyOfMethod(result.didDocument.verificationMethod[0]).type).toBe(curve)
    expect(relationshipsOf(result)).toEqual(curve === 'X25519' ? ['keyAgreement'] : RELATIONSHIPS)
  })

  it('makes the same DID from an imported key and from its keyRef, and no key of a type that it cannot use', async () => {
    const imported = await agent.didManagerCreate({
      options: { key: { type: 'Secp256r1', privateKeyHex: '07'.repeat(32) } },
    })
    expect((await agent.didManagerCreate({ options: { keyRef: imported.keys[0].kid } })).did).toBe(imported.did)
    await expect(agent.didManagerCreate({ options: { keyType: 'Bls12381G1' } })).rejects.toThrow(/^not_supported/)
  })

  it('refuses a key that is cut short, of an unknown codec, or no base58', async () => {
    const { did } = await agent.didManagerCreate({})
    for (const broken of [
      did.slice(0, -1),
      `${did}1`,
      did.replace('z6Mk', 'z9Mk'),
      did.replace('z6Mk', 'u6Mk'),
      `${did}0`,
    ]) {
      expect((await resolve(broken)).didResolutionMetadata.error, broken).toBe('invalidDid')
    }
  })
})

describeVectors('did:jwk and did:key vectors', () => {
  it('gives the documents of the did:jwk specification', async () => {
    const examples = readVector('did-jwk/spec/examples.json')
    expect(examples).toHaveLength(2)
    for (const { did, didDocument } of examples) expect((await resolve(did)).didDocument).toEqual(didDocument)
  })

  it.each(['ed25519-x25519', 'nist-curves', 'secp256k1', 'x25519'])('gives the keys of %s', async (name) => {
    const vectors = readVector(`did-key/w3c-ccg/${name}.json`)
    const documents = vectors.didDocument
      ? Object.values(vectors.didDocument)
      : Object.values(vectors).map((each) => each.didDocument)
    expect(documents.length).toBeGreaterThan(2)
    const keysIn = (document, relationship) =>
      methodsFor(document, relationship).map((method) => [method.id, keyOfMethod(method).jwk])
    for (const expected of documents) {
      const { didDocument } = await resolve(expected.id)
      for (const relationship of RELATIONSHIPS) {
        expect(keysIn(didDocument, relationship), `${expected.id} ${relationship}`).toEqual(
          keysIn(expected, relationship),
        )
      }
    }
  })
})
