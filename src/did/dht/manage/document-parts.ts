import type { DIDDocument, Service, VerificationMethod } from 'did-resolver'
import { DidStatusError, quote } from '../../../base/errors.js'
import { asArray, isObject, withoutUndefined } from '../../../base/json.js'
import { keyOfMethod, RELATIONSHIPS } from '../../../keys/verification-method.js'
import { fragmentOf, methodOf } from '../codec/content.js'

// The parts of a document as users give them, checked and brought into the form that did:dht prescribes.

const FRAGMENT = /^[\w.~!$&'()*+,;=:@/?%-]+$/
const URI = /^[a-z][a-z\d+.-]*:\S+$/i

export function refusal(name: string, value: unknown, rule: string): DidStatusError {
  return new DidStatusError('invalid_argument', `${name} is ${quote(value)}; ${rule}.`)
}

export function listOf<T>(value: T[] | undefined, name: string): T[] {
  if (value === undefined || Array.isArray(value)) return value ?? []
  throw new DidStatusError('invalid_argument', `${name} must be a list.`)
}

/** The text 'false', as a form or a command line gives it, would otherwise publish what was to be held back. */
export function checkFlags(
  options: Partial<Record<'publish' | 'deactivate' | 'supersede' | 'localOnly', unknown>>,
): void {
  for (const name of ['publish', 'deactivate', 'supersede', 'localOnly'] as const) {
    const value = options[name]
    if (value !== undefined && typeof value !== 'boolean') throw refusal(name, value, 'use true or false')
  }
}

/** Veramo checks no options, and a misspelt `disclosable` would publish what was to stay private. */
export function checkOptions(options: object, known: string[]): void {
  const [unknown] = Object.keys(withoutUndefined(options)).filter((name) => !known.includes(name))
  if (unknown !== undefined) {
    throw new DidStatusError('invalid_argument', `${quote(unknown)} is no option; use ${known.join(', ')}.`)
  }
  checkFlags(options)
}

export function checkUri(value: unknown, name: string): string {
  if (typeof value === 'string' && URI.test(value)) return value
  throw refusal(name, value, 'use a DID or another URI')
}

export function checkFragment(id: unknown, did: string, name: string): string {
  const fragment = typeof id === 'string' ? fragmentOf(id, did) : ''
  if (FRAGMENT.test(fragment)) return fragment
  throw refusal(name, id, 'use a name such as "#inbox", with no spaces and under no other DID')
}

/** Veramo's `description` is a local note, and is not published. */
export function serviceOf(given: unknown, did: string): Service {
  if (!isObject(given)) throw refusal('A service', given, 'give { id, type, serviceEndpoint }')
  const { description, ...service } = withoutUndefined(given)
  const id = `#${checkFragment(service.id, did, "A service's id")}`
  for (const member of ['type', 'serviceEndpoint']) {
    const values = asArray(service[member])
    const isValue = (value: unknown): boolean =>
      typeof value === 'string' ? value !== '' : member !== 'type' && isObject(value)
    if (values.length === 0 || !values.every(isValue)) {
      throw refusal(`The ${member} of the service ${quote(id)}`, service[member], 'give text that is not empty')
    }
  }
  return { ...service, id: did + id } as Service
}

function normalMethod(given: unknown, did: string): VerificationMethod {
  if (!isObject(given)) throw refusal('A verification method', given, 'give an object with an id and a public key')
  const method = given as unknown as VerificationMethod
  return methodOf(did, keyOfMethod(method), {
    id: checkFragment(method.id, did, "A verification method's id"),
    alg: method.publicKeyJwk?.alg,
    controller: checkUri(method.controller ?? did, "A verification method's controller"),
  })
}

/** A document with absolute ids, its keys as JWKs in `verificationMethod`, no `@context` and no empty member. */
export function normalDocument({ '@context': _context, ...given }: DIDDocument): DIDDocument {
  const did = given.id
  const document = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== null)) as DIDDocument
  const methods = listOf(document.verificationMethod, 'verificationMethod').map((method) => normalMethod(method, did))
  for (const name of RELATIONSHIPS) {
    const ids = listOf(document[name], name).map((item) => {
      if (typeof item === 'string') return item.startsWith('did:') ? item : `${did}#${checkFragment(item, did, name)}`
      return methods[methods.push(normalMethod(item, did)) - 1]!.id
    })
    document[name] = [...new Set(ids)]
  }
  // One key may be embedded under several relationships.
  document.verificationMethod = [...new Map(methods.map((method) => [JSON.stringify(method), method])).values()]
  const declared = new Set(methods.map(({ id }) => id))
  for (const name of RELATIONSHIPS) {
    const dangling = (document[name] as string[]).find((id) => id.startsWith(`${did}#`) && !declared.has(id))
    if (dangling) throw refusal(`A key in ${name}`, dangling, 'add that key to verificationMethod, or leave it out')
  }
  document.service = listOf(document.service, 'service').map((service) => serviceOf(service, did))
  for (const controller of asArray(document.controller)) checkUri(controller, 'controller')
  for (const alias of listOf(document.alsoKnownAs, 'alsoKnownAs')) checkUri(alias, 'alsoKnownAs')
  const isEmpty = (value: unknown): boolean => value === undefined || (Array.isArray(value) && value.length === 0)
  return Object.fromEntries(Object.entries(document).filter(([, value]) => !isEmpty(value))) as DIDDocument
}
