import type { DIDDocument, Service } from 'did-resolver'
import { DidStatusError, quote } from '../../base/errors.js'
import { asArray, isObject, type JsonObject, textOf } from '../../base/json.js'
import { absoluteId, RELATIONSHIPS } from '../../keys/verification-method.js'

type Section = keyof DIDDocument
const SECTIONS: Section[] = ['verificationMethod', 'publicKey', ...RELATIONSHIPS, 'service']

/** The verification method or service with a fragment, under its absolute id. */
export function componentOf(document: DIDDocument, fragment: string, sections = SECTIONS): JsonObject {
  const id = `${document.id}#${fragment}`
  // Veramo's did:web router serves the id of a service as it was given, which may be a bare word.
  const isWanted = (item: JsonObject): boolean =>
    item.id === fragment || absoluteId(textOf(item.id), document.id) === id
  const found = sections
    .flatMap((section) => asArray<unknown>(document[section]))
    .filter(isObject)
    .find(isWanted)
  if (found) return { ...found, id }
  const kind = sections.length === 1 ? sections[0] : 'verification method or service'
  throw new DidStatusError('not_found', `The DID document has no ${kind} with the id ${quote(`#${fragment}`)}.`)
}

/** The URLs of a service. An endpoint that is a map counts by its `uri`, as in DIDComm. */
export function endpointsOf(document: DIDDocument, name: string): string[] {
  const { serviceEndpoint } = componentOf(document, name, ['service']) as Partial<Service>
  const urls = asArray<unknown>(serviceEndpoint)
    .map((endpoint) => (isObject(endpoint) ? endpoint.uri : endpoint))
    .filter((url): url is string => typeof url === 'string' && /^[a-z][a-z\d+.-]*:[^\s]+$/i.test(url))
  if (urls.length > 0) return urls
  throw new DidStatusError('not_found', `The service ${quote(`#${name}`)} has no URL as its serviceEndpoint.`)
}

/** Puts a reference below an endpoint. Whoever writes the DID URL must not get out of what the controller published. */
export function below(endpoint: string, reference: string): string {
  const [, path = '', query, fragment = ''] = /^([^?#]*)(?:\?([^#]*))?(#.*)?$/s.exec(reference)!
  if (/^[a-z][a-z\d+.-]*:|^\/\/|(^|\/)(\.|%2e){2}(\/|;|$)|\\|%2f|%5c/i.test(path) || /\p{Cc}/u.test(reference)) {
    throw new DidStatusError('invalid_argument', `${quote(reference)} would leave its service; use a path below it.`)
  }
  const [, base = '', baseQuery] = /^([^?#]*)(?:\?([^#]*))?/.exec(endpoint)!
  const joined = path ? `${base.replace(/\/$/, '')}/${path.replace(/^\//, '')}` : base
  const search = [baseQuery, query].filter(Boolean).join('&')
  return `${joined}${search && `?${search}`}${fragment}`.replaceAll(' ', '%20')
}
