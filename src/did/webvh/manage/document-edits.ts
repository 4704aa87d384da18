import type { IKey, IService } from '@veramo/core-types'
import type { DIDDocument, Service, VerificationMethod } from 'did-resolver'
import { DidStatusError, quote } from '../../../base/errors.js'
import { asArray, isObject, type JsonObject } from '../../../base/json.js'
import { keyFromJwk } from '../../../keys/jwk.js'
import { toMultikey } from '../../../keys/multikey.js'
import { absoluteId, readableKeyOf, type Relationship, RELATIONSHIPS } from '../../../keys/verification-method.js'
import { canonicalJson } from '../../../proofs/jcs-proof.js'
import { asDidDocument } from '../../web/document.js'
import { serviceIdOf, serviceOf, withKey } from '../../web/managed-document.js'
import { parallelDidOf } from '../identifier.js'
import { multikeyOf } from './keyring.js'

const METHOD_SECTIONS = ['verificationMethod', ...RELATIONSHIPS] as const
const refusal = (detail: string): DidStatusError => new DidStatusError('invalid_argument', detail)

function methodsOf(document: DIDDocument): VerificationMethod[] {
  return METHOD_SECTIONS.flatMap((section) => asArray(document[section])).filter((item) => typeof item !== 'string')
}

function multikeyIn(method: VerificationMethod): string | undefined {
  const key = readableKeyOf(method)
  return key && key.type !== 'RSA' ? toMultikey(key) : undefined
}

export function multikeysIn(document: DIDDocument): string[] {
  return [...new Set(methodsOf(document).flatMap((method) => multikeyIn(method) ?? []))]
}

/** The `kid`s of those keys of a document that the log has taken from the KMS, in the order of their first use. */
export function kidsIn(document: DIDDocument, { kids }: { kids: Record<string, string> }): string[] {
  const listed = multikeysIn(document)
  return Object.keys(kids).flatMap((multikey) => (listed.includes(multikey) ? kids[multikey]! : []))
}

/** Replaces a DID wherever it, or a URL of it, is a value. A longer DID that starts with it is left alone. */
export function renamed<T extends object>(value: T, from: string, to: string): T {
  return JSON.parse(JSON.stringify(value), (_name, item: unknown) =>
    typeof item === 'string' && item.startsWith(from) && /^([#/?]|$)/.test(item.slice(from.length))
      ? to + item.slice(from.length)
      : item,
  )
}

export function withAliases(document: DIDDocument, ...aliases: string[]): DIDDocument {
  const alsoKnownAs = [...new Set([...asArray(document.alsoKnownAs), ...aliases])].filter((id) => id !== document.id)
  return { ...document, alsoKnownAs }
}

export function movedTo(document: DIDDocument, did: string): DIDDocument {
  const { id } = document
  return withAliases(renamed(renamed(document, id, did), parallelDidOf(id), parallelDidOf(did)), id)
}

export function withMembers(document: DIDDocument, members: Partial<DIDDocument> = {}): DIDDocument {
  if (members.id !== undefined && members.id !== document.id) {
    throw refusal(`The document's id is ${quote(members.id)}; leave it out, or change it with options.moveTo.`)
  }
  const given = Object.entries(members).filter(([, value]) => value !== undefined)
  const merged = Object.entries({ ...document, ...Object.fromEntries(given) }).filter(([, value]) => value !== null)
  return asDidDocument(Object.fromEntries(merged))
}

export function withoutKey(document: DIDDocument, multikey: string): DIDDocument {
  const idOf = (item: string | VerificationMethod): string =>
    absoluteId(typeof item === 'string' ? item : item.id, document.id)
  const ids = methodsOf(document).flatMap((method) => (multikeyIn(method) === multikey ? idOf(method) : []))
  const changed: JsonObject = { ...document }
  for (const section of METHOD_SECTIONS) {
    if (document[section]) changed[section] = document[section].filter((item) => !ids.includes(idOf(item)))
  }
  return changed as DIDDocument
}

/** Adding a key again changes only its relationships, so that a call can be repeated. */
export function withManagedKey(document: DIDDocument, key: IKey, relationships?: Relationship[]): DIDDocument {
  const multikey = multikeyOf(key)
  if (!relationships && multikeysIn(document).includes(multikey)) return document
  return withKey(withoutKey(document, multikey), key, relationships)
}

export function isServiceNamed(service: Pick<Service, 'id'>, id: string, did: string): boolean {
  return absoluteId(serviceIdOf(service.id), did) === absoluteId(serviceIdOf(id), did)
}

export function withService(document: DIDDocument, given: IService): DIDDocument {
  const service = serviceOf(given)
  const present = document.service?.find((item) => isServiceNamed(item, service.id, document.id))
  if (!present) return { ...document, service: [...asArray(document.service), service] }
  if (canonicalJson({ ...present, id: service.id }) === canonicalJson(service)) return document
  throw new DidStatusError('conflict', `The DID has another service with the id ${quote(given.id)}; remove it first.`)
}

export function withoutService(document: DIDDocument, id: string): DIDDocument {
  const service = document.service?.filter((item) => !isServiceNamed(item, id, document.id))
  return service ? { ...document, service } : document
}

function checkNoSecret(value: unknown): void {
  if (typeof value !== 'object' || value === null) return
  for (const [name, member] of Object.entries(value)) {
    if (/^(secret|private)Key/.test(name)) throw refusal(`The document holds ${quote(name)}; publish only public keys.`)
    if (name === 'publicKeyJwk' && isObject(member) && 'd' in member) keyFromJwk(member)
    checkNoSecret(member)
  }
}

/** Nothing can be taken out of a log again, so a document is checked before it goes in. */
export function checkPublishable(document: DIDDocument, updateKeys: string[]): void {
  checkNoSecret(document)
  const ids = new Set<string>()
  for (const item of [...methodsOf(document), ...asArray(document.service)]) {
    if (typeof item.id !== 'string' || !item.type)
      throw refusal(`${quote(item)} in the document needs an id and a type.`)
    const id = absoluteId(item.id, document.id)
    if (ids.has(id)) throw refusal(`The document has the id ${quote(item.id)} twice; each must be unique.`)
    ids.add(id)
  }
  const bare = document.service?.find((service) => !service.serviceEndpoint)
  if (bare) throw refusal(`The service ${quote(bare.id)} needs a serviceEndpoint.`)
  const doubled = multikeysIn(document).find((multikey) => updateKeys.includes(multikey))
  if (doubled)
    throw refusal(`The update key ${quote(doubled)} would also be in the document; use a separate key for each.`)
}
