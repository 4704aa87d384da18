import type { IIdentifier, IService } from '@veramo/core-types'
import type { DIDDocument, Service } from 'did-resolver'
import { DidStatusError, quote } from '../../base/errors.js'
import { asArray } from '../../base/json.js'
import { curveOf, type ManagedKey, publicKeyOf } from '../../keys/managed-key.js'
import { toMultikey } from '../../keys/multikey.js'
import { type Relationship, RELATIONSHIPS } from '../../keys/verification-method.js'

export const DID_CONTEXT = 'https://www.w3.org/ns/did/v1'

export function emptyDocument(did: string): DIDDocument {
  return { '@context': [DID_CONTEXT, 'https://w3id.org/security/multikey/v1'], id: did }
}

function relationshipsOf(key: ManagedKey, wanted?: Relationship[]): Relationship[] {
  const canSign = key.type !== 'X25519'
  if (wanted === undefined) return canSign ? ['authentication', 'assertionMethod'] : ['keyAgreement']
  const possible = RELATIONSHIPS.filter((name) => (name === 'keyAgreement' ? key.type !== 'Ed25519' : canSign))
  if (Array.isArray(wanted) && wanted.every((name) => possible.includes(name))) return [...new Set(wanted)]
  const detail = `purposes is ${quote(wanted)}; for a ${key.type} key use a list of ${possible.join(', ')}.`
  throw new DidStatusError('invalid_argument', detail)
}

/** Adds a key as a `Multikey`. Its id ends in its `kid`, as in the did:web documents that Veramo serves. */
export function withKey(document: DIDDocument, key: ManagedKey, relationships?: Relationship[]): DIDDocument {
  const id = `${document.id}#${encodeURIComponent(key.kid)}`
  const method = { id, type: 'Multikey', controller: document.id, publicKeyMultibase: toMultikey(publicKeyOf(key)) }
  const changed = { ...document, verificationMethod: [...asArray(document.verificationMethod), method] }
  for (const name of relationshipsOf(key, relationships)) changed[name] = [...asArray(document[name]), id]
  return changed
}

/** Veramo takes a bare word as the id of a service, where a document needs a URI. */
export function serviceIdOf(id: string): string {
  return /^#|:/.test(id) ? id : `#${id}`
}

export function serviceOf({ id, type, serviceEndpoint, description }: IService): Service {
  return { id: serviceIdOf(id), type, serviceEndpoint, ...(description && { description }) }
}

/** The document of a did:web that Veramo manages, of which it keeps only the keys and services. */
export function documentOfIdentifier({ did, keys, services }: IIdentifier): DIDDocument {
  const document = keys.filter(curveOf).reduce((built, key) => withKey(built, key), emptyDocument(did))
  return services.length > 0 ? { ...document, service: services.map(serviceOf) } : document
}
