import { contexts as credentials } from '@digitalbazaar/credentials-context'
import { contexts as dataIntegrity } from '@digitalbazaar/data-integrity-context'
import { decode, encode } from 'cborg'
import jsonld from 'jsonld'
import { JsonLdCredentialProvider } from '../../src/json-ld/index.js'
import { createIssuer, createVerifier } from '../support/agents.js'
import { LOOPBACK } from '../support/http.js'

export const CRED = 'https://www.w3.org/2018/credentials#'
export const STATUS = 'https://www.w3.org/ns/credentials/status#'
export const SECURITY = 'https://w3id.org/security#'
export const XSD = 'http://www.w3.org/2001/XMLSchema#'
export const PILOTS = 'https://example.org/pilots#'

export const verifierWith = (options = {}) =>
  createVerifier({ providers: [new JsonLdCredentialProvider({ ...LOOPBACK, ...options })] })

export const faultOf = async (verifier, credential, more = {}) =>
  (await verifier.verifyCredential({ credential, statusOptions: { maxAgeSeconds: 0 }, ...more })).error?.message

/** An issuer whose `issue` signs as `proofFormat`. */
export async function issuerOf(proofFormat: string, options = {}) {
  const keyType = proofFormat.startsWith('ecdsa') ? 'Secp256r1' : 'Ed25519'
  const issuer = await createIssuer({ keyType, providers: [new JsonLdCredentialProvider({ ...LOOPBACK, ...options })] })
  return { ...issuer, issue: (status = undefined, more = {}) => issuer.issue(status, { proofFormat, ...more }) }
}

/** What an RDF proof covers of a document and of the proof's options. Equal statements mean that it still holds. */
export function statementsOf({ proof: { proofValue, ...options }, ...document }) {
  const documentLoader = async (url) => ({ document: credentials.get(url) ?? dataIntegrity.get(url) })
  const parts = [document, { ...options, '@context': document['@context'] }]
  return Promise.all(parts.map((part) => jsonld.canonize(part, { documentLoader, base: null })))
}

/** The credential after `change` has edited the CBOR array in its selective disclosure proof. */
export function withProofParts(credential, change) {
  const bytes = Buffer.from(credential.proof.proofValue.slice(1), 'base64url')
  const parts = decode(new Uint8Array(bytes.subarray(3)), { useMaps: true })
  change(parts)
  const proofValue = `u${Buffer.concat([bytes.subarray(0, 3), encode(parts)]).toString('base64url')}`
  return { ...credential, proof: { ...credential.proof, proofValue } }
}
