import type { DIDDocument, Service, VerificationMethod } from 'did-resolver'
import { platform } from '#platform'
import { DidStatusError, quote } from '../../../base/errors.js'
import { asArray } from '../../../base/json.js'
import { jwkThumbprint } from '../../../keys/jwk.js'
import { keyOfMethod, RELATIONSHIPS } from '../../../keys/verification-method.js'
import { fragmentOf, KEY_TYPES, keyTypeIndexOf, type PacketContent, ROOT_FIELDS } from './content.js'
import { suffixOf } from './identifier.js'
import type { LabelledRecord } from './write-packet.js'

const MEMBERS = ['id', 'controller', 'alsoKnownAs', 'verificationMethod', 'service', ...RELATIONSHIPS]
const OR_DISCLOSE = 'or set the option disclosable, under which a document may hold any JSON.'

function unwritable(fault: string, remedy: string): DidStatusError {
  return new DidStatusError('invalid_argument', `${fault}; ${remedy}, ${OR_DISCLOSE}`)
}

/** The format has no escapes, so a value with a separator in it would be read back as something else. */
function text(value: unknown, what: string, separators = /;/): string {
  if (typeof value !== 'string' || value === '' || /\p{Cs}/u.test(value)) {
    throw unwritable(`${what} is ${quote(value)}, and a did:dht record holds only text`, 'give text that is not empty')
  }
  const [separator] = separators.exec(value) ?? []
  if (!separator) return value
  const remedy = `in a URL write it as ${encodeURIComponent(separator)}`
  throw unwritable(`${what} ${quote(value)} holds "${separator}", which separates values in a did:dht record`, remedy)
}

function list(values: unknown, what: string, separators = /[;,]/): string {
  const items = Array.isArray(values) && values.length > 0 ? values : [values]
  return items.map((value) => text(value, what, separators)).join(',')
}

function fields(pairs: [name: string, value: string | undefined | false][]): string {
  return pairs.flatMap(([name, value]) => (value ? `${name}=${value}` : [])).join(';')
}

function txt(name: string, data: string, label?: string): LabelledRecord {
  return { name: `_${name}._did`, type: 'TXT', data, label }
}

function keyRecord(method: VerificationMethod, index: number, did: string): LabelledRecord {
  const key = keyOfMethod(method)
  const type = keyTypeIndexOf(key)
  const id = fragmentOf(method.id, did)
  const alg = method.publicKeyJwk?.alg
  const label = `the key ${quote(`#${id}`)}`
  const data = fields([
    ['id', index > 0 && id !== jwkThumbprint(key) && text(id, 'The key id')],
    ['t', String(type)],
    ['k', platform.toBase64url(key.bytes)],
    ['a', alg !== undefined && alg !== KEY_TYPES[type]!.alg && text(alg, `The alg of ${label}`)],
    ['c', method.controller !== did && text(method.controller, `The controller of ${label}`)],
  ])
  return txt(`k${index}`, data, index > 0 ? label : undefined)
}

function serviceRecord({ id, type, serviceEndpoint, ...extra }: Service, index: number, did: string): LabelledRecord {
  const label = `the service ${quote(`#${fragmentOf(id, did)}`)}`
  const data = fields([
    ['id', text(fragmentOf(id, did), 'The service id')],
    ['t', text(type, `The type of ${label}`)],
    ['se', list(serviceEndpoint, `An endpoint of ${label}`)],
    ...Object.entries(extra).map(([name, value]): [string, string] => {
      if (name === 't' || name === 'se') throw unwritable(`did:dht reserves the property ${name}`, 'rename it')
      return [text(name, `A property of ${label}`, /[;=]/), list(value, `The property ${quote(name)} of ${label}`)]
    }),
  ])
  return txt(`s${index}`, data, label)
}

function rootData(document: DIDDocument, methods: VerificationMethod[]): string {
  const aliases = new Map(methods.map(({ id }, index) => [id, `k${index}`]))
  const aliasOf = (reference: string | VerificationMethod): string => {
    const alias = aliases.get(reference as string)
    if (alias) return alias
    throw unwritable(`${quote(reference)} is not the id of a key in verificationMethod`, 'add the key there')
  }
  return fields([
    ['v', '0'],
    ['vm', [...aliases.values()].join(',')],
    ...ROOT_FIELDS.map(([field, name]): [string, string] => [field, asArray(document[name]).map(aliasOf).join(',')]),
    ['svc', document.service?.map((_service, index) => `s${index}`).join(',')],
  ])
}

/** The records for a document whose ids are absolute and which holds its identity key. Nothing is dropped silently. */
export function toRecords(content: PacketContent): LabelledRecord[] {
  const { document, types, gateways = [], previous, commitment, deactivated } = content
  const did = document.id
  const rootName = `_did.${suffixOf(did)}`
  if (deactivated) return [{ name: rootName, type: 'TXT', data: 'deactivated' }]
  const unknown = Object.keys(document).find((member) => !MEMBERS.includes(member))
  if (unknown !== undefined) throw unwritable(`did:dht has no record for the member ${quote(unknown)}`, 'remove it')

  const isIdentity = ({ id }: VerificationMethod): boolean => id === `${did}#0`
  const declared = asArray(document.verificationMethod)
  const methods = [...declared.filter(isIdentity), ...declared.filter((method) => !isIdentity(method))]
  const records: LabelledRecord[] = []
  if (previous) records.push(txt('prv', `id=${previous.did};s=${previous.signature}`))
  for (const data of gateways) records.push({ name: rootName, type: 'NS', data, label: `the gateway ${quote(data)}` })
  if (document.controller) records.push(txt('cnt', list(document.controller, 'A controller', /,/), 'controller'))
  if (document.alsoKnownAs) records.push(txt('aka', list(document.alsoKnownAs, 'alsoKnownAs', /,/), 'alsoKnownAs'))
  methods.forEach((method, index) => records.push(keyRecord(method, index, did)))
  document.service?.forEach((service, index) => records.push(serviceRecord(service, index, did)))
  if (types?.length) records.push(txt('typ', `id=${types.join(',')}`, 'types'))
  if (commitment) {
    const { hash, url } = commitment
    records.push(txt('cmt', `v=0;h=${hash}${url ? `;u=${url}` : ''}`, url && 'disclosable.url'))
  }
  // Last, because @web5/dids looks up only the keys that it has read before the root record.
  records.push({ name: rootName, type: 'TXT', data: rootData(document, methods) })
  return records
}
