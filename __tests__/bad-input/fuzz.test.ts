import { createAgent } from '@veramo/core'
import { encode } from 'cborg'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { errorCodeOf } from '../../src/base/errors.js'
import { DIDUrlPlugin, JoseCredentialProvider, StatusAwareCredentialPlugin, StatusVerifier } from '../../src/index.js'
import { newController } from '../did/dht/support.js'
import { Log, METHODS, V03 } from '../did/webvh/log-builder.js'
import { resolverPlugin } from '../support/identity.js'
import { bitstringEntry, inSeconds, nowSeconds, outsider, partOf, V2 } from '../support/outsider.js'
import { damaged, FUZZING, misshapen } from './mutations.js'

// Every input ends in a result or in one of our errors: never a crash, and never a pass for damaged data.

const CRASH =
  /Cannot read prop|is not a function|is not iterable|Cannot convert|Cannot destructure|Cannot use 'in'|call stack|Invalid (time value|array|typed array)|out of range\./
const URI = 'https://issuer.example/list'
const issuer = outsider()
const fuzz = (inputs, check) => fc.assert(fc.asyncProperty(inputs, check), FUZZING)

/** An agent for which every URL holds `body`. */
function agentServed(body, validation = 'compat') {
  const fetch = async () => new Response(body, { headers: { 'content-type': 'application/json' } })
  const options = { validation, network: { fetch }, dht: { gateways: ['https://gateway.example'] } }
  const hook = new StatusAwareCredentialPlugin([new JoseCredentialProvider(options)])
  return createAgent({
    plugins: [resolverPlugin(options), new DIDUrlPlugin(options), new StatusVerifier(options), hook],
  })
}

function expectVerdict({ verified, error }) {
  if (verified) return true
  expect(errorCodeOf(error.message), error.message).toBe(error.errorCode)
  expect(error.message).not.toMatch(CRASH)
  return false
}

function expectResolution({ didDocument, didDocumentMetadata, didResolutionMetadata: { error, message = '' } }) {
  expect(message).not.toMatch(CRASH)
  expect(Boolean(didDocument || didDocumentMetadata.deactivated)).toBe(!error)
  return didDocument
}

function cwtOf(
  claims,
  header = new Map([
    [1, -8],
    [16, 'application/statuslist+cwt'],
  ]),
) {
  const [protectedHeader, payload] = [header, claims].map((part) => (part instanceof Uint8Array ? part : encode(part)))
  const signature = issuer.signBytes(encode(['Signature1', protectedHeader, new Uint8Array(0), payload]))
  return Buffer.concat([Buffer.of(0xd2), encode([protectedHeader, new Map(), payload, signature])])
}

const messages = [0, 1].map((value) => ({ status: `0x${value}`, message: 'm' }))
const w3cCredential = issuer.credential({
  sub: 'did:x:1',
  exp: 4e9,
  vc: { credentialStatus: bitstringEntry(URI, 1, { statusSize: 1, statusMessage: messages }) },
})
const tokenCredential = issuer.credential({ status: { status_list: { uri: URI, idx: 1 } } })
const bitstringList = issuer.bitstringList(URI, { set: [1], validUntil: inSeconds(9e6), subject: { ttl: 1 } })
const tokenList = issuer.tokenList(URI, { ttl: 1, exp: 4e9, iss: issuer.did })
const lst = Buffer.from(partOf(tokenList, 1).status_list.lst, 'base64url')
const cwtClaims = encode(
  new Map([
    [2, URI],
    [6, nowSeconds()],
    [65_533, { bits: 8, lst }],
  ]),
)

describe.each([
  ['a bitstring list', w3cCredential, bitstringList],
  ['a token list', tokenCredential, tokenList],
  ['a CWT', tokenCredential, cwtOf(cwtClaims)],
])('a credential that is revoked in %s', (_name, credential, list) => {
  it('is revoked while both are whole', async () => {
    expect((await agentServed(list).verifyCredential({ credential })).error.errorCode).toBe('revoked')
  })
  it('does not pass when the list is damaged', () =>
    fuzz(damaged(list), async (body) => !expectVerdict(await agentServed(body).verifyCredential({ credential }))))
  it('does not pass when it is damaged itself', () =>
    fuzz(
      damaged(credential),
      async (text) => !expectVerdict(await agentServed(list).verifyCredential({ credential: text.toString() })),
    ))
})

describe('a signer who writes nonsense gets a verdict', () => {
  const signedAgain = (jwt) =>
    misshapen([partOf(jwt, 1), partOf(jwt, 0)]).map(([claims, header]) => issuer.jwt(claims ?? null, header))
  const verify = async (list, credential) =>
    void expectVerdict(await agentServed(list).verifyCredential({ credential }))
  const version2 = issuer.jwt({
    '@context': [V2],
    type: ['VerifiableCredential'],
    issuer: { id: issuer.did },
    credentialSubject: [{ a: 1 }],
    validFrom: inSeconds(-9),
    credentialStatus: [bitstringEntry(URI, 0)],
  })

  it.each([
    ['VC 1.1', w3cCredential, bitstringList],
    ['VC 2.0', version2, bitstringList],
    ['token', tokenCredential, tokenList],
  ])('in a %s credential or its list', async (_name, credential, list) => {
    await fuzz(signedAgain(credential), (misshapen) => verify(list, misshapen))
    await fuzz(signedAgain(list), (misshapen) => verify(misshapen, credential))
  })
  it('in a presentation', () =>
    fuzz(
      signedAgain(issuer.presentation([w3cCredential, { proof: { jwt: version2 } }], { aud: ['a'], nonce: 'n' })),
      async (presentation) => {
        expectVerdict(await agentServed(bitstringList).verifyPresentation({ presentation, domain: 'a' }))
      },
    ))
  it('in the compressed bits', () =>
    fuzz(damaged(lst), (bytes) =>
      verify(issuer.tokenList(URI, { list: { lst: bytes.toString('base64url') } }), tokenCredential),
    ))
  it('in the CBOR of a CWT', async () => {
    await fuzz(damaged(cwtClaims), (claims) => verify(cwtOf(claims), tokenCredential))
    const header = encode(
      new Map([
        [1, -8],
        [2, [16]],
        [4, Buffer.from('#0')],
        [16, 'application/statuslist+cwt'],
      ]),
    )
    await fuzz(damaged(header), (bytes) => verify(cwtOf(cwtClaims, bytes), tokenCredential))
  })
  it('in a DID document', () => {
    const did = 'did:web:issuer.example'
    const signer = outsider('EdDSA', { did })
    const verificationMethod = [
      { id: '#0', type: 'JsonWebKey', publicKeyJwk: signer.jwk },
      { id: '#1', type: 'Ed25519VerificationKey2018', publicKeyHex: 'ab'.repeat(32) },
    ]
    const document = { id: did, verificationMethod, assertionMethod: ['#1', '#0'] }
    return fuzz(misshapen(document), (misshapen) =>
      verify(JSON.stringify(misshapen), signer.credential({}, { kid: '0' })),
    )
  })
})

describe.each(METHODS)('a log of %s', (method) => {
  const build = () => new Log(method, { document: { alsoKnownAs: ['urn:first'] } })
  const resolve = async (text, did) => expectResolution(await agentServed(text).resolveDid({ didUrl: did }))

  it('that is damaged gives one of its own documents or none', () => {
    const log = build().add({ document: { alsoKnownAs: ['urn:second'] } })
    return fuzz(damaged(log.text), async (text) => {
      const { service, ...document } = (await resolve(text, log.did)) ?? log.document
      expect([log.document, { ...log.document, alsoKnownAs: ['urn:first'] }]).toContainEqual(document)
    })
  })

  it('whose controller signs nonsense gets an answer', () => {
    const witness = { threshold: 1, witnesses: [{ id: 'did:key:z', weight: 1 }] }
    const parameters = {
      ttl: 5,
      portable: false,
      deactivated: false,
      nextKeyHashes: [],
      witness,
      watchers: [],
      updateKeys: [],
    }
    const document = { service: [{ id: '#s', type: 'T', serviceEndpoint: 'https://a.example' }], alsoKnownAs: [] }
    const patch = [{ op: 'copy', from: '/alsoKnownAs', path: '/b' }]
    return fuzz(
      fc.tuple(misshapen({ parameters, document, patch }), fc.subarray(Object.keys(parameters))),
      async ([change, names]) => {
        const some = Object.fromEntries(names.map((name) => [name, change.parameters?.[name]]))
        const log = build().add({
          parameters: some,
          document: change.document,
          state: method === V03 ? { patch: change.patch } : undefined,
        })
        await resolve(log.text, log.did)
      },
    )
  })
})

describe('a did:dht packet', () => {
  const controller = newController()
  const payload = controller.version(7, { types: [1] })
  const resolve = async (body) => expectResolution(await agentServed(body).resolveDid({ didUrl: controller.did }))

  it('resolves only while it is whole', async () => {
    expect((await resolve(payload)).id).toBe(controller.did)
    await fuzz(damaged(payload), async (body) => body.equals(payload) || (await resolve(body)) === null)
  })
  it('that is damaged and signed again gets an answer', () =>
    fuzz(damaged(payload.subarray(72)), async (packet) => void (await resolve(controller.signPacket(8, packet)))))
})

it('a damaged DID URL gets an answer', () => {
  const log = new Log()
  const urls = [
    `${issuer.did}#0`,
    'did:key:z6MkhaXgBZDvotDkL5257faiztiGiC2QtKLGpbnnEGta2doK',
    `${log.did}?versionNumber=1&versionTime=2025-02-01T00:00:00Z`,
    `${log.did}/a/b%20c`,
    `${log.did}?service=files&relativeRef=%2Fa#x`,
    'did:web:example.com%3A8443:a/whois',
    newController().did,
  ]
  return fuzz(fc.oneof(...urls.map(damaged)), async (text) => {
    const [agent, didUrl] = [agentServed(log.text), text.toString()]
    expectResolution(await agent.resolveDid({ didUrl }))
    const { dereferencingMetadata, contentStream } = await agent.didDereference({ didUrl })
    expect(dereferencingMetadata.message ?? '').not.toMatch(CRASH)
    expect(contentStream === null).toBe(Boolean(dereferencingMetadata.error))
  })
})
