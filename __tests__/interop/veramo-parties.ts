import { randomUUID } from 'node:crypto'
import { gzipSync } from 'node:zlib'
import { base58 } from '@scure/base'
import { createAgent } from '@veramo/core'
import { CredentialProviderJWT } from '@veramo/credential-jwt'
import { CredentialPlugin } from '@veramo/credential-w3c'
import { DIDResolverPlugin } from '@veramo/did-resolver'
import { getEthereumAddress } from '@veramo/utils'
import {
  DataIntegrityCredentialProvider,
  getResolvers,
  JoseCredentialProvider,
  StatusAwareCredentialPlugin,
  StatusVerifier,
} from '../../src/index.js'
import { JsonLdCredentialProvider } from '../../src/json-ld/index.js'
import { createIssuer } from '../support/agents.js'
import { LOOPBACK } from '../support/http.js'
import { agentWith } from '../support/identity.js'
import { bitstring, V1 } from '../support/outsider.js'
import { eip712Provider, ldProvider } from './veramo-peer.js'

export const EIP712 = 'EthereumEip712Signature2021'
export const STATUS_CONTEXT = 'https://www.w3.org/ns/credentials/status/v1'
export const PILOTS = 'https://example.org/pilots/v1'
export const CONTEXTS = {
  [PILOTS]: { '@context': { role: 'https://example.org/pilots#role', Pilot: 'https://example.org/pilots#Pilot' } },
}

export const ourProviders = () => [
  new JoseCredentialProvider(LOOPBACK),
  new DataIntegrityCredentialProvider(),
  new JsonLdCredentialProvider({ contexts: CONTEXTS }),
]
export const veramoProviders = (contexts = {}) => [
  new CredentialProviderJWT(),
  eip712Provider(),
  ldProvider({ ...CONTEXTS, ...contexts }),
]

const bytesOf = ({ publicKeyHex }) => Buffer.from(publicKeyHex, 'hex')
const multikey = (prefix, key) => `z${base58.encode(Uint8Array.of(...prefix, ...bytesOf(key)))}`
const SUITES = 'https://w3id.org/security/suites'

/** By the type of a verification method, from which Veramo's JSON-LD provider picks its suite. */
const METHODS = {
  Ed25519VerificationKey2018: [
    'Ed25519',
    `${SUITES}/ed25519-2018/v1`,
    (key) => ({ publicKeyBase58: base58.encode(bytesOf(key)) }),
  ],
  Ed25519VerificationKey2020: [
    'Ed25519',
    `${SUITES}/ed25519-2020/v1`,
    (key) => ({ publicKeyMultibase: multikey([0xed, 1], key) }),
  ],
  JsonWebKey2020: [
    'Ed25519',
    `${SUITES}/jws-2020/v1`,
    (key) => ({ publicKeyJwk: { kty: 'OKP', crv: 'Ed25519', x: bytesOf(key).toString('base64url') } }),
  ],
  Multikey: ['Secp256r1', `${SUITES}/jws-2020/v1`, (key) => ({ publicKeyMultibase: multikey([0x80, 0x24], key) })],
  // As in the default document of a did:ethr.
  EcdsaSecp256k1RecoveryMethod2020: [
    'Secp256k1',
    `${SUITES}/secp256k1recovery-2020/v2`,
    ({ publicKeyHex }) => ({
      blockchainAccountId: `eip155:1:${getEthereumAddress({ type: 'EcdsaSecp256k1VerificationKey2019', publicKeyHex })}`,
    }),
  ],
}

/** The members of a status list in which nothing is revoked. */
export const emptyList = (uri) => ({
  id: uri,
  type: ['VerifiableCredential', 'BitstringStatusListCredential'],
  credentialSubject: {
    id: `${uri}#list`,
    type: 'BitstringStatusList',
    statusPurpose: 'revocation',
    encodedList: `u${gzipSync(bitstring()).toString('base64url')}`,
  },
})

/** An issuer, a holder and a stranger with keys of one type, and the agents that sign and verify for them. */
export async function createParties(methodType, providers, plugins = []) {
  const documents = new Map()
  const resolved = []
  const example = async (did) => {
    resolved.push(did)
    const { deactivated, ...didDocument } = structuredClone(documents.get(did))
    return { didDocument, didDocumentMetadata: deactivated ? { deactivated } : {}, didResolutionMetadata: {} }
  }
  const resolver = () => new DIDResolverPlugin({ ...getResolvers({ ...LOOPBACK, dht: { gateways: [] } }), example })
  const service = await createIssuer({ providers: providers(), plugins: [resolver(), ...plugins] })
  const { agent } = service
  const [keyType, context, publish] = METHODS[methodType]

  async function createParty() {
    const did = `did:example:${randomUUID()}`
    const privateKeyHex = (randomUUID() + randomUUID()).replaceAll('-', '')
    const keys = [{ kid: did, type: keyType, kms: 'local', privateKeyHex }]
    const [key] = (await agent.didManagerImport({ did, provider: 'did:web', controllerKeyId: did, keys })).keys
    const id = `${did}#key`
    documents.set(did, {
      '@context': ['https://www.w3.org/ns/did/v1', context],
      id: did,
      verificationMethod: [{ id, type: methodType, controller: did, ...publish(key) }],
      assertionMethod: [id],
      authentication: [id],
    })
    return did
  }
  const [issuer, holder, stranger] = [await createParty(), await createParty(), await createParty()]

  return {
    ...service,
    issuer,
    holder,
    stranger,
    documents,
    resolved,
    unsigned: (members = {}) => ({
      '@context': [V1, PILOTS],
      type: ['VerifiableCredential', 'Pilot'],
      issuer,
      issuanceDate: '2020-01-01T00:00:00Z',
      credentialSubject: { id: holder, role: 'pilot' },
      ...members,
    }),
    /** Without schema validation, as Veramo is by default. Its schemas would refuse some forgeries before we see them. */
    verifierWith: (options = {}, installed = providers()) =>
      createAgent({
        plugins: [
          resolver(),
          new StatusVerifier({ ...LOOPBACK, ...options }),
          new StatusAwareCredentialPlugin(installed, options),
        ],
      }),
    /** Our verifier beside Veramo's own credential plugin. */
    stockVerifier: (contexts = {}) =>
      agentWith(resolver(), new StatusVerifier(LOOPBACK), new CredentialPlugin(veramoProviders(contexts))),
    /** A context in which a provider signs with the key of `did`, whomever the document names. */
    signingAs: (did) => ({ agent: { ...agent, didManagerGet: () => agent.didManagerGet({ did }) } }),
    /** The same, but the provider takes that key for the named DID's own, and names it so in the proof. */
    posingWith(did) {
      const renamed = (value, name) => JSON.parse(JSON.stringify(value).replaceAll(did, name))
      const didManagerGet = async ({ did: name }) => ({ ...(await agent.didManagerGet({ did })), did: name })
      const resolveDid = async ({ didUrl }) => renamed(await example(did), didUrl.split('#')[0])
      return { agent: { ...agent, didManagerGet, resolveDid } }
    },
  }
}
