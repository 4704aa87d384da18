import { bytesToHex } from '@noble/hashes/utils.js'
import type { IKey, IService } from '@veramo/core-types'
import type { DIDDocument, VerificationMethod } from 'did-resolver'
import { DidStatusError, quote } from '../../../base/errors.js'
import { asArray, isObject, textOf, withoutUndefined } from '../../../base/json.js'
import { publicKeyOf } from '../../../keys/managed-key.js'
import { isSameKey, type PublicKey } from '../../../keys/public-key.js'
import { keyOfMethod, type Relationship, RELATIONSHIPS } from '../../../keys/verification-method.js'
import { fragmentOf, identityDocument, methodOf } from '../codec/content.js'
import { newSalt } from '../codec/disclosure.js'
import { didOfKey } from '../codec/identifier.js'
import { checkGateways } from '../network/options.js'
import { checkFragment, listOf, normalDocument, refusal, serviceOf } from './document-parts.js'
import type { DhtDIDSettings, DhtKeyOptions } from './options.js'
import type { DhtState } from './state.js'

// Each edit is a pure function from one state to the next, and gives the same state when it is repeated.

export function publicPart({ kid, kms, type, publicKeyHex, meta }: IKey): IKey {
  return withoutUndefined({ kid, kms, type, publicKeyHex, meta: meta ?? undefined })
}

export function holds(method: VerificationMethod, key: IKey): boolean {
  return isSameKey(keyOfMethod(method), publicKeyOf(key))
}

export function initialState(identityKey: IKey): DhtState {
  return { document: identityDocument(didOfKey(publicKeyOf(identityKey))), keys: [publicPart(identityKey)] }
}

/** Replaces the members that `changes` has. A key that leaves `verificationMethod` leaves the relationships too. */
export function withMembers(state: DhtState, changes: Partial<DIDDocument>): DhtState {
  const did = state.document.id
  if (changes.id !== undefined && changes.id !== did) throw refusal("The document's id", changes.id, 'it cannot change')
  const merged = { ...state.document, ...withoutUndefined(changes) }
  const fragments = new Set(asArray(merged.verificationMethod).map((method) => fragmentOf(textOf(method?.id), did)))
  for (const name of RELATIONSHIPS.filter((name) => changes[name] === undefined)) {
    const ids = asArray(merged[name]) as string[]
    merged[name] = ids.filter((id) => !id.startsWith(`${did}#`) || fragments.has(fragmentOf(id, did)))
  }
  const document = normalDocument(merged)
  const nameOf = ({ type, bytes }: PublicKey): string => type + bytesToHex(bytes)
  const published = new Set(asArray(document.verificationMethod).map((method) => nameOf(keyOfMethod(method))))
  return { ...state, document, keys: state.keys.filter((key) => published.has(nameOf(publicKeyOf(key)))) }
}

function purposesOf(key: PublicKey, given: Relationship[] | undefined): Relationship[] {
  const agreesOnly = key.type === 'X25519'
  const purposes = listOf(given ?? (agreesOnly ? ['keyAgreement'] : ['authentication', 'assertionMethod']), 'purposes')
  const possible: readonly string[] = agreesOnly ? ['keyAgreement'] : RELATIONSHIPS
  const wrong = purposes.findIndex((purpose) => !possible.includes(purpose))
  if (wrong >= 0) throw refusal(`A purpose of the ${key.type} key`, purposes[wrong], `use ${possible.join(', ')}`)
  return purposes as Relationship[]
}

/** Adds a key, or gives one that is there already a new id and purposes. */
export function withKey(state: DhtState, key: IKey, options: DhtKeyOptions = {}): DhtState {
  const { document } = state
  const publicKey = publicKeyOf(key)
  if (isSameKey(publicKey, publicKeyOf(state.keys[0]!))) {
    throw new DidStatusError('invalid_argument', `${quote(key.kid)} is the identity key, which the DID always has.`)
  }
  const id = options.id === undefined ? undefined : checkFragment(options.id, document.id, "The key's id")
  const method = methodOf(document.id, publicKey, { id, alg: options.alg, controller: options.controller })
  const others = withMembers(state, {
    verificationMethod: document.verificationMethod!.filter((it) => !holds(it, key)),
  })
  const changes: Partial<DIDDocument> = { verificationMethod: [...others.document.verificationMethod!, method] }
  for (const name of purposesOf(publicKey, options.purposes))
    changes[name] = [...asArray(others.document[name]), method.id]
  return withMembers({ ...others, keys: [...others.keys, publicPart(key)] }, changes)
}

/** Removes the key with this `kid` in the KMS, or with this id in the document. */
export function withoutKey(state: DhtState, kid: string): DhtState {
  const { id: did, verificationMethod = [] } = state.document
  const key = state.keys.find((candidate) => candidate.kid === kid)
  const kept = verificationMethod.filter((it) => !(key ? holds(it, key) : it.id === `${did}#${fragmentOf(kid, did)}`))
  if (kept.some(({ id }) => id === `${did}#0`)) return withMembers(state, { verificationMethod: kept })
  throw new DidStatusError('invalid_argument', 'The identity key cannot be removed; use didDhtRotate to leave it.')
}

/** Adds a service, or replaces the one with its id. */
export function withService(state: DhtState, given: IService): DhtState {
  const added = serviceOf(given, state.document.id)
  const services = asArray(state.document.service)
  const at = services.findIndex(({ id }) => id === added.id)
  return withMembers(state, {
    service: at < 0 ? [...services, added] : services.map((it, index) => (index === at ? added : it)),
  })
}

export function withoutService(state: DhtState, id: string): DhtState {
  const { id: did, service } = state.document
  return withMembers(state, { service: asArray(service).filter((it) => it.id !== `${did}#${fragmentOf(id, did)}`) })
}

function checkTypes(types: number[]): number[] {
  const wrong = listOf(types, 'types').findIndex((type) => !/^\d{1,15}$/.test(textOf(type)))
  if (wrong >= 0) throw refusal('A type', types[wrong], 'use a number from the registry, such as 1 for an organisation')
  // Resolution metadata gives them as text, and may be passed back.
  return [...new Set(types.map(Number))]
}

/** An NS record holds a host name. Anything more takes the whole URL, as other implementations write it. */
function gatewayNames(gateways: string[]): string[] {
  return checkGateways(gateways, 'gateways', 'invalid_argument').map(
    (url) => /^https:\/\/([\w.-]+)$/.exec(url)?.[1] ?? url,
  )
}

function disclosableOf(state: DhtState, given: DhtDIDSettings['disclosable']): DhtState['disclosable'] {
  if (given === undefined) return state.disclosable
  if (given === false) return undefined
  if (given !== true && !isObject(given)) throw refusal('disclosable', given, 'use true, false or { url }')
  const url: unknown = given === true ? undefined : given.url
  if (url !== undefined && (typeof url !== 'string' || !/^https?:\/\/[^\s;@/]+(\/[^\s;]*)?$/.test(url))) {
    const detail = 'disclosable.url must be an HTTPS URL with no user name, no space and any ";" written as %3B.'
    throw new DidStatusError('invalid_argument', detail)
  }
  return withoutUndefined({ salt: state.disclosable?.salt ?? newSalt(), url })
}

export function withSettings(state: DhtState, settings: DhtDIDSettings): DhtState {
  const { services, controller, alsoKnownAs, types, gateways } = settings
  return withoutUndefined({
    ...withMembers(state, { service: services, controller, alsoKnownAs }),
    types: types === undefined ? state.types : checkTypes(types),
    gateways: gateways === undefined ? state.gateways : gatewayNames(gateways),
    disclosable: disclosableOf(state, settings.disclosable),
  })
}
